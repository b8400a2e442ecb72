"""The edge strategy's neighbour lists: near cities, but some in every direction, since the
nearest alone never leave a cluster."""

from __future__ import annotations

import numpy as np

from gpu_hdpso.geometry.deadline import check_deadline
from gpu_hdpso.geometry.hilbert import widest_plane
from gpu_hdpso.geometry.neighbours import NEVER, lightest, lightest_in_rows, usable, with_gap_city
from gpu_hdpso.problem.weights import Weights

SPARE_NEAREST = 4  # as in kernels/edge/surroundings.cuh
RULED_OUT = 1e300


def plane_first(points: np.ndarray) -> np.ndarray:
    """Three axes, of which the first two are those in which quadrants are drawn."""
    plane = widest_plane(points)
    padded = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return padded[:, [*plane, 3 - sum(plane)]]


def by_quadrants(weights: Weights, points: np.ndarray, city: int, count: int) -> list[int]:
    """The twin of `surround` in kernels/edge/surroundings.cuh, by looking at every city."""
    (x, y, z), gaps = (points - points[city]).T, np.arange(len(points)) - city
    squares, ranks = x * x + y * y + z * z, 2 * np.abs(gaps) - (gaps < 0)

    def nearest(among: np.ndarray, many: int) -> list[int]:
        others = np.flatnonzero(among)
        if len(others) > many:
            others = others[squares[others] <= np.partition(squares[others], many)[many]]
        return others[np.lexsort((ranks[others], squares[others]))][:many].tolist()

    quadrants = ((x > 0) & (y >= 0), (x <= 0) & (y > 0), (x < 0) & (y <= 0), (x >= 0) & (y < 0))
    near = nearest(gaps != 0, count + SPARE_NEAREST)
    inside = [[other for other in near if quadrant[other]] for quadrant in quadrants]
    wanted = [weights.gap_city, *near[: count // 3]]  # the very nearest, whatever their direction
    for held, quadrant in zip(inside, quadrants, strict=True):
        wanted += held[:1] or nearest(quadrant, 1)
    wanted += [held[1] for held in inside if len(held) > 1] + near
    chosen = np.array(
        [other for other in dict.fromkeys(wanted) if other not in (-1, city)][:count], int
    )
    return chosen[np.lexsort((chosen, weights.between(np.array(city), chosen)))].tolist()


def matrix_neighbours(weights: Weights, count: int, split: bool, deadline: float) -> np.ndarray:
    """[city][rank], lightest first. With `split`, the cities are entrances and exits."""
    lists = []
    for cities in weights.row_blocks():
        check_deadline(deadline)
        near, distant = _by_cones(weights, cities, count, split)
        lead = count // 3
        wanted = np.concatenate([near[:, :lead], distant, near[:, lead : count + 1]], axis=1)
        wanted = with_gap_city(weights, wanted)
        kept = np.argsort(~usable(cities, wanted), axis=1, kind="stable")[:, :count]
        lists.append(lightest(weights, cities, np.take_along_axis(wanted, kept, axis=1), count))
    return np.concatenate(lists)


def _by_cones(
    weights: Weights, cities: np.ndarray, count: int, split: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A matrix has no directions, but the law of cosines gives it angles. Returns near cities,
    and again and again the nearest that is more than 45 degrees from all those taken."""
    assert weights.table is not None
    rows, lines = weights.table[cities].astype(np.int64), np.arange(len(cities))
    near = lightest_in_rows(np.where(rows < 0, NEVER - 1, rows), cities, count)
    distance = rows.astype(np.float64)
    left = np.where((rows > 0) & (rows < weights.lock), distance, RULED_OUT)
    left[lines, cities] = RULED_OUT
    distant, bound = np.full((len(cities), count * 2 // 3), -1), np.empty_like(left)
    for rank in range(distant.shape[1]):
        taken = left.argmin(axis=1)
        if not (found := left[lines, taken] < RULED_OUT).any():
            break
        distant[found, rank] = taken[found]
        # Two entrances are as far apart as one's exit is from the other.
        apart = weights.table[taken ^ 1 if split else taken].astype(np.float64)
        # Within the cone, apart^2 < (distance - leg)^2 + leg^2. In place, for speed.
        leg = distance[lines, taken, None] * 0.5**0.5
        np.square(np.subtract(distance, leg, out=bound), out=bound)
        bound += leg * leg
        np.copyto(bound, np.square(apart, out=apart) < bound)
        np.maximum(left, np.multiply(bound, RULED_OUT, out=bound), out=left)
        left[lines, taken] = RULED_OUT
    return near, distant
