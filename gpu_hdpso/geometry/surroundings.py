"""The edge strategy's neighbour lists: near cities, but some in every direction, since the
nearest alone never leave a cluster."""

from __future__ import annotations

import numpy as np

from gpu_hdpso.geometry.deadline import check_deadline
from gpu_hdpso.geometry.kdtree import KdTree
from gpu_hdpso.geometry.neighbours import NEVER, lightest, lightest_in_rows, usable, with_gap_city
from gpu_hdpso.problem.weights import Weights

PER_QUADRANT = 2
CITIES_PER_BLOCK = 2048
RULED_OUT = 1e300


def surrounding_neighbours(
    weights: Weights, count: int, split: bool, deadline: float
) -> np.ndarray:
    """[city][rank], lightest first. With `split`, the cities are entrances and exits."""
    count, lists = min(count, weights.cities - 1), []
    if weights.points is None:
        blocks, tree = weights.row_blocks(), None
    else:
        everyone, tree = np.arange(weights.cities), KdTree(weights.points, deadline)
        blocks = np.array_split(everyone, -(-weights.cities // CITIES_PER_BLOCK))
    for cities in blocks:
        check_deadline(deadline)
        if tree is None:
            near, distant = _by_cones(weights, cities, count, split)
        else:
            near, distant = _by_quadrants(tree, cities, count)
        lead = count // 3  # the very nearest, whatever their direction
        wanted = np.concatenate([near[:, :lead], distant, near[:, lead : count + 1]], axis=1)
        wanted = with_gap_city(weights, wanted)
        kept = np.argsort(~usable(cities, wanted), axis=1, kind="stable")[:, :count]
        lists.append(lightest(weights, cities, np.take_along_axis(wanted, kept, axis=1), count))
    return np.concatenate(lists)


def _by_quadrants(tree: KdTree, cities: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Near cities, each quadrant's best first; and the nearest in each quadrant that has none."""
    near = tree.nearest(cities, 2 * max(count, 8), 4 + count // 16 * 4)
    urgent = np.tile(np.arange(near.shape[1]) < count // 3, (len(cities), 1))
    distant = np.full((len(cities), 4), -1)
    for quadrant, inside in enumerate(tree.in_quadrant(cities, near)):
        running = np.cumsum(inside, axis=1, dtype=np.int16)
        urgent |= inside & (running <= PER_QUADRANT)
        empty = running[:, -1] == 0
        distant[empty, quadrant] = tree.nearest(cities[empty], 1, 4, quadrant)[:, 0]
    return np.take_along_axis(near, np.argsort(~urgent, axis=1, kind="stable"), axis=1), distant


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
