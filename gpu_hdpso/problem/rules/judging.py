"""Follow a route stop by stop to find its times, its load and the rules that it breaks."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.instance import Instance, exact_sum
from gpu_hdpso.problem.rules.pace import hours_in_unit, pace_of
from gpu_hdpso.problem.rules.precision import excess
from gpu_hdpso.problem.rules.timetable import Day, Timetable
from gpu_hdpso.problem.schedule import NO_ROUTE, Schedule, Violation
from gpu_hdpso.problem.vehicle import Load, Vehicle


class Judge:
    def __init__(self, instance: Instance, rules: Constraints, fleet: Fleet) -> None:
        self.instance = instance
        self.rules = rules
        self.fleet = fleet

    def schedules(
        self, routes: Sequence[list[int]], vehicles: Sequence[int]
    ) -> tuple[tuple[Schedule, ...], list[Violation]]:
        """Give each route's schedule, and what the routes break one by one."""
        drivers = [self.fleet[number] for number in vehicles]
        paths = [one.ends.path(route) for route, one in zip(routes, drivers, strict=True)]
        rows = np.fromiter(chain.from_iterable(paths), int)
        all_legs = self.instance.distances(rows[:-1], rows[1:]).tolist()
        schedules = []
        violations: list[Violation] = []
        first = 0
        for index, (path, vehicle) in enumerate(zip(paths, drivers, strict=True)):
            legs = all_legs[first : first + len(path) - 1]
            first += len(path)
            schedule = self._schedule(routes[index], vehicle, legs)
            schedule.vehicle = vehicles[index]
            schedules.append(schedule)
            violations += self._violations(schedule, vehicle, index)
        return tuple(schedules), violations

    def _schedule(self, route: list[int], vehicle: Vehicle, legs: list[float]) -> Schedule:
        rules = self.rules
        length = exact_sum(legs)
        times = self._timetable(route, vehicle, legs)
        load = self._load(route, vehicle)
        schedule = Schedule(route, length, load, times.arrivals, times.waits, times.ends)
        schedule.departure = times.arrivals[0]
        if vehicle.start is not None:
            schedule.departure += rules.service_at(route[0])
        schedule.windows = times.windows
        schedule.break_after = times.break_after
        schedule.break_begins = times.break_begins
        schedule.cost = length
        if rules.vehicles and length < math.inf:
            hours = hours_in_unit(rules.unit_seconds) * schedule.duration
            running = vehicle.cost_per_length * length + vehicle.cost_per_hour * hours
            schedule.cost = vehicle.fixed_cost + running
        return schedule

    def _timetable(self, route: list[int], vehicle: Vehicle, legs: list[float]) -> Timetable:
        rules = self.rules
        travel = legs if len(legs) == len(route) else [*legs, 0.0]
        if rules.has_times:
            pace = pace_of(self.instance, vehicle.speed, rules.unit_seconds) or 1
            return Day(rules, vehicle).timetable(route, [pace * leg for leg in travel])
        *arrivals, ends = accumulate(travel, initial=0.0)
        return Timetable(arrivals, [0.0] * len(route), ends)

    def _load(self, route: list[int], vehicle: Vehicle) -> Load | None:
        if self.rules.demand is None:
            return None
        stops = vehicle.ends.inside(route)
        sums = [math.fsum(map(own.__getitem__, stops)) for own in self.rules.demand_lists]
        return sums[0] if len(sums) == 1 else tuple(sums)

    def on_board(self, route: list[int], vehicle: Vehicle) -> np.ndarray:
        """Give [place][dimension]: the load as the vehicle leaves each row of its route."""
        delivered, taken = self.rules.goods(self.instance.cities)
        is_stop = ~np.isin(route, vehicle.ends.rows)[:, None]
        steps = (taken - delivered)[route] * is_stop
        loads = (delivered[route] * is_stop).sum(axis=0) + steps.cumsum(axis=0)
        return np.where(np.abs(loads) < 1e-12 * np.abs(loads).max(axis=0), 0.0, loads)

    def _violations(self, schedule: Schedule, vehicle: Vehicle, index: int) -> Iterator[Violation]:
        route = schedule.stops
        if self.rules.is_timed:
            yield from self._in_times(schedule, vehicle, index)
        if vehicle.capacity is not None:
            for row, over in self._overloads(schedule, vehicle).items():
                yield Violation("overloaded", index, row, over)
        if vehicle.max_length is not None and (over := excess(schedule.length, vehicle.max_length)):
            yield Violation("max_length", index, route[-1], over)
        if self.rules.skills:
            for row in vehicle.ends.inside(route):
                if lacking := set(self.rules.skills[row]).difference(vehicle.skills):
                    yield Violation("skills", index, row, len(lacking))

    def _in_times(self, schedule: Schedule, vehicle: Vehicle, index: int) -> Iterator[Violation]:
        day = Day(self.rules, vehicle)
        route = schedule.stops
        for place in range(vehicle.start is not None, len(route)):
            closes = self.rules.windows_of(route[place])[schedule.windows[place]][1]
            if late := day.lateness(schedule.arrivals[place], closes):
                yield Violation("late", index, route[place], late)
        if day.rest and schedule.break_after is not None:
            late = day.lateness(schedule.break_begins or 0.0, day.rest.closes)
            if late:
                yield Violation("break", index, route[schedule.break_after], late)
        if overtime := day.lateness(schedule.ends, day.ends):
            yield Violation("overtime", index, route[-1], overtime)
        if overrun := day.overrun(schedule.arrivals[0], schedule.ends):
            yield Violation("max_duration", index, route[-1], overrun)

    def _overloads(self, schedule: Schedule, vehicle: Vehicle) -> dict[int, float]:
        """Give the stops whose deliveries no longer fit at the start, and those at which the load
        grows to too much."""
        rules = self.rules
        is_roomy = isinstance(schedule.load, float) and schedule.load <= vehicle.capacities[0]
        if is_roomy and not rules.has_peaks:
            return {}
        route = schedule.stops
        delivered, taken = rules.goods(self.instance.cities)
        is_stop = ~np.isin(route, vehicle.ends.rows)[:, None]
        deliveries = delivered[route] * is_stop
        loads = np.where(deliveries > 0, deliveries.cumsum(axis=0), 0.0)
        if rules.has_peaks:
            grows = (taken[route] > 0) & is_stop
            loads = np.maximum(loads, np.where(grows, self.on_board(route, vehicle), 0.0))
        overloads: dict[int, float] = {}
        for place, dimension in np.argwhere(loads > vehicle.capacities).tolist():
            inputs = (rules.demand, rules.pickup, rules.shipped_amounts, vehicle.capacities)
            over = excess(float(loads[place, dimension]), vehicle.capacities[dimension], *inputs)
            if over > overloads.get(route[place], 0.0):
                overloads[route[place]] = over
        return overloads

    def between_routes(self, schedules: Sequence[Schedule]) -> Iterator[Violation]:
        """Find what is wrong with stops that are tied to others, or to a vehicle."""
        if not (self.rules.pairs or self.rules.vehicles):
            return
        depots = set(self.fleet.depots)
        places = {
            row: (index, place)
            for index, schedule in enumerate(schedules)
            for place, row in enumerate(schedule.stops)
            if row not in depots
        }
        for earlier, later in self.rules.pairs:
            if earlier in places and later in places:
                first_route, first_place = places[earlier]
                index, place = places[later]
                if first_route != index or first_place > place:
                    yield Violation("order", index, later, earlier)
        if any(vehicle.kept for vehicle in self.fleet.kinds):
            yield from self._not_kept(schedules, places)

    def _not_kept(
        self, schedules: Sequence[Schedule], places: dict[int, tuple[int, int]]
    ) -> Iterator[Violation]:
        for kind, vehicle in enumerate(self.fleet.kinds):
            if not (kept := vehicle.kept):
                continue
            own = (one for one in schedules if self.fleet.kind_of(one.vehicle or 0) == kind)
            stops = [row for schedule in own for row in vehicle.ends.inside(schedule.stops)]
            held = set(kept.rows)
            found = [*stops[: len(kept.done)], *(r for r in stops[len(kept.done) :] if r in held)]
            wrong = [
                row for place, row in enumerate(kept.rows) if found[place : place + 1] != [row]
            ]
            if kept.is_finished:
                wrong += [row for row in stops if row not in held]
            if wrong:
                row = wrong[0]
                yield Violation("kept", places.get(row, (NO_ROUTE,))[0], row, len(wrong))
