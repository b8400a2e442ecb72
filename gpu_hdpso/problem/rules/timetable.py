"""Work out when a route leaves, which windows it uses, and where it takes its break.

A route ends as early as it can, and leaves as late as it can without ending later. Only where its
duration is limited or paid for may it end later, if several windows or a break then shorten it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.rules.precision import TOLERANCE, excess
from gpu_hdpso.problem.vehicle import Break, Vehicle

Window = tuple[float, float]


class Timetable(NamedTuple):
    """A route's times. Each list has an entry for every row of the route."""

    arrivals: list[float]
    waits: list[float]
    ends: float
    windows: Sequence[int] = ()  # the number of the one that is used
    break_after: int | None = None  # a place in the route
    break_begins: float | None = None


class _Way(NamedTuple):
    """One way to drive the first rows of a route. If it begins by `latest_start`, it ends `busy`
    later, but not before `earliest_end`."""

    earliest_start: float
    latest_start: float
    earliest_end: float
    busy: float
    has_rested: bool
    break_after: int | None = None
    windows: tuple | None = None  # the last one's number, and then the same for those before

    @property
    def duration(self) -> float:
        return max(self.busy, self.earliest_end - self.latest_start)

    def is_as_good_as(self, other: "_Way") -> bool:
        return (
            self.has_rested >= other.has_rested
            and self.latest_start >= other.latest_start
            and self.earliest_end <= other.earliest_end
            and self.busy <= other.busy
        )


class Day:
    """The time rules that one vehicle meets."""

    def __init__(self, rules: Constraints, vehicle: Vehicle) -> None:
        self.rules = rules
        self.vehicle = vehicle
        self.rest = vehicle.break_ and Break(*vehicle.break_)
        self.begins, self.ends = rules.working_day(vehicle)
        self.left_at = vehicle.kept.left_at if vehicle.kept else None

    def lateness(self, time: float, limit: float, size: float = 0.0) -> float:
        inputs = (self.rules.windows, self.rules.service, self.vehicle.shift)
        return excess(time, limit, *inputs, size=size)

    def overrun(self, begins: float, ends: float) -> float:
        """Give by how much a route lasts too long."""
        most = self.vehicle.max_duration
        return 0.0 if most is None else self.lateness(ends - begins, most, abs(ends))

    def timetable(self, route: list[int], travel: list[float]) -> Timetable:
        """`travel` has the time from each row to the next, which is 0 after an open route."""
        way = None if math.inf in travel else self._best_way(route, travel)
        if way is None:
            return self._driven(route, travel, self.begins, None, self._last_break(route, travel))
        begins = min(way.latest_start, way.earliest_end - way.busy)
        if begins - way.earliest_start <= TOLERANCE * abs(way.earliest_end):
            begins = way.earliest_start
        return self._driven(route, travel, begins, _unwound(way.windows), way.break_after)

    def _best_way(self, route: list[int], travel: list[float]) -> _Way | None:
        latest = math.inf if self.left_at is None else self.begins
        ways = [_Way(self.begins, latest, self.begins, 0.0, not self.rest)]
        if self.rest and (rested := self.rest.opens + self.rest.duration) <= latest:
            begins = max(self.begins, rested)
            ways.append(_Way(begins, latest, begins, 0.0, True))
        ends = self.vehicle.ends.rows
        for place, (row, leg) in enumerate(zip(route, [0.0, *travel], strict=False)):
            ways = [longer for way in ways for longer in self._visiting(way, leg, row)]
            if self.rest and row not in ends:
                ways += [rested for way in ways for rested in self._resting(way, place)]
            if len(ways) > 1:
                ways = _undominated(ways)
        finished = []
        for way in ways:
            closes = self.ends if way.has_rested or not self.rest else self.rest.closes
            if last := self._joined(way, travel[-1], (-math.inf, min(closes, self.ends)), 0.0):
                finished.append(last)
        return min(finished, key=self._badness, default=None)

    def _badness(self, way: _Way) -> tuple[float, ...]:
        is_paid = self.rules.objective == "duration" or self.vehicle.cost_per_hour > 0
        overrun = self.overrun(way.earliest_end - way.duration, way.earliest_end)
        paid = float(f"{way.duration:.12g}") if is_paid else 0.0
        return overrun, paid, way.earliest_end, way.duration

    def _visiting(self, way: _Way, leg: float, row: int) -> Iterator[_Way]:
        service = self.rules.service_at(row)
        for number, window in enumerate(self.rules.windows_of(row)):
            if longer := self._joined(way, leg, window, service):
                yield _Way(*longer[:-1], (number, way.windows))

    def _resting(self, way: _Way, place: int) -> Iterator[_Way]:
        assert self.rest
        duration, opens, closes = self.rest
        if not way.has_rested and (longer := self._joined(way, 0.0, (opens, closes), duration)):
            yield longer._replace(has_rested=True, break_after=place)

    def _joined(self, way: _Way, leg: float, window: Window, service: float) -> _Way | None:
        opens, closes = window
        arrives = way.earliest_end + leg
        if arrives > closes and self.lateness(arrives, closes):
            return None
        return _Way(
            way.earliest_start,
            min(way.latest_start, closes - leg - way.busy),
            max(arrives, opens) + service,
            way.busy + leg + service,
            *way[-3:],
        )

    def _last_break(self, route: list[int], travel: list[float]) -> int | None:
        """On a route that is late anyway, give the last stop after which the break is in time."""
        if not self.rest or self.begins >= self.rest.opens + self.rest.duration:
            return None
        times = self._driven(route, travel, self.begins, None, None)
        if times.ends <= self.rest.closes:
            return None
        places = [place for place, row in enumerate(route) if row not in self.vehicle.ends.rows]
        served = zip(route, times.arrivals, times.waits, strict=True)
        leaves = [arrives + wait + self.rules.service_at(row) for row, arrives, wait in served]
        in_time = [place for place in places if leaves[place] <= self.rest.closes]
        return max(in_time, default=min(places, default=None))

    def _driven(
        self,
        route: list[int],
        travel: list[float],
        now: float,
        chosen: list[int] | None,
        break_after: int | None,
    ) -> Timetable:
        """Follow a route from a time on. Unless windows are chosen, each stop has the first that
        has not closed."""
        arrivals = []
        waits = []
        numbers = []
        break_begins = None
        for place, row in enumerate(route):
            windows = self.rules.windows_of(row)
            closed = sum(bool(self.lateness(now, closes)) for _, closes in windows[:-1])
            numbers.append(chosen[place] if chosen else closed)
            opens, closes = windows[numbers[-1]]
            if now > closes and not self.lateness(now, closes):
                now = closes
            wait = opens - now if opens > now else 0.0
            arrivals.append(now)
            waits.append(wait if wait > TOLERANCE * abs(now) else 0.0)
            now = max(now, opens) + self.rules.service_at(row)
            if place == break_after and self.rest:
                break_begins = max(now, self.rest.opens)
                now = break_begins + self.rest.duration
            now += travel[place]
        return Timetable(arrivals, waits, now, numbers, break_after, break_begins)


def _undominated(ways: list[_Way]) -> list[_Way]:
    kept: list[_Way] = []
    for way in ways:
        if not any(other.is_as_good_as(way) for other in kept):
            kept = [other for other in kept if not way.is_as_good_as(other)]
            kept.append(way)
    return kept


def _unwound(chain: tuple | None) -> list[int]:
    numbers = []
    while chain:
        number, chain = chain
        numbers.append(number)
    return numbers[::-1]
