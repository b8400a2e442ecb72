"""An instance's tables as plain values, and the segments and prices of kernels/ruin/segment.cuh."""

from __future__ import annotations

from collections import namedtuple
from dataclasses import dataclass
from functools import cache
from operator import add, sub
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.methods.ruin.plan import RuinPlan


@cache
def _record_type(fields: tuple[str, ...]) -> Any:
    return namedtuple("Record", fields)  # type: ignore[misc]


def _plain(value: Any) -> Any:
    """Give structs as named tuples, and arrays as lists."""
    if isinstance(value, np.void):
        names = value.dtype.names or ()
        return _record_type(names)(*(_plain(value[name]) for name in names))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


class Job(SimpleNamespace):
    """The fields of the first member's RuinInstance."""

    def __init__(self, plan: RuinPlan) -> None:
        numbers = {name: np.ravel(value)[0].item() for name, value in plan.numbers.items()}
        own = {name: _plain(table[0]) for name, table in plan.own_tables.items()}
        shared = {name: _plain(table) for name, table in plan.shared_tables.items()}
        super().__init__(**numbers, **own, **shared)
        self.lengths = plan.lengths.only(0)
        self.table = _plain(self.lengths.table)
        self.needs = plan.needs
        self.kinds = [Segments(self, vehicle) for vehicle in self.vehicles]

    def length(self, a: int, b: int) -> int:
        if self.table:
            return self.table[a][b]
        return 0 if a == b else int(self.lengths.between(np.array(a), np.array(b)))

    def allows(self, kind: int, stop: int) -> bool:
        return not self.allowed or self.allowed[stop][kind]

    def must_follow(self, later: int, earlier: int) -> bool:
        first = self.city_data[earlier]
        if first.group < 0 or first.group != self.city_data[later].group:
            return False
        return bool(self.follows[later][first.rank // 32] >> first.rank % 32 & 1)


class Segment(NamedTuple):
    latest_start: int
    earliest_end: int
    busy: int
    delivered: tuple[int, ...]
    change: tuple[int, ...]
    peak: tuple[int, ...]
    stops: int = 0
    breaks: int = 0
    length: int = 0
    warp: int = 0
    forbidden: int = 0


class Price(NamedTuple):
    cost: int = 0
    length: int = 0
    lateness: int = 0
    overload: int = 0


def excess(amount: int, limit: int) -> int:
    return amount - limit if amount > limit else 0


class Segments:
    """The segments of one kind of vehicle."""

    def __init__(self, job: Job, vehicle: Any) -> None:
        self.job = job
        self.vehicle = vehicle
        self.leaving = self._lasting(vehicle.leaving)
        self.arriving = self._lasting(vehicle.arriving)
        self.visit = cache(self._visit)

    def _lasting(self, time: Any) -> Segment:
        nothing = (0,) * self.job.dimensions
        return Segment(time.latest_start, time.earliest_end, time.busy, nothing, nothing, nothing)

    def _visit(self, stop: int, mode: int) -> Segment:
        goods = self.job.goods[stop]
        part = self._lasting(self.job.visit_times[stop][mode // 2])._replace(
            delivered=tuple(one.delivered for one in goods),
            change=tuple(one.change for one in goods),
            peak=tuple(max(one.change, 0) for one in goods),
            stops=1,
        )
        if mode % 2:
            return self.joined(part, 0, self._lasting(self.vehicle.rest))._replace(breaks=1)
        return part

    def joined(self, a: Segment, leg: int, b: Segment) -> Segment:
        pace = self.vehicle.pace
        travel = leg if pace == 1.0 else int(leg * pace + 0.5)
        warp = excess(a.earliest_end + travel, b.latest_start)
        between = travel - warp
        return Segment(
            min(a.latest_start, b.latest_start - between - a.busy),
            max(a.earliest_end + between + b.busy, b.earliest_end),
            a.busy + between + b.busy,
            tuple(map(add, a.delivered, b.delivered)),
            tuple(map(add, a.change, b.change)),
            tuple(map(max, a.peak, map(add, a.change, b.peak))),
            a.stops + b.stops,
            a.breaks + b.breaks,
            a.length + leg + b.length,
            a.warp + warp + b.warp,
            a.forbidden + (leg == self.job.forbidden) + b.forbidden,
        )

    def price(self, route: Segment) -> Price:
        if not route.stops:
            return Price()
        vehicle = self.vehicle
        barred = route.forbidden * self.job.forbidden
        duration = max(route.busy, route.earliest_end - route.latest_start)
        cost = (
            vehicle.fixed_cost + vehicle.length_cost * route.length + vehicle.time_cost * duration
        )
        lateness = route.warp + excess(route.length, vehicle.max_length) + barred
        lateness += excess(duration, vehicle.max_duration)
        if not route.breaks:
            after = excess(route.earliest_end, vehicle.rest.latest_start)
            lateness += min(after, excess(vehicle.rest.earliest_end, route.latest_start))
        overload = sum(map(excess, map(add, route.delivered, route.peak), vehicle.capacity))
        return Price(int(cost), route.length - barred, lateness, overload)


@dataclass
class Cooling:
    job: Job
    lateness_penalty: float
    load_penalty: float
    boost: float
    temperature: float = 0.0
    steepness: float = 0.0
    tolerated_overload: int = 0
    goal: int = 0

    def imbalance(self, length: int) -> float:
        over = float(excess(length, self.goal))
        return self.steepness * over * over

    def weighed(self, price: Price) -> float:
        travel = price.cost + self.job.tie_weight * price.length
        return travel + self.lateness_penalty * price.lateness + self.load_penalty * price.overload

    def rise(self, before: Price, after: Price) -> float:
        change = self.weighed(Price(*map(sub, after, before)))
        if not self.job.is_balanced:
            return change
        return change + (self.imbalance(after.length) - self.imbalance(before.length))
