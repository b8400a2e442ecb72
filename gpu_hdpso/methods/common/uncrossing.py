"""Remove crossings from a final tour, as the paper's section 5 advises."""

import numpy as np

from gpu_hdpso.problem.distances.metrics import METRICS, Norm
from gpu_hdpso.problem.problem import Problem


def uncrossed(problem: Problem, tour: np.ndarray) -> np.ndarray:
    """Reverse the stretch between two crossing edges until none is left. The first city, the
    last of an open route and fixed edges stay."""
    instance = problem.instance
    assert instance.coordinates is not None
    path = np.array(problem.path(tour.tolist()))
    points = instance.coordinates[path, 0] + 1j * instance.coordinates[path, 1]
    fixed = {frozenset(edge) for edge in instance.fixed_edges}
    # Where edges are not straight lines, an apparent crossing may be the shorter way.
    straight = METRICS[instance.metric].norm in (Norm.EUCLID, Norm.PSEUDO_EUCLID)

    def may_exchange(i: int, j: int) -> bool:
        ends = [i, i + 1, j, j + 1]
        p, q, r, s = points[ends]
        # Strict progress in the plane guarantees an end, whatever rounding does to the sides.
        if abs(p - r) + abs(q - s) >= abs(p - q) + abs(r - s):
            return False
        a, b, c, d = path[ends].tolist()
        if frozenset((a, b)) in fixed or frozenset((c, d)) in fixed:
            return False
        if straight:
            return True
        added = instance.distances([a, b], [c, d]).sum()
        removed = instance.distances([a, c], [b, d]).sum()
        return bool(added <= removed)

    def first_crossing(i: int) -> int | None:
        return next((j for j in _later_crossings(points, i) if may_exchange(i, j)), None)

    changed = True
    while changed:
        changed = False
        for i in range(len(path) - 3):
            while (j := first_crossing(i)) is not None:
                path[i + 1 : j + 1] = path[j:i:-1].copy()
                points[i + 1 : j + 1] = points[j:i:-1].copy()
                changed = True
    return path[: len(tour)]


def _later_crossings(points: np.ndarray, edge: int) -> list[int]:
    a = points[edge]
    b = points[edge + 1]
    sides = np.sign(((points[edge + 2 :] - a) * (b - a).conjugate()).imag)
    straddling = edge + 2 + np.flatnonzero(sides[:-1] * sides[1:] < 0)
    c = points[straddling]
    heading = (points[straddling + 1] - c).conjugate()
    crossing = np.sign(((a - c) * heading).imag) * np.sign(((b - c) * heading).imag) < 0
    return straddling[crossing].tolist()
