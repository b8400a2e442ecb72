"""Signs that an instance is not what its author meant. It is still solved as given."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import METRICS, fits_globe
from gpu_hdpso.readers.graphs import look_like_arcs
from gpu_hdpso.readers.hints import Hints

SAMPLE = 500  # of the places, from which their middle and their spread are taken
FAR = 6  # times the spread


def doubts(instance: Instance, hints: Hints) -> Iterator[str]:
    points, origin = instance.coordinates, instance.provenance
    if points is None:
        costs = instance._data
        if origin.diagonal in (1, 100) and costs[np.isfinite(costs)].max() <= origin.diagonal:
            yield (
                f"its diagonal is {origin.diagonal:g} throughout and nothing is larger, as in a "
                "matrix of similarities; it is solved as costs, so the least similar places meet"
            )
    elif points.shape[1] == 3:
        if (
            origin.axes == "guessed"
            and not (hints.metric or hints.layout)
            and look_like_arcs(points)
        ):
            yield (
                "its rows are taken as 3-D points, but look like from, to and cost; give "
                "--layout points, or --layout edges with --columns FROM,TO,COST"
            )
    elif len(points) >= 4 and not origin.tsplib:
        if instance.metric == "haversine":
            yield from _misplaced(instance, points)
        elif origin.axes and not hints.metric:
            yield from _planar_doubts(instance, points)


def _misplaced(instance: Instance, points: np.ndarray) -> Iterator[str]:
    """Places far from the rest, which one common slip would bring back among them."""
    between, sample = METRICS["haversine"].between, points[:: 1 + len(points) // SAMPLE]
    middle = np.median(sample, axis=0)
    spread = max(float(np.percentile(between(sample, middle), 60)), 5.0)
    far = np.flatnonzero(between(points, middle) > FAR * spread)
    zeros = np.flatnonzero(~points.any(axis=1))
    if len(zeros) and not (np.abs(points[points.any(axis=1)]) <= 3).all(axis=1).any():
        yield f"{_named(instance, zeros)} at 0, 0, which often stands for a failed look-up"
    slips = {
        "latitude and longitude were swapped": points[far, ::-1],
        "a sign were changed": points[far] * (1, -1),
        "the latitude's sign were changed": points[far] * (-1, 1),
        "a 0 stood for a missing value": np.where(points[far] == 0, middle, points[far]),
    }
    told = ~points[far].any(axis=1)
    for slip, mended in slips.items():
        fits = ~told & (between(mended, middle) < FAR / 2 * spread)
        if fits.any():
            yield f"{_named(instance, far[fits])} far from the rest, but would not be if {slip}"
        told |= fits


def _planar_doubts(instance: Instance, points: np.ndarray) -> Iterator[str]:
    is_zero = ~points.any(axis=1)
    if is_zero.all():
        return
    rest = points[~is_zero][:SAMPLE]
    span, offset = np.ptp(rest, axis=0).max(), np.abs(rest).max(axis=1).min()
    if is_zero.any() and offset > 20 * span > 0:
        yield f"{_named(instance, np.flatnonzero(is_zero))} at 0, 0, far from all other places"
    has_decimals = (np.abs(rest - rest.round(2)) > 1e-9).mean() > 0.7
    fits = fits_globe(rest).all() or fits_globe(rest[:, ::-1]).all()
    is_local = span < 10 and offset > 2 * span
    is_unnamed = instance.provenance.axes == "guessed" and instance.names and offset > 1
    if fits and has_decimals and offset > 1 and (is_local or is_unnamed):
        yield (
            "its coordinates are taken as x and y in a plane, but look like degrees; if they are, "
            "give --metric haversine, and if not, --metric euclidean"
        )


def _named(instance: Instance, rows: np.ndarray) -> str:
    has_labels = instance.names or instance.ids
    first = shown(instance.label(rows[0])) if has_labels else f"place {rows[0] + 1}"
    return f"{first} and {len(rows) - 1:,} more lie" if len(rows) > 1 else f"{first} lies"
