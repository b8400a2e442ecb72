"""Restate a stack of instances and a route as integer weights, so that every backend decides alike.

kernels/common/weights.cuh is the twin of `Weights.between`. docs/architecture.md explains the
fixed-point scale and the penalties.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpu_hdpso.problem.distances.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    Metric,
    Norm,
    Rounding,
    geo_degrees,
    unit_vectors,
)
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.deadline import check_deadline
from gpu_hdpso.problem.stack import Member, Stack, followers, picked, rows_of

# Leaves room in 64 bits to add and subtract a few whole tours.
TOUR_BITS = 60
# A power of two up to this keeps the scaling of a float64 distance exact.
EDGE_BITS = 51
KEPT_BITS = 16  # the fewest by which a lowered entry still outweighs the next smaller
BLOCK_ENTRIES = 1 << 15


class Units(NamedTuple):
    """Converts between lengths and sums of weights: sum = length * scale + offset."""

    scale: np.ndarray
    offset: np.ndarray
    slack: np.ndarray  # what rounding can add to a sum
    ceiling: np.ndarray  # a sum this large holds a penalty, and stands for no length

    def lengths(self, sums: np.ndarray, member: Member = 0) -> np.ndarray:
        lengths = (sums - self.offset.take(member)) / self.scale.take(member)
        return np.where(sums < self.ceiling.take(member), lengths, np.inf)

    def largest_sum_within(self, length: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            scaled = np.floor(np.clip(length * self.scale, -(2.0**61), 2.0**61)).astype(np.int64)
        return np.maximum(-(2**62), np.minimum(scaled + self.offset + self.slack, self.ceiling - 1))


@dataclass(frozen=True)
class Weights:
    """The integer costs of a stack. Every array has an axis for the members first, which `only`
    removes."""

    cities: int
    units: Units
    lock: np.ndarray
    partners: np.ndarray | None = None
    dummy_city: np.ndarray | None = None
    table: np.ndarray | None = None
    # Without a table these give the weights. With one they only say where the cities lie.
    points: np.ndarray | None = None
    metric: Metric | None = None
    split: bool = False  # the cities are entrances and exits, and the table holds only the arcs

    def __len__(self) -> int:
        return self.lock.size

    def only(self, member: int) -> Weights:
        arrays = (self.partners, self.dummy_city, self.table, self.points)
        partners, dummy_city, table, points = (None if a is None else a[member] for a in arrays)
        units = Units(*(column[member] for column in self.units))
        lock = self.lock[member]
        return Weights(
            self.cities, units, lock, partners, dummy_city, table, points, self.metric, self.split
        )

    @property
    def formula_scale(self) -> np.ndarray:
        assert self.metric is not None
        return self.units.scale * (EARTH_RADIUS_KM if self.metric.norm == Norm.SPHERE else 1.0)

    @property
    def is_narrow(self) -> bool:
        """Say whether each weight fits in 32 bits."""
        if self.table is not None:
            return self.table.dtype == np.int32
        # With no table, the lock is just over `cities` times the heaviest weight.
        return int(self.lock.max()) // (self.cities if self.partners is None else 1) < 2**31

    def between(self, a: np.ndarray, b: np.ndarray, member: Member = 0) -> np.ndarray:
        if self.table is not None:
            if not self.split:
                return _entries(self.table, a, b, member)
            arcs = _entries(
                self.table, np.where(a % 2, a, b) // 2, np.where(a % 2, b, a) // 2, member
            )
            # An edge between two entrances or two exits costs as much as a broken lock.
            return np.where(a % 2 == b % 2, self.lock.take(member), arcs)
        assert self.points is not None
        assert self.metric is not None
        here = rows_of(self.points, a, member)
        there = rows_of(self.points, b, member)
        if self.metric.norm == Norm.SPHERE:
            distance = _angle_of_chord(METRICS["euclidean"].between(here, there))
        else:
            distance = self.metric.between(here, there)
        weight = (distance * self.formula_scale.take(member) + 0.5).astype(np.int64)
        if self.dummy_city is not None:
            dummy_city = self.dummy_city.take(member)
            weight = np.where((a == dummy_city) | (b == dummy_city), 0, weight)
        if self.partners is not None:
            partners = rows_of(self.partners, a, member)
            locked = (partners[..., 0] == b) | (partners[..., 1] == b)
            weight = np.where(locked, -self.lock.take(member), weight)
        return weight

    def tour_sums(self, tours: np.ndarray, member: Member = 0) -> np.ndarray:
        return self.between(tours, followers(tours), member).sum(axis=-1)

    def tabulated(self, deadline: float = math.inf) -> Weights:
        if self.table is not None:
            return self
        members = np.arange(len(self))[:, None, None]
        everyone = np.arange(self.cities)
        kind = np.int32 if self.is_narrow else np.int64
        table = np.empty((len(self), self.cities, self.cities), kind)
        for some, rows in table_blocks(len(self), self.cities, deadline):
            table[some, rows] = self.between(everyone[rows, None], everyone, members[some])
        return replace(self, table=table)

    def reordered(self, order: np.ndarray) -> Weights:
        """Give the same weights with each member's city `order[member, i]` renumbered i."""
        assert self.points is not None
        members = np.arange(len(self))[:, None]
        table = self.table
        partners = self.partners
        dummy_city = self.dummy_city
        if table is not None:
            table = table[members[:, None], order[:, :, None], order[:, None]]
        if dummy_city is not None:
            dummy_city = (order == dummy_city[:, None]).argmax(axis=1)
        if partners is not None:
            old = rows_of(partners, order, members)
            new = picked(np.argsort(order), old.reshape(len(self), -1)).reshape(old.shape)
            partners = np.where(old < 0, -1, new).astype(np.int32)
        points = rows_of(self.points, order, members)
        return replace(self, points=points, table=table, partners=partners, dummy_city=dummy_city)


