"""Find costs such as 0 and -1, which may stand for "no road"."""

from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, normalise
from gpu_hdpso.problem.networks.paths import connected
from gpu_hdpso.warning import WarningText

MARKERS = (0.0, -1.0)


def without_arcs(instance: Instance, marker: float) -> Instance:
    """Forbid the arcs whose cost is the marker."""
    if instance.matrix is None:
        raise InputError(f"--no-arc is for costs, and {instance.name} has coordinates")
    marked = instance.matrix == marker
    np.fill_diagonal(marked, False)
    if not marked.any():
        text = f"no cost is {marker:g}, so --no-arc forbids nothing"
        warning = WarningText(text, "no-effect", settled_by=["no_arc"])
        return instance.with_warnings(warning).with_provenance(no_arc=marker)
    costs = np.where(marked, np.inf, instance.matrix)
    normalise(costs, instance.metric)
    summary = f"{instance.provenance.summary}, {marker:g} as no arc ({marked.sum():,} times)"
    instance = instance.with_provenance(summary=summary, may_mark_arcs=False, no_arc=marker)
    return connected(replace(instance, matrix=costs))


def suspected_marker(instance: Instance, arcs: list[tuple[int, int]]) -> float | None:
    """Give a cost among a route's arcs that looks like "no road"."""
    if not _may_mark(instance):
        return None
    return _marker_among(instance, np.array(arcs))


def with_marker_warning(instance: Instance) -> Instance:
    """Warn if any cost looks like "no road", since short routes would use it."""
    if not _may_mark(instance):
        return instance
    suspects = np.isin(instance.numbers, MARKERS) & ~np.eye(instance.cities, dtype=bool)
    if (marker := _marker_among(instance, np.argwhere(suspects))) is None:
        return instance
    text = f'costs of {marker:g} are used; if they mean "no road", give --no-arc {marker:g}'
    warning = WarningText(text, "suspected-no-arc", settled_by=["no_arc"])
    return instance.with_warnings(warning).with_provenance(may_mark_arcs=False)


def _may_mark(instance: Instance) -> bool:
    return instance.provenance.may_mark_arcs and instance.matrix is not None and instance.cities > 2


def _marker_among(instance: Instance, arcs: np.ndarray) -> float | None:
    """A true -1 is rarely the only negative cost. A true 0 joins two names for one place, which
    are then as far from all others."""
    costs = instance.numbers
    values = costs[tuple(arcs.T)]
    if (values == -1).any() and (costs[costs < 0] == -1).all():
        return -1.0
    for a, b in arcs[values == 0][:100]:
        if not np.allclose(np.delete(costs[a], [a, b]), np.delete(costs[b], [a, b]), rtol=0.1):
            return 0.0
    return None
