"""Look for signs that an instance is not what its author meant. It is still solved as given."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.distances.metrics import METRICS, fits_globe
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.graphs import look_like_arcs
from gpu_hdpso.warning import WarningText

SAMPLE = 500  # of the places, from which their middle and their spread are taken
FAR = 6  # times the spread


def plausibility_warnings(instance: Instance, hints: Hints) -> Iterator[WarningText]:
    points = instance.coordinates
    axes = instance.provenance.axes
    if points is None or instance.provenance.tsplib:
        return
    if points.shape[1] == 3:
        if axes == "guessed" and not (hints.metric or hints.layout) and look_like_arcs(points):
            yield WarningText(
                "its rows are taken as 3-D points, but look like from, to and cost; give "
                "--layout points or --layout edges",
                "guessed-layout",
            )
    elif instance.metric == "haversine":
        may_be_swapped = hints.swap_axes is None and fits_globe(points[:, ::-1]).all()
        if may_be_swapped and (points[:, 0] < -60).all():
            yield WarningText(
                "every place lies in Antarctica; if the two axes are swapped, give --swap-axes",
                "implausible-input",
                settled_by=["swap_axes"],
            )
        if len(points) > 2 and (points[:, 0] == points[:, 1]).all():
            yield WarningText(
                "every place has its latitude as its longitude too", "implausible-input"
            )
        yield from _misplaced(instance, points) if len(points) >= 4 else ()
    elif axes and not hints.metric and len(points) >= 3:
        yield from _planar_warnings(instance, points)


def _misplaced(instance: Instance, points: np.ndarray) -> Iterator[WarningText]:
    """Name places far from the rest, which one common slip would bring back among them."""
    between = METRICS["haversine"].between
    sample = points[:: 1 + len(points) // SAMPLE]
    middle = np.median(sample, axis=0)
    spread = max(float(np.percentile(between(sample, middle), 60)), 5.0)
    far = np.flatnonzero(between(points, middle) > FAR * spread)
    zeros = np.flatnonzero(~points.any(axis=1))
    if len(zeros) and not (np.abs(points[points.any(axis=1)]) <= 3).all(axis=1).any():
        yield WarningText(
            f"{_named(instance, zeros)} at 0, 0, which often stands for a failed look-up",
            "implausible-input",
        )
    slips = {
        "latitude and longitude were swapped": points[far, ::-1],
        "a sign were changed": points[far] * (1, -1),
        "the latitude's sign were changed": points[far] * (-1, 1),
        "a 0 stood for a missing value": np.where(points[far] == 0, middle, points[far]),
    }
    is_pasted = points[far, 0] == points[far, 1]
    for axis, name in enumerate(("latitude", "longitude")):
        mended = np.where(is_pasted[:, None] & (np.arange(2) != axis), middle, points[far])
        slips[f"the {name} had not been written twice"] = mended
    told = ~points[far].any(axis=1)
    for slip, mended in slips.items():
        fits = ~told & (between(mended, middle) < FAR / 2 * spread)
        if fits.any():
            yield WarningText(
                f"{_named(instance, far[fits])} far from the rest, but would not be if {slip}",
                "implausible-input",
            )
        told |= fits


def _planar_warnings(instance: Instance, points: np.ndarray) -> Iterator[WarningText]:
    is_zero = ~points.any(axis=1)
    if is_zero.all():
        return
    rest = points[~is_zero][:SAMPLE]
    span = np.ptp(rest, axis=0).max()
    offset = np.abs(rest).max(axis=1).min()
    if is_zero.any() and offset > 20 * span > 0:
        yield WarningText(
            f"{_named(instance, np.flatnonzero(is_zero))} at 0, 0, far from all other places",
            "implausible-input",
        )
    is_fine = (np.abs(rest - rest.round(2)) > 1e-9).mean() > 0.7
    is_local = is_fine and offset > 1 and span < 10 and offset > 2 * span
    is_fractional = (rest % 1 != 0).mean() > 0.5 and np.abs(rest).max() > 1
    is_unnamed = is_fractional and instance.provenance.axes == "guessed"
    fits = fits_globe(points).all()
    fits_swapped = fits_globe(points[:, ::-1]).all()
    if (fits or fits_swapped) and (is_local or is_unnamed):
        order = "latitude and longitude" if fits else "longitude and latitude"
        flags = "--metric haversine" if fits else "--metric haversine --swap-axes"
        if instance.provenance.axes == "named":  # then x is the longitude
            order = "longitude and latitude" if fits_swapped else "latitude and longitude"
            flags = "--metric haversine" if fits_swapped else "--metric haversine --swap-axes"
        yield WarningText(
            f"its coordinates are taken as x and y, but look like degrees; if they are {order}, "
            f"give {flags}, and if they lie in a plane, --metric euclidean",
            "guessed-unit",
            settled_by=["metric"],
        )


def _named(instance: Instance, rows: np.ndarray) -> str:
    has_labels = instance.names or instance.ids
    first = shown(instance.label(rows[0])) if has_labels else f"place {rows[0] + 1}"
    return f"{first} and {len(rows) - 1:,} more lie" if len(rows) > 1 else f"{first} lies"
