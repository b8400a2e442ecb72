"""The runs of one solve, as the writers need them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.description import load_text
from gpu_hdpso.problem.schedule import Schedule, violation_text
from gpu_hdpso.search.result import AS_READ, Result, best_of
from gpu_hdpso.writers.escaping import length_text

MOST_DECIMALS = 6


class Step(NamedTuple):
    city: int
    leg: float  # to the next step; 0 at the end of an open route
    is_stop: bool  # and not a place that the route only passes through
    route: int  # its index
    order: int  # among the stops of its route, from 1; or 0 if it is only passed
    total: float  # the route's length up to the next step
    # The rest are known only with rules.
    arrival: float | None = None
    wait: float | None = None
    load: float | None = None  # of the route's stops so far
    fault: str = ""
    number: int = 0  # among the stops of its route that are no start or end
    on_board: Sequence[float] = ()  # when it is left, in each dimension
    break_begins: float | None = None  # if the break follows it


@dataclass(frozen=True)
class Outcome:
    instance: Instance
    results: Sequence[Result]
    is_rounded: bool = False  # whether lengths are told as a person would

    @cached_property
    def best(self) -> Result:
        return best_of(self.results)

    @cached_property
    def problem(self) -> Problem:
        return self.best.settings.problem(self.instance)

    @property
    def seconds(self) -> float:
        return sum(result.seconds for result in self.results)

    @property
    def optimum(self) -> float | None:
        return optimum_of(self.problem)

    def with_unit(self, length: float) -> str:
        unit = self.instance.unit if math.isfinite(length) else None
        return self.length_text(length) + (f" {unit}" if unit else "")

    def length_text(self, length: float) -> str:
        is_plain = self.is_rounded and self.decimals is not None and abs(length) < 1e15
        return f"{length:,.{self.decimals}f}" if is_plain else length_text(length)

    @cached_property
    def decimals(self) -> int | None:
        """Give the number of decimals with which a usual leg has two digits that count. It is None
        if it is too small."""
        legs = [abs(step.leg) for step in self.steps if 0 < abs(step.leg) < math.inf]
        if all(leg.is_integer() for leg in legs):
            return 0
        decimals = max(1 - math.floor(math.log10(np.median(legs))), 0)
        return decimals if decimals <= MOST_DECIMALS else None

    @property
    def verdict(self) -> str:
        """Give what certifying showed, in words, or "" if there was none."""
        best = self.best
        if best.lower_bound is None or best.optimal:
            return "proved shortest" if best.optimal else ""
        if best.lower_bound == math.inf:
            return "proved to have no route without a forbidden arc"
        if (gap := best.max_gap_percent) is None:
            exact = replace(self, is_rounded=False)
            return f"no route is shorter than {exact.with_unit(best.lower_bound)}"
        # Rounded up, to two digits, so that it stays true.
        digits = max(0, 1 - math.floor(math.log10(max(gap, 1e-9))))
        most = math.ceil(gap * 10**digits) / 10**digits
        return f"at most {most:.{digits}f}% longer than the shortest"

    @property
    def headline(self) -> str:
        text = ", ".join(filter(None, (self._lengths, self.verdict)))
        if self.best.violations:
            text = f"NOT ALL RULES ARE KEPT. {text}"
        return f"{text} {AS_READ}" if self.best.reading_in_doubt else text

    @property
    def _lengths(self) -> str:
        best = self.best
        lengths = best.route_lengths
        text = self.with_unit(best.length)
        if len(lengths) != 1:
            text += f" in {len(lengths):,} routes"
        if len(lengths) > 1:
            text += f", the longest {self.with_unit(max(lengths))}"
        if best.feasible and (value := value_text(self.problem, best.value)):
            text += f", {value}"
        if best.unserved:
            count = len(best.unserved)
            text += f", with {count:,} {'stop' if count == 1 else 'stops'} LEFT OUT"
        return text

    @cached_property
    def reasons(self) -> dict[int, str]:
        """Why each stop that is left out is."""
        return self.problem.unserved_reasons(self.best.solution)

    @cached_property
    def on_no_route(self) -> dict[int, str]:
        """The same, and the ends of the vehicles that stay, so that a table loses no row."""
        visited = {row for route in self.best.routes for row in route}
        idle = [row for row in self.problem.fleet.depots if row not in visited]
        return self.reasons | dict.fromkeys(idle, "no vehicle that is used starts or ends there")

    @cached_property
    def paths(self) -> list[list[int]]:
        """For each route these are all places passed, and on a closed one the first again."""
        problem = self.problem
        driven = list(zip(self.best.routes, self.best.vehicles, strict=True))
        if self.instance.network.roads:  # whose other nodes are no rows
            return [problem.path(*route) for route in driven]
        return [problem.walk(*route) or problem.path(*route) for route in driven]

    def is_open(self, index: int) -> bool:
        return self.problem.fleet[self.vehicles[index]].ends.open

    @cached_property
    def vehicles(self) -> list[int]:
        return self.best.vehicles

    def stop_count(self, index: int) -> int:
        return stop_count(self.problem, self.best.schedules[index])

    def legs_between_stops(self, stops: list[int], vehicle: int) -> list[float]:
        """Give the length from each stop to the next, which is 0 at the end of an open route."""
        following = [*self.problem.path(stops, vehicle), stops[-1]][1 : len(stops) + 1]
        return self.instance.distances(stops, following).tolist()

    @cached_property
    def lines(self) -> list[np.ndarray]:
        """The points through which each route is drawn, along the streets if any."""
        points = self.instance.map_points
        roads = self.instance.network.roads
        assert points is not None
        if roads is None or roads.points is None:
            return [points[path] for path in self.paths]
        return [
            roads.line_along(roads.nodes_along(one, self.instance.numbers)) for one in self.paths
        ]

    @property
    def has_passing_steps(self) -> bool:
        return self.problem.revisits and not self.instance.network.roads

    def walk_labels(self, walk: Sequence[Any]) -> list[str]:
        return list(map(str if self.instance.network.roads else self.instance.label, walk))

    @cached_property
    def steps(self) -> list[Step]:
        """The paths one after another, each without its return to the start."""
        return [step for route in range(len(self.paths)) for step in self._steps_of(route)]

    def route_name(self, index: int) -> str:
        if self.best.route_names:
            return self.best.route_names[index]
        return route_name(self.problem, index, self.vehicles[index])

    def route_summary(self, index: int) -> str:
        schedule = self.best.schedules[index]
        return route_summary(self.problem, schedule, self.with_unit(schedule.length))

    def _steps_of(self, index: int) -> Iterator[Step]:
        path = self.paths[index]
        stops = self.best.schedules[index].stops if self.best.schedules else self.best.tour
        facts = self._facts(index)
        legs = self.instance.distances(path, path[1:] + path[-1:]).tolist()
        made = 0
        total = 0.0
        for city, leg in zip(path[: None if self.is_open(index) else -1], legs, strict=False):
            is_stop = made < len(stops) and city == stops[made]
            total = total + leg
            known = facts[made] if is_stop and facts else ()
            made += is_stop
            yield Step(city, leg, is_stop, index, made if is_stop else 0, total, *known)

    def _facts(self, index: int) -> list[tuple[Any, ...]]:
        """Give the fields of a Step that rules fill, for each stop of a route."""
        if (rules := self.problem.constraints) is None:
            return []
        schedule = self.best.schedules[index]
        stops = schedule.stops
        faults = defaultdict(list)
        for violation in self.best.violations:
            if violation.route == index:
                faults[violation.city].append(violation_text(violation, self.instance, rules))
        ends = self.problem.fleet[self.vehicles[index]].ends.rows
        loads = accumulate(0 if city in ends else rules.demand_at(city) for city in stops)
        texts = ("; ".join(faults[city]) for city in stops)
        counts = accumulate(int(city not in ends) for city in stops)
        numbers = (0 if city in ends else count for city, count in zip(stops, counts, strict=True))
        on_board = (
            self.problem.on_board(schedule).tolist() if rules.dimensions else [()] * len(stops)
        )
        breaks = [
            schedule.break_begins if place == schedule.break_after else None
            for place in range(len(stops))
        ]
        times = (schedule.arrivals, schedule.waits)
        return list(zip(*times, loads, texts, numbers, on_board, breaks, strict=True))


def optimum_of(problem: Problem) -> float | None:
    given = problem.instance.provenance.optimum
    if given or problem.has_rules:  # a published one is that of a plain tour
        return given
    return known_optimum(problem.instance.fingerprint, problem.open)


def value_text(problem: Problem, value: float) -> str:
    """Say what the objective comes to, unless that is a length or a count that is told anyway."""
    rules = problem.judge.rules
    if problem.objective == "duration" and rules.prize is None:
        return f"a working time of {rules.duration_text(value)}"
    amount = f"{round(value, 4) or value:,.10g}"
    if rules.prize is not None:
        return f"a value of {amount} with the prizes lost"
    return f"a cost of {amount}" if rules.has_costs and problem.objective == "total" else ""


def route_name(problem: Problem, index: int, vehicle: int) -> str:
    return problem.fleet.name(vehicle) if problem.has_own_vehicles else f"Route {index + 1}"


def stop_count(problem: Problem, schedule: Schedule) -> int:
    ends = problem.fleet[schedule.vehicle or 0].ends.rows
    return sum(city not in ends for city in schedule.stops)


def route_summary(problem: Problem, schedule: Schedule, length: str) -> str:
    """Say in a few words how long a route is, what it carries, and when it leaves and ends."""
    rules = problem.judge.rules
    stops = stop_count(problem, schedule)
    words = [f"{stops:,} {'stop' if stops == 1 else 'stops'}", length]
    if rules.has_peaks and rules.dimensions:
        words.append(f"at most {load_text(problem.on_board(schedule).max(axis=0))} on board")
    elif schedule.load is not None:
        words.append(f"load {load_text(schedule.load)}")
    if rules.is_timed and schedule.departure is not None:
        words.append(f"leaves at {rules.time_text(schedule.departure)}")
    if schedule.break_begins is not None:
        words.append(f"break at {rules.time_text(schedule.break_begins)}")
    if rules.has_times:
        words.append(f"ends at {rules.time_text(schedule.ends)}")
    return ", ".join(words)


def json_length(length: float) -> float | None:
    """JSON has no infinity, and whole lengths read better without ".0"."""
    if not math.isfinite(length):
        return None
    return int(length) if length.is_integer() and abs(length) < 2**53 else length
