"""Make neighbour lists and the ant's roulette wheel, once on the host for every backend."""

import math

import numpy as np

from gpu_hdpso.geometry.kdtree import KdTree
from gpu_hdpso.problem.encoding.deadline import check_deadline
from gpu_hdpso.problem.encoding.weights import Weights, table_blocks

CITIES_AT_ONCE = 512
NEVER = np.iinfo(np.int64).max


def nearest_neighbours(weights: Weights, count: int, deadline: float = math.inf) -> np.ndarray:
    """Give the `count` lightest edges by [member][city], lightest first, and ties to the lower
    index."""
    members = len(weights)
    cities = weights.cities
    count = min(count, weights.cities - 1)
    if weights.table is None:
        return np.stack(
            [_by_tree(weights.only(member), count, deadline) for member in range(members)]
        )
    nearest = np.empty((members, cities, count), np.int32)
    for block in table_blocks(members, cities, deadline):
        rows, own = _rows(weights.table, block, np.int64)
        nearest[block] = lightest_in_rows(rows, own, count).reshape(nearest[block].shape)
    return nearest


def _rows(table: np.ndarray, block: tuple[slice, slice], kind: type) -> tuple[np.ndarray, ...]:
    """Give a copy of a block's rows one under another, and the city of each."""
    rows: np.ndarray = table[block].astype(kind)
    cities = table.shape[1]
    return rows.reshape(-1, cities), np.tile(np.arange(cities)[block[1]], len(rows))


def _by_tree(weights: Weights, count: int, deadline: float) -> np.ndarray:
    assert weights.points is not None
    tree = KdTree(weights.points, deadline)
    found = []
    for first in range(0, weights.cities, CITIES_AT_ONCE):
        check_deadline(deadline)
        cities = np.arange(first, min(first + CITIES_AT_ONCE, weights.cities))
        # Spare candidates cover ties after rounding, and metrics that are not straight lines.
        near = tree.nearest(cities, count + 14, 8 + count // 2)
        if weights.partners is not None:
            near = np.concatenate([weights.partners[cities], near], axis=1)
        found.append(lightest(weights, cities, with_dummy_city(weights, near), count))
    return np.concatenate(found)


def lightest_in_rows(block: np.ndarray, cities: np.ndarray, count: int) -> np.ndarray:
    lines = np.arange(len(cities))
    block[lines, cities] = NEVER
    nearest = np.empty((len(cities), count), np.int32)
    for rank in range(count):
        nearest[:, rank] = block.argmin(axis=1)
        block[lines, nearest[:, rank]] = NEVER
    return nearest


def with_dummy_city(weights: Weights, candidates: np.ndarray) -> np.ndarray:
    if weights.dummy_city is None:
        return candidates
    return np.insert(candidates, 0, weights.dummy_city, axis=1)


def usable(cities: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Say which of each city's candidates are another city that is not earlier in its row."""
    width = candidates.shape[1]
    keys = np.sort(candidates * width + np.arange(width), axis=1)
    ordered = keys // width
    fresh = np.ones(candidates.shape, bool)
    np.put_along_axis(fresh, keys[:, 1:] % width, ordered[:, 1:] != ordered[:, :-1], axis=1)
    return fresh & (candidates >= 0) & (candidates != cities[:, None])


def lightest(
    weights: Weights, cities: np.ndarray, candidates: np.ndarray, count: int
) -> np.ndarray:
    candidates = np.sort(candidates, axis=1)
    cost = weights.between(cities[:, None], candidates)
    ranks = np.argsort(np.where(usable(cities, candidates), cost, NEVER), axis=1, kind="stable")
    return np.take_along_axis(candidates, ranks[:, :count], axis=1).astype(np.int32)


def roulette_wheel(weights: Weights, deadline: float = math.inf) -> np.ndarray:
    """Give the wheel of eq. 11 as running sums that end at 2^31. A distance of zero counts as half
    the least positive one from that city."""
    assert weights.table is not None
    wheel = np.zeros(weights.table.shape, np.uint32)
    for block in table_blocks(len(weights), weights.cities, deadline) if weights.cities > 1 else ():
        distance, own = _rows(weights.table, block, np.float64)
        least = np.where(distance > 0, distance, 2.0**63).min(axis=1, keepdims=True)
        attraction = 1.0 / np.maximum(distance, least / 2)
        attraction[np.arange(len(own)), own] = 0.0
        running = np.cumsum(attraction, axis=1)
        wheel[block] = (running / running[:, -1:] * 2.0**31).reshape(wheel[block].shape)
    return wheel


def nearest_neighbour_tours(arcs: np.ndarray) -> np.ndarray:
    """Give each member of a stack of tables the tour that begins at its first city."""
    members = np.arange(len(arcs))
    if arcs.dtype.kind == "f":
        arcs = np.nan_to_num(arcs)  # or a forbidden arc would tie with one to a visited city
        never = np.inf
    else:
        never = np.iinfo(arcs.dtype).max
    tours = np.zeros(arcs.shape[:2], np.int64)
    visited = np.zeros(arcs.shape[:2], bool)
    for place in range(1, arcs.shape[1]):
        visited[members, tours[:, place - 1]] = True
        tours[:, place] = np.where(visited, never, arcs[members, tours[:, place - 1]]).argmin(1)
    return tours
