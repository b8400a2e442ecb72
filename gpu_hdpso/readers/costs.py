"""What a matrix may mean beyond its numbers: a mirrored triangle, or a marker for "no road"."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.markers import MARKERS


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
