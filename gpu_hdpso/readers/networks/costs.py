"""Read a square of costs as an instance. One of its triangles may be blank."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.instance import Instance, normalise
from gpu_hdpso.problem.networks.markers import MARKERS
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.warning import WarningText


def _blank_triangle(costs: np.ndarray) -> tuple[np.ndarray, str] | None:
    """Find a triangle that is all empty or all one marker, and says which."""
    if len(costs) < 3 or ((costs[0, 1:] > 0) & (costs[1:, 0] > 0)).any():
        return None
    lower = np.tri(len(costs), k=-1, dtype=bool)
    for marker in (None, *MARKERS):
        blank = np.isnan(costs) if marker is None else costs == marker
        halves = [lower, lower.T]
        if blank.mean(where=lower | lower.T) < 0.6:  # the rows of a triangle may have been sorted
            rank = np.argsort(np.argsort(blank.sum(axis=1) - blank.sum(axis=0)))
            halves.append(rank[:, None] > rank)
        for half in halves:
            if blank[half].all() and not blank[half.T].all():
                return half, "empty" if marker is None else f"all {marker:g}"
    return None


def mirroring(costs: np.ndarray, directed: bool | None) -> tuple[bool, list[WarningText]]:
    """Infer whether the costs of one triangle hold both ways, with a warning if it is a guess."""
    if directed is not None:
        return not directed, []
    if (blank := _blank_triangle(costs)) is None or blank[1] == "empty":
        return blank is not None, []
    message = f"one triangle of the matrix is {blank[1]}, so the other is mirrored"
    return True, [
        WarningText(f"{message}; if those are true costs, give --directed", "guessed-direction")
    ]


def from_triangle(values: np.ndarray, size: int, upper: bool, diagonal: bool) -> np.ndarray:
    """Make a symmetric matrix from one triangle's entries, row by row."""
    lower = np.tri(size, k=0 if diagonal else -1, dtype=bool)
    costs = np.zeros((size, size))
    triangle = lower.T if upper else lower
    costs[triangle] = values
    costs.T[triangle] = values
    return costs


def matrix_instance(costs: np.ndarray, names: Sequence[str] | None, both_ways: bool) -> Instance:
    """Take over the array. With `both_ways`, a cost that is blank is that of the way back."""
    check_matrix_size(len(costs), "a matrix instance")
    notes = []
    on_diagonal = tuple(_diagonal_warnings(costs))
    if both_ways:
        blank = _blank_triangle(costs)
        for row, is_blank in enumerate(blank[0] if blank else np.isnan(costs)):
            costs[row, is_blank] = costs[is_blank, row]  # row by row, which needs no copy
        notes.append("one triangle, mirrored")
    normalise(costs, "matrix")
    if forbidden := int(np.isinf(costs).sum()):
        notes.append(f"forbidden arcs: {forbidden}")
    instance = Instance("matrix", "matrix", matrix=costs).with_labels(names, ())
    return instance.with_provenance(
        summary=", ".join(notes), warnings=on_diagonal, may_mark_arcs=True
    )


def inferred_matrix(
    costs: np.ndarray, names: Sequence[str] | None, directed: bool | None, what: str
) -> Instance:
    both_ways, guesses = mirroring(costs, directed)
    return described(matrix_instance(costs, names, both_ways).with_warnings(*guesses), what)


def described(instance: Instance, what: str) -> Instance:
    """Begin its summary with what the input was."""
    return instance.with_provenance(summary=f"{what}, {instance.provenance.summary}".rstrip(", "))


def _diagonal_warnings(costs: np.ndarray) -> Iterator[WarningText]:
    diagonal = costs.diagonal()
    fillers = np.unique(costs.diagonal())
    if len(costs) < 3 or not (np.isfinite(diagonal).all() and diagonal.all()):
        return
    if (
        fillers.tolist() in ([1], [100])
        and costs.max(where=costs < np.inf, initial=0) <= fillers[0]
    ):
        yield WarningText(
            f"its diagonal is {fillers[0]:g} throughout and nothing is larger, as in a matrix of "
            "similarities; it is solved as costs, so the least similar places meet",
            "implausible-input",
        )
    elif len(fillers) > 1 and ((costs < 0) & (costs != -1)).any():
        yield WarningText(
            "it has negative entries and a full diagonal, so its rows are more likely vectors "
            "than costs; it is solved as costs, and for vectors their distances are needed",
            "implausible-input",
        )


def refuse_distances_as_vectors(rows: np.ndarray, hints: Hints) -> None:
    """A square with zeros along its diagonal has most likely been measured already."""
    is_square = rows.ndim == 2 and len(rows) == rows.shape[1] > 1
    if is_square and hints.layout != "points" and np.allclose(rows.diagonal(), 0):
        raise InputError(
            f"it looks like a distance matrix, so {hints.metric} has nothing to measure; if its "
            "rows are vectors, give --layout points"
        )
