"""Build the edge strategy's candidate lists: near cities, but some in every direction, since the
nearest alone never leave a cluster. The twin of kernels/edge/candidate_lists.cuh."""

from itertools import chain

import numpy as np

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.problem.encoding.weights import Weights


def plane_first(points: np.ndarray) -> np.ndarray:
    """Give a stack's points with three axes. Quadrants are drawn in the first two: the widest."""
    if points.shape[2] == 2:
        padded = np.zeros((*points.shape[:2], 3))
        padded[..., 0] = points[..., 0]
        padded[..., 1] = points[..., 1]
        return padded
    narrowest = 2 - np.ptp(points, axis=1)[:, ::-1].argmin(axis=1)
    axes = np.array([[1, 2, 0], [0, 2, 1], [0, 1, 2]])[narrowest]
    return np.take_along_axis(points, axes[:, None], axis=2)


def candidate_list(
    weights: Weights, points: np.ndarray | None, city: int, count: int, split: bool
) -> list[int]:
    """Give a city's candidates, lightest first, by looking at every city. With `split`, they are
    entrances and exits."""
    near, directed = (
        _by_cones(weights, city, count, split)
        if points is None
        else _by_quadrants(points, city, count)
    )
    # The very nearest come first, whatever their direction.
    dummy_city = -1 if weights.dummy_city is None else int(weights.dummy_city)
    wanted = dict.fromkeys([dummy_city, *near[: count // 3], *directed, *near])
    chosen = np.array([other for other in wanted if other not in (-1, city)][:count], int)
    return chosen[np.lexsort((chosen, weights.between(np.array(city), chosen)))].tolist()


def _by_quadrants(points: np.ndarray, city: int, count: int) -> tuple[list[int], list[int]]:
    """Give near cities, and each quadrant's nearest however far, and then its second if that is
    near."""
    x, y, z = (points - points[city]).T
    gaps = np.arange(len(points)) - city
    squares = x * x + y * y + z * z
    ranks = 2 * np.abs(gaps) - (gaps < 0)

    def nearest(among: np.ndarray, many: int) -> list[int]:
        others = np.flatnonzero(among)
        if len(others) > many:
            others = others[squares[others] <= np.partition(squares[others], many)[many]]
        return others[np.lexsort((ranks[others], squares[others]))][:many].tolist()

    quadrants = ((x > 0) & (y >= 0), (x <= 0) & (y > 0), (x < 0) & (y <= 0), (x >= 0) & (y < 0))
    near = nearest(gaps != 0, count + EDGE.SPARE_NEAREST)
    inside = [[other for other in near if quadrant[other]] for quadrant in quadrants]
    firsts = (
        held[:1] or nearest(quadrant, 1) for held, quadrant in zip(inside, quadrants, strict=True)
    )
    return near, [*chain(*firsts, *(held[1:2] for held in inside))]


def _by_cones(weights: Weights, city: int, count: int, split: bool) -> tuple[list[int], list[int]]:
    """A matrix has no directions, but the law of cosines gives it angles. Returns near cities,
    and again and again the nearest that is more than 45 degrees from all those taken."""
    row = weights.between(np.array(city), np.arange(weights.cities))
    ranked = np.lexsort((np.maximum(row, 0), row < 0))  # locked edges last
    is_allowed = ranked % 2 != city % 2 if split else ranked != city
    ranked = ranked[is_allowed][: EDGE.CONE_CHOICES]
    row = row[ranked]
    visible = (row > 0) & (row < weights.lock)
    distant = list[int]()
    while len(distant) < count * 2 // 3 and visible.any():
        taken = visible.argmax()
        distant.append(int(ranked[taken]))
        # Two entrances are as far apart as one's exit is from the other.
        apart = weights.between(np.array(distant[-1] ^ split), ranked).astype(np.float64)
        leg = float(row[taken]) * 0.5**0.5
        visible &= apart * apart >= (row - leg) * (row - leg) + leg * leg
        visible[taken] = False
    return ranked[:count].tolist(), distant
