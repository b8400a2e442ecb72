"""What a matrix may mean beyond its numbers: a mirrored triangle, or a marker for "no road"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, normalise
from gpu_hdpso.problem.paths import connected
from gpu_hdpso.problem.stack import followers

MARKERS = (0.0, -1.0)


def mirrored(costs: np.ndarray) -> tuple[np.ndarray, str | None]:
    """Fills a blank triangle from the other one. Also returns what the blank one held."""
    if len(costs) > 2 and not ((costs[0, 1:] > 0).any() and (costs[1:, 0] > 0).any()):
        lower = np.tri(len(costs), k=-1, dtype=bool)
        for filler, blank in (
            ("empty", np.isnan(costs)),
            *((f"all {m:g}", costs == m) for m in MARKERS),
        ):
            for half in (lower, lower.T):
                if blank[half].all() and not blank[half.T].all():
                    return np.where(half, costs.T, costs), filler
    return costs, None


def mirroring_warning(filler: str | None) -> tuple[str, ...]:
    is_guess = filler not in (None, "empty")
    return (f"one triangle of the matrix is {filler}, so the other is mirrored",) * is_guess


def matrix_instance(
    costs: np.ndarray, names: Sequence[str] | None, notes: Sequence[str]
) -> Instance:
    """Makes an instance from costs that may be one triangle, or may use markers for "no road"."""
    costs, filler = mirrored(costs)
    if filler:
        notes = [*notes, "one triangle, mirrored"]
    warnings = mirroring_warning(filler)
    instance = Instance.from_matrix(costs, names=names)
    if forbidden := int(np.isinf(instance._data).sum()):
        notes = [*notes, f"forbidden arcs: {forbidden}"]
    diagonal = (
        float(costs[0, 0])
        if len(costs) > 2 and np.ptp(np.nan_to_num(costs.diagonal())) == 0
        else None
    )
    return instance._noting(
        summary=", ".join(notes), warnings=warnings, may_mark_arcs=True, diagonal=diagonal
    )


def without_arcs(instance: Instance, marker: float) -> Instance:
    if instance.matrix is None:
        raise InputError(f"--no-arc is for costs, and {instance.name} has coordinates")
    marked = instance.matrix == marker
    np.fill_diagonal(marked, False)
    origin = instance.origin
    if not marked.any():
        warning = f"no cost is {marker:g}, so --no-arc forbids nothing"
        return instance._noting(warnings=(*origin.warnings, warning), no_arc=marker)
    normalise(costs := np.where(marked, np.inf, instance.matrix), instance.metric)
    summary = f"{origin.summary}, {marker:g} as no arc ({marked.sum():,} times)"
    instance = instance._noting(summary=summary, may_mark_arcs=False, no_arc=marker)
    return connected(replace(instance, matrix=costs))


def suspected_marker(instance: Instance, tour: Sequence[int], open: bool) -> float | None:
    """A cost on the route that looks like "no road"."""
    if not _may_mark(instance):
        return None
    arcs = np.column_stack([tour, followers(np.asarray(tour))])
    return _marker_among(instance, arcs[:-1] if open else arcs)


def with_marker_warning(instance: Instance) -> Instance:
    """Adds a warning if any cost looks like a marker for "no road", which short routes would
    use."""
    if not _may_mark(instance):
        return instance
    suspects = np.isin(instance._data, MARKERS) & ~np.eye(instance.cities, dtype=bool)
    if (marker := _marker_among(instance, np.argwhere(suspects))) is None:
        return instance
    warning = f'costs of {marker:g} are used; if they mean "no road", give --no-arc {marker:g}'
    return instance._warning(warning)


def _may_mark(instance: Instance) -> bool:
    return instance.origin.may_mark_arcs and instance.matrix is not None and instance.cities > 2


def _marker_among(instance: Instance, arcs: np.ndarray) -> float | None:
    """A true -1 is rarely the only negative cost. A true 0 joins two names for one place, which
    are then as far from all others."""
    costs = instance._data
    values = costs[tuple(arcs.T)]
    if (values == -1).any() and (costs[costs < 0] == -1).all():
        return -1.0
    for a, b in arcs[values == 0][:100]:
        if not np.allclose(np.delete(costs[a], [a, b]), np.delete(costs[b], [a, b]), rtol=0.1):
            return 0.0
    return None