def _entries(table: np.ndarray, a: np.ndarray, b: np.ndarray, member: Member) -> np.ndarray:
    """Give table[member, a, b], several times quicker."""
    rows = np.multiply(a, table.shape[-1], dtype=np.intp)
    rows = rows + member * table.shape[-1] ** 2 if table.ndim == 3 else rows
    return table.take(rows + b).astype(np.int64, copy=False)


def table_blocks(
    members: int, cities: int, deadline: float = math.inf
) -> Iterator[tuple[slice, slice]]:
    """Yield members and their rows, in groups whose share of a table stays in cache."""
    rows = max(1, BLOCK_ENTRIES // cities)
    together = max(1, rows // cities)
    for member in range(0, members, together):
        for row in range(0, cities, rows):
            check_deadline(deadline)
            yield slice(member, member + together), slice(row, row + rows)


def integer_weights(stack: Stack, form: CycleForm, split: bool = False) -> Weights:
    """With `split`, city c becomes an entrance 2c and an exit 2c + 1 with a locked edge between
    (Jonker and Volgenant's transformation), which makes directed costs symmetric."""
    if stack.model.matrix is not None:
        matrices = stack.numbers
        if not (form.directed or stack.model.symmetric):  # they differ only by rounding
            matrices = np.maximum(matrices, matrices.swapaxes(1, 2))
        return _from_matrices(matrices, form, split)
    metric = METRICS[stack.model.metric]
    points = stack.numbers
    count = len(stack)
    if metric.norm == Norm.GEO:
        members = np.arange(count)[:, None, None]
        everyone = np.arange(form.cities)
        matrices = np.empty((count, form.cities, form.cities))
        for some, rows in table_blocks(count, form.cities):
            matrices[some, rows] = stack.distances(everyone[rows, None], everyone, members[some])
        weights = _from_matrices(matrices, form, split)
        return replace(weights, points=_with_dummy(unit_vectors(geo_degrees(points)), form))
    if metric.norm == Norm.SPHERE:
        points = unit_vectors(points)
        longest = np.full(count, math.pi * EARTH_RADIUS_KM)
    else:
        axes = np.ascontiguousarray(points.swapaxes(1, 2))
        longest = metric.between(axes.min(axis=2), axes.max(axis=2))
    nodes = form.nodes
    whole = metric.rounding != Rounding.NONE
    scale = _scale(longest, nodes, len(form.locks), False, whole)
    lock = nodes * ((longest * scale).astype(np.int64) + 1) + 1
    offset = floor = -lock * len(form.locks)
    if edges := [edge for edge in form.locks if form.cities not in edge]:
        a, b = np.array(edges).T
        locked = stack.distances(a, b, np.arange(count)[:, None]).sum(axis=1)
        offset = floor - np.rint(locked * scale).astype(np.int64)
    return Weights(
        nodes,
        Units(scale, offset, np.where(whole & (scale == 1), 0, nodes), floor + lock),
        lock,
        _partners(form.locks, count, nodes),
        np.full(count, form.cities) if form.open else None,
        points=_with_dummy(points, form),
        metric=metric,
    )


def _from_matrices(matrices: np.ndarray, form: CycleForm, split: bool) -> Weights:
    count, cities, _ = matrices.shape
    nodes = form.nodes
    within = (1, 2)
    whole = _are_whole(matrices[:, :1])
    if whole.any():
        whole = _are_whole(matrices)
    forbidden = np.isinf(matrices)
    any_forbidden = forbidden.any(axis=within)
    # The costs become the table in place, since fresh memory takes longer than the arithmetic.
    table = np.zeros((count, nodes, nodes), np.int64)
    costs = table.view(np.float64)[:, :cities, :cities]
    costs[...] = matrices
    if any_forbidden.any():
        costs[forbidden] = 0.0
    # Every route has as many arcs, so raising them all alike changes no ranking.
    lowest = np.minimum(costs.min(axis=within), 0.0)
    if lowest.any():
        costs -= lowest[:, None, None]
    np.einsum("mii->mi", costs)[...] = 0.0
    lock_count = len(form.locks) + (2 * nodes if split else 0)
    longest = costs.max(axis=within)
    scale = _scale(longest, nodes, lock_count, any_forbidden, whole)
    exact = whole & (scale == 1)
    honest_below = np.full(count, np.inf)
    if not exact.all():
        least = _least_positive(costs)
        typical = least[:, (cities - 1) // 4]
        has_room_for_a_gap = least[:, 0] < np.ldexp(longest, -KEPT_BITS)
        for member in np.flatnonzero(~exact & has_room_for_a_gap & (typical * scale < 2**30)):
            honest_below[member] = _narrow_gaps(costs[member])
            longest[member] = costs[member].max()
        scale = _scale(longest, nodes, lock_count, any_forbidden, whole)
    half = 0.0 if exact.all() else 0.5
    for some, rows in table_blocks(count, cities):
        block = costs[some, rows]
        block.view(np.int64)[...] = block * scale[some, None, None] + half
    lock = penalty = nodes * (longest * scale + half).astype(np.int64) + 1
    if any_forbidden.any():
        np.copyto(table[:, :cities, :cities], penalty[:, None, None], where=forbidden)
        lock = np.where(any_forbidden, nodes * penalty + 1, penalty)
    locks = form.locks
    a, b = np.array(locks, int).reshape(-1, 2).T
    locked_sum = table[:, a, b].sum(axis=1)
    table[:, a, b] = -lock[:, None]
    if not form.directed:
        table[:, b, a] = -lock[:, None]
    if split:
        np.einsum("mii->mi", table)[...] = -lock[:, None]
        inner = [(2 * city, 2 * city + 1) for city in range(nodes)]
        locks = (*inner, *((2 * a + 1, 2 * b) for a, b in locks))
    # Every tour pays for the locked edges, so their true weights count only in the offset.
    offset = -lock * len(locks) - locked_sum
    honest = np.minimum(honest_below * scale, 2.0**62).astype(np.int64)
    ceiling = offset + np.minimum(penalty, honest)
    raised = np.rint(np.maximum(lowest * scale, -(2.0**61) / cities)).astype(np.int64)
    return Weights(
        nodes << split,
        Units(scale, offset - raised * (cities - form.open), np.where(exact, 0, nodes), ceiling),
        lock,
        _partners(locks, count, nodes << split),
        np.full(count, cities) if form.open and not split else None,
        table if split else _narrowed(table),
        split=split,
    )


def _are_whole(matrices: np.ndarray) -> np.ndarray:
    return (matrices == np.floor(matrices)).all(axis=(1, 2))


def _scale(
    longest: np.ndarray,
    nodes: int,
    locks: int,
    forbidden: np.ndarray | bool,
    whole: np.ndarray | bool,
) -> np.ndarray:
    """Give the largest power of two at which no tour overflows, penalties included."""
    plain, penalised = (
        min(TOUR_BITS - (growth * (locks + 1)).bit_length(), EDGE_BITS)
        for growth in (nodes, nodes * nodes)
    )
    spare = np.where(forbidden, penalised, plain).astype(np.int32) - np.frexp(longest)[1]
    return np.where(whole & (spare >= 0), 1.0, np.ldexp(1.0, np.minimum(spare, 900)))


def _least_positive(costs: np.ndarray) -> np.ndarray:
    """Give the cities' least positive costs, sorted for each member."""
    members, cities, _ = costs.shape
    least = np.empty((members, cities))
    for some, rows in table_blocks(members, cities):
        block = costs[some, rows]
        least[some, rows] = np.where(block > 0, block, np.inf).min(axis=2)
    return np.sort(least, axis=1)


def _narrow_gaps(costs: np.ndarray) -> float:
    """Bring entries such as 1e30 for "no road", which leave the others too few bits, down to where
    they still outweigh any tour of ordinary ones. Return the least entry changed."""
    positive = costs[costs > 0]
    least = math.frexp(positive.min())[1]
    exponents = least + np.flatnonzero(np.bincount(np.frexp(positive)[1] - least))
    kept = max(KEPT_BITS, len(costs).bit_length() + 2)
    changed = math.inf
    for under, over in zip(exponents[-2::-1].tolist(), exponents[:0:-1].tolist(), strict=True):
        if over - under > kept:
            huge = costs >= math.ldexp(0.5, over)
            costs[huge] = np.ldexp(costs[huge], under + kept - over)
            changed = math.ldexp(0.5, under + kept)
    return changed


def _narrowed(table: np.ndarray) -> np.ndarray:
    return table.astype(np.int32) if max(table.max(), -table.min()) < 2**31 else table


def _with_dummy(points: np.ndarray, form: CycleForm) -> np.ndarray:
    return np.concatenate([points, points[:, :1]], axis=1) if form.open else points


def _partners(locks: tuple[tuple[int, int], ...], members: int, nodes: int) -> np.ndarray | None:
    if not locks:
        return None
    partners = np.full((nodes, 2), -1, np.int32)
    for a, b in locks:
        partners[a, int(partners[a, 0] >= 0)] = b
        partners[b, int(partners[b, 0] >= 0)] = a
    return np.tile(partners, (members, 1, 1))


def _angle_of_chord(chord: np.ndarray) -> np.ndarray:
    tangent = chord / (2.0 + np.sqrt(np.maximum(4.0 - chord * chord, 0.0)))
    for _ in range(2):
        tangent = tangent / (1.0 + np.sqrt(1.0 + tangent * tangent))
    square = tangent * tangent
    series = np.zeros_like(tangent)
    for odd in range(19, 0, -2):
        series = 1.0 / odd - square * series
    return 16.0 * tangent * series
