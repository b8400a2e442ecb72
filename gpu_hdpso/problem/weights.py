"""An instance and a route as integer weights, so that every backend decides alike.

kernels/common/weights.cuh is the twin of `Weights.between`. docs/architecture.md explains the
fixed-point scale and the penalties.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    Metric,
    Norm,
    Rounding,
    geo_degrees,
    unit_vectors,
)
from gpu_hdpso.problem.route import Route

# Leaves room in 64 bits to add and subtract a few whole tours.
TOUR_BITS = 60
# A power of two up to this keeps the scaling of a float64 distance exact.
EDGE_BITS = 51
BLOCK_ENTRIES = 1 << 15


@dataclass(frozen=True)
class Units:
    """The way between lengths and sums of weights: sum = length * scale + offset."""

    scale: float
    offset: int
    slack: int  # what rounding can add to a sum
    ceiling: int  # a sum this large holds a penalty, and stands for no length

    def lengths(self, sums: np.ndarray) -> np.ndarray:
        return np.where(sums < self.ceiling, (sums - self.offset) / self.scale, np.inf)

    def largest_sum_within(self, length: float) -> int:
        scaled = max(-(2.0**61), min(length * self.scale, 2.0**61))
        return max(-(2**62), min(math.floor(scaled) + self.offset + self.slack, self.ceiling - 1))


@dataclass(frozen=True)
class Weights:
    cities: int
    units: Units
    lock: int
    partners: np.ndarray | None = None
    gap_city: int = -1
    table: np.ndarray | None = None
    # Without a table these give the weights. With one they only say where the cities lie.
    points: np.ndarray | None = None
    metric: Metric | None = None

    @property
    def formula_scale(self) -> float:
        assert self.metric is not None
        return self.units.scale * (EARTH_RADIUS_KM if self.metric.norm == Norm.SPHERE else 1.0)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if self.table is not None:
            # Several times quicker than table[a, b].
            entries = np.multiply(a, self.cities, dtype=np.intp) + b
            return self.table.take(entries).astype(np.int64, copy=False)
        assert self.points is not None and self.metric is not None
        here, there = self.points.take(a, axis=0), self.points.take(b, axis=0)
        if self.metric.norm == Norm.SPHERE:
            distance = _angle_of_chord(METRICS["euclidean"].between(here, there))
        else:
            distance = self.metric.between(here, there)
        weight = (distance * self.formula_scale + 0.5).astype(np.int64)
        if self.gap_city >= 0:
            weight = np.where((a == self.gap_city) | (b == self.gap_city), 0, weight)
        if self.partners is not None:
            locked = (self.partners[a, 0] == b) | (self.partners[a, 1] == b)
            weight = np.where(locked, -self.lock, weight)
        return weight

    def tour_sums(self, tours: np.ndarray) -> np.ndarray:
        followers = np.concatenate([tours[..., 1:], tours[..., :1]], axis=-1)
        return self.between(tours, followers).sum(axis=-1)

    def row_blocks(self) -> list[np.ndarray]:
        """Row numbers in groups whose share of the table stays in cache."""
        blocks = min(self.cities, -(-(self.cities**2) // BLOCK_ENTRIES))
        return np.array_split(np.arange(self.cities), blocks)

    def tabulated(self) -> Weights:
        if self.table is not None:
            return self
        everyone = np.arange(self.cities)
        table = np.empty((self.cities, self.cities), np.int64)
        for rows in self.row_blocks():
            table[rows] = self.between(rows[:, None], everyone)
        return replace(self, table=narrowed(table))

    def reordered(self, order: np.ndarray) -> Weights:
        """The same weights with city `order[i]` renumbered i."""
        assert self.points is not None
        number = np.append(np.argsort(order), -1).astype(np.int32)  # so that -1 stays -1
        return replace(
            self,
            points=self.points[order],
            table=None if self.table is None else self.table[np.ix_(order, order)],
            partners=None if self.partners is None else number[self.partners[order]],
            gap_city=int(number[self.gap_city]),
        )


def integer_weights(instance: Instance, route: Route, split: bool = False) -> Weights:
    """With `split`, city c becomes an entrance 2c and an exit 2c + 1 with a locked edge between
    (Jonker and Volgenant's transformation), which makes directed costs symmetric."""
    if instance.matrix is not None:
        return _from_matrix(instance.matrix, instance.integral, route, split)
    assert instance.coordinates is not None
    metric, points = METRICS[instance.metric], instance.coordinates
    if metric.norm == Norm.GEO:
        everyone = np.arange(instance.cities)
        blocks = np.array_split(everyone, -(-instance.cities // 64))
        matrix = np.concatenate([instance.distances(rows[:, None], everyone) for rows in blocks])
        weights = _from_matrix(matrix, True, route, split)
        return replace(weights, points=_with_gap(unit_vectors(geo_degrees(points)), route))
    if metric.norm == Norm.SPHERE:
        points, longest = unit_vectors(points), math.pi * EARTH_RADIUS_KM
    else:
        longest = float(metric.between(points.min(axis=0), points.max(axis=0)))
    nodes, whole = route.nodes, metric.rounding != Rounding.NONE
    scale = _scale(longest, nodes, len(route.locks), False, whole)
    lock = nodes * (int(longest * scale) + 1) + 1
    floor = -lock * len(route.locks)
    offset = floor - round(_locked_length(instance, route) * scale)
    return Weights(
        nodes,
        Units(scale, offset, 0 if whole and scale == 1 else nodes, floor + lock),
        lock,
        _partners(route.locks, nodes),
        route.cities if route.open else -1,
        points=_with_gap(points, route),
        metric=metric,
    )


def _from_matrix(matrix: np.ndarray, whole: bool, route: Route, split: bool) -> Weights:
    cities, nodes = len(matrix), route.nodes
    forbidden = np.isinf(matrix)
    any_forbidden = bool(forbidden.any())
    costs = np.where(forbidden, 0.0, matrix)
    # Every route has as many arcs, so raising them all alike changes no ranking.
    lowest = min(float(costs.min()), 0.0)
    costs -= lowest
    np.fill_diagonal(costs, 0.0)
    lock_count = len(route.locks) + (2 * nodes if split else 0)
    scale = _scale(float(costs.max()), nodes, lock_count, any_forbidden, whole)
    exact, honest_below = whole and scale == 1, math.inf
    if not exact:
        honest_below = _narrow_gaps(costs, scale)
        scale = _scale(float(costs.max()), nodes, lock_count, any_forbidden, whole)
    table = np.zeros((nodes, nodes), np.int64)
    table[:cities, :cities] = costs if exact else np.floor(costs * scale + 0.5)
    lock = penalty = nodes * int(table.max()) + 1
    if any_forbidden:
        table[:cities, :cities][forbidden] = penalty
        lock = nodes * penalty + 1
    locked_sum = sum(int(table[edge]) for edge in route.locks)
    for a, b in route.locks:
        table[a, b] = -lock
        if not route.directed:
            table[b, a] = -lock
    locks = route.locks
    if split:
        # An edge between two entrances or two exits costs as much as a broken lock.
        pairs = np.full((2 * nodes, 2 * nodes), lock, np.int64)
        np.fill_diagonal(table, -lock)
        pairs[1::2, 0::2], pairs[0::2, 1::2] = table, table.T
        inner = [(2 * city, 2 * city + 1) for city in range(nodes)]
        table, locks = pairs, (*inner, *((2 * a + 1, 2 * b) for a, b in locks))
    # Every tour pays for the locked edges, so their true weights count only in the offset.
    offset = -lock * len(locks) - locked_sum
    ceiling = offset + int(min(penalty, honest_below * scale))
    offset -= round(lowest * scale) * (cities - route.open)
    return Weights(
        len(table),
        Units(scale, offset, 0 if exact else nodes, ceiling),
        lock,
        _partners(locks, len(table)),
        cities if route.open and not split else -1,
        narrowed(table),
    )


def _locked_length(instance: Instance, route: Route) -> float:
    edges = np.array([edge for edge in route.locks if route.cities not in edge], np.int64)
    return float(instance.distances(*edges.reshape(-1, 2).T).sum())


def _scale(longest: float, nodes: int, locks: int, forbidden: bool, whole: bool) -> float:
    """The largest power of two at which no tour overflows, penalties included."""
    growth = nodes * (nodes if forbidden else 1) * (locks + 1)
    bits = TOUR_BITS - growth.bit_length()
    exponent = math.frexp(longest)[1]
    if whole and exponent <= min(bits, EDGE_BITS):
        return 1.0
    return math.ldexp(1.0, min(min(bits, EDGE_BITS) - exponent, 900))


def _narrow_gaps(costs: np.ndarray, scale: float) -> float:
    """Brings entries such as 1e30 for "no road" down to where they still outweigh any tour of
    ordinary ones, if they would leave those too few bits. Returns the least entry changed."""
    positive = costs[costs > 0]
    if not positive.size:
        return math.inf
    shortest = np.where(costs > 0, costs, np.inf).min(axis=1)
    if np.quantile(shortest, 0.25, method="lower") * scale >= 2**30:
        return math.inf
    least = math.frexp(positive.min())[1]
    exponents = least + np.flatnonzero(np.bincount(np.frexp(positive)[1] - least))
    kept = max(16, len(costs).bit_length() + 2)
    changed = math.inf
    for under, over in zip(exponents[-2::-1].tolist(), exponents[:0:-1].tolist(), strict=True):
        if over - under > kept:
            huge = costs >= math.ldexp(0.5, over)
            costs[huge] = np.ldexp(costs[huge], under + kept - over)
            changed = math.ldexp(0.5, under + kept)
    return changed


def narrowed(table: np.ndarray) -> np.ndarray:
    return table.astype(np.int32) if max(table.max(), -table.min()) < 2**31 else table


def _with_gap(points: np.ndarray, route: Route) -> np.ndarray:
    return np.concatenate([points, points[:1]]) if route.open else points


def _partners(locks: tuple[tuple[int, int], ...], nodes: int) -> np.ndarray | None:
    if not locks:
        return None
    partners = np.full((nodes, 2), -1, np.int32)
    for a, b in locks:
        partners[a, int(partners[a, 0] >= 0)] = b
        partners[b, int(partners[b, 0] >= 0)] = a
    return partners


def _angle_of_chord(chord: np.ndarray) -> np.ndarray:
    tangent = chord / (2.0 + np.sqrt(np.maximum(4.0 - chord * chord, 0.0)))
    for _ in range(2):
        tangent = tangent / (1.0 + np.sqrt(1.0 + tangent * tangent))
    square, series = tangent * tangent, np.zeros_like(tangent)
    for odd in range(19, 0, -2):
        series = 1.0 / odd - square * series
    return 16.0 * tangent * series
