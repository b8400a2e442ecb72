"""What is to be solved: places, the rules of their stops, vehicles and an objective."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_hdpso.checks import finite_number, one_of, switch
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import Objective
from gpu_hdpso.problem.constraints import OBJECTIVES, Constraints
from gpu_hdpso.problem.encoding.route import Route
from gpu_hdpso.problem.instance import Instance, checked_tours, exact_sum, float_array
from gpu_hdpso.problem.networks.paths import walk_along
from gpu_hdpso.problem.rules import description, visits
from gpu_hdpso.problem.rules.contradictions import contradictions
from gpu_hdpso.problem.rules.pace import time_unit
from gpu_hdpso.problem.rules.visits import Ends
from gpu_hdpso.problem.schedule import Schedule, Violation, schedule_of, violations_in
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.problem.stops import NO_RULES, Stops
from gpu_hdpso.problem.stored import flat_form, stated_form
from gpu_hdpso.problem.vehicle import Vehicle, checked_fleet
from gpu_hdpso.warning import WarningText

ON_A_TOUR = (Vehicle(start=None),)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem:
    """An instance and what is asked of it, in plain numbers. It guesses nothing, and refuses a
    contradiction when it is made. `load_problem` reads one from a file, and `print` describes it.

    Attributes:
        instance: The places and their costs.
        stops: What each place asks of its route.
        vehicles: They must be alike. The default is one, on a closed tour from the first row.
        objective: "total" for the length of all routes, or "longest" for that of the longest.
        time_unit_seconds: The seconds in a unit of time, if that is known. By default times are
            minutes beside lengths with a unit, and in the costs' unit beside travel times.
        has_clock: Whether times are shown as times of day.
    """

    instance: Instance
    stops: Stops
    vehicles: tuple[Vehicle, ...]
    objective: Objective
    time_unit_seconds: float | None
    has_clock: bool
    # The same in the flat form that results store, and that methods read.
    ends: Ends = field(init=False)
    constraints: Constraints | None = field(init=False)
    guesses: tuple[WarningText, ...] = field(init=False, default=())  # by `load_problem`

    def __init__(
        self,
        instance: Instance,
        *,
        stops: Stops = NO_RULES,
        vehicles: Iterable[Vehicle] | None = None,
        objective: Objective = "total",
        time_unit_seconds: float | None = None,
        has_clock: bool = False,
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(
                f"a Problem needs an Instance, as from load, not {shown(instance)}; load_problem "
                "reads both at once"
            )
        if not isinstance(stops, Stops):
            raise InputError(f"stops must be Stops(...), not {shown(stops)}")
        stops.check_rows(instance.cities)
        if vehicles is None:
            fleet = _usual_fleet(stops)
        else:
            fleet = checked_fleet(vehicles, instance.cities)
        vars(self).update(
            instance=instance,
            stops=stops,
            vehicles=fleet,
            objective=one_of("objective", objective, OBJECTIVES),
            has_clock=switch("has_clock", has_clock),
            ends=fleet[0].ends,
        )
        vars(self)["time_unit_seconds"] = self._checked_time_unit(time_unit_seconds)
        vars(self)["constraints"] = self._flat_form()
        self._refuse_contradictions()

    @classmethod
    def from_stored(
        cls, instance: Instance, ends: Ends, constraints: Constraints | None
    ) -> Problem:
        """Make a problem again from its flat form, which was checked when it was first made."""
        problem = object.__new__(cls)
        vars(problem).update(stated_form(ends, constraints))
        vars(problem).update(instance=instance, ends=ends, constraints=constraints)
        return problem

    def with_guesses(self, guesses: Sequence[WarningText]) -> Problem:
        problem = object.__new__(Problem)
        vars(problem).update(vars(self), guesses=tuple(guesses))
        return problem

    def __getstate__(self) -> dict[str, Any]:
        """Keep only what was stated, so that later releases may work the rest out differently."""
        stated = {one.name: getattr(self, one.name) for one in fields(Problem) if one.init}
        return stated | {"guesses": self.guesses}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stated = dict(state)
        vars(self)["guesses"] = stated.pop("guesses")
        Problem.__init__(self, **stated)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        times = (self.time_unit_seconds, self.has_clock)
        return self.instance.fingerprint, self.stops, self.vehicles, self.objective, times

    def __repr__(self) -> str:
        rules = self.constraints.named if self.constraints else []
        asked = ", ".join(rules) or ("an open route" if self.open else "a tour")
        return f"Problem({self.instance!r}, {asked})"

    def __str__(self) -> str:
        return "\n".join(f"{title:<12}{text}" for title, text in self.description())

    def description(self) -> Iterator[tuple[str, str]]:
        instance = self.instance
        yield from description.about_places(instance)
        yield from description.about_routes(instance, self.ends, self.count, list(self.group_rows))
        if self.constraints:
            yield from description.about_rules(instance, self.constraints)
        yield description.about_objective(self.objective)

    def evaluate(self, routes: Iterable[Iterable[int]] | Iterable[int] | Solution) -> Solution:
        """Measure anyone's routes, and list what they break.

        Each route is a list of row numbers, which may leave out a vehicle's start and end. One flat
        list is a tour, or several routes with the start between them. A stop that is missing or
        comes twice is a violation, and only a number that is no row is an InputError.
        """
        given = routes.routes if isinstance(routes, Solution) else routes
        listed = self.listed_routes(given)
        return self.measure(listed, self.misplaced_visits(listed))

    def listed_routes(self, given: Any) -> list[list[int]]:
        routes = visits.listed_routes(given, self.instance.cities, self.ends, self._allows_walks)
        if self.open or not self._group_starts:
            return routes
        return [visits.turned_to(route, self._group_starts) for route in routes]

    def misplaced_visits(self, routes: list[list[int]]) -> list[Violation]:
        """Find what makes routes no solution at all, whatever their times and loads."""
        may_repeat = self._allows_walks
        found = [*visits.misplaced_visits(self.instance, routes, self.ends, self.count, may_repeat)]
        if self.stops.group:
            found += visits.strays(routes, self.ends, self.stops.group)
        if self.start is None and self._group_starts:
            found += visits.wrong_starts(routes, self._group_starts)
        return found

    @property
    def _allows_walks(self) -> bool:
        """With rules, passing a stop could not be told from serving it."""
        return self.revisits and not self.constraints

    @cached_property
    def _group_starts(self) -> set[int]:
        parts = self.parts.items()
        return {self.group_rows[name][part.start] for name, part in parts if part.start is not None}

    def measure(self, routes: list[list[int]], misplaced: Sequence[Violation] = ()) -> Solution:
        """Judge routes that have the form of a result's."""
        violations = tuple(misplaced)
        schedules: tuple[Schedule, ...] = ()
        if rules := self.constraints:
            schedules = tuple(
                schedule_of(self.instance, rules, route, self.open, self.end) for route in routes
            )
            violations += tuple(violations_in(schedules, rules, self.end))
            lengths = [schedule.length for schedule in schedules]
        else:
            lengths = [exact_sum(self._legs(route).tolist()) for route in routes]
        length = exact_sum(lengths)
        value = max(lengths, default=0.0) if self.objective == "longest" else length
        return Solution(
            routes=routes,
            value=math.inf if violations else value,
            length=length,
            route_lengths=lengths,
            schedules=schedules,
            violations=violations,
            forbidden_arcs=self._forbidden_arcs(routes) if math.isinf(length) else (),
        )

    @property
    def warnings(self) -> tuple[WarningText, ...]:
        """What was guessed or left out, in reading the instance and in stating the problem."""
        return (*reading_warnings(self.instance), *self.own_warnings())

    def own_warnings(self) -> list[WarningText]:
        warnings = list(self.guesses)
        if not any(guess.code == "rule-left-out" for guess in warnings):
            warnings += self._rules_left_out()
        if self.stops.group:
            return [*warnings, *(one for part in self.parts.values() for one in part.warnings)]
        for row in dict.fromkeys([self.depot, *self.ends.rows]):
            if self.constraints and self.constraints.demand_at(row):
                name = self.instance.label(row)
                text = f"The demand of {name} is not counted, since routes end there."
                warnings.append(WarningText(text, "unused-input"))
        return warnings

    def _rules_left_out(self) -> list[WarningText]:
        if not (declared := self.instance.declared):
            return []
        kept = (self.constraints or Constraints()).kinds
        if not (left_out := [kind for kind in declared.constraints.kinds if kind not in kept]):
            return []
        text = (
            f"{self.instance.name} asks for {', '.join(left_out)}, which this Problem leaves out. "
            "load_problem keeps what a file asks for."
        )
        return [WarningText(text, "rule-left-out")]

    # What methods, bounds and writers read

    @property
    def open(self) -> bool:
        return self.ends.open

    @property
    def start(self) -> int | None:
        return self.ends.start

    @property
    def end(self) -> int | None:
        return self.ends.end

    @property
    def count(self) -> int:
        return sum(vehicle.count for vehicle in self.vehicles)

    @property
    def most_routes(self) -> int:
        """The number of vehicles that could have a stop."""
        return (self.constraints and self.constraints.routes) or 1

    @property
    def has_rules(self) -> bool:
        """Whether more is asked than one shortest route."""
        return bool(self.constraints and self.constraints.named)

    @property
    def revisits(self) -> bool:
        """Whether a route may pass through a place again."""
        return self.instance.network.revisits

    @property
    def nodes(self) -> int:
        """The size of its cycle, which includes an open route's dummy city."""
        return self.instance.cities + self.open

    @property
    def depot(self) -> int:
        """The row from which routes leave, unless an open route may begin anywhere."""
        return self.start or 0

    @cached_property
    def stop_rows(self) -> list[int]:
        """The rows that are neither the depot nor a fixed end."""
        ends = (self.depot, self.end)
        return [row for row in range(self.instance.cities) if row not in ends]

    @cached_property
    def group_rows(self) -> dict[str, list[int]]:
        group = self.stops.group
        return visits.rows_by_group(self.instance, self.ends, group) if group else {}

    @cached_property
    def parts(self) -> dict[str, Problem]:
        """A problem of its own for each group."""
        parts = {}
        for name, rows in self.group_rows.items():
            try:
                parts[name] = self._part(name, rows)
            except InputError as error:
                raise InputError(f"the route of {shown(name)}: {error}") from None
        return parts

    def _part(self, name: str, rows: list[int]) -> Problem:
        stops = self.stops.subset(rows)
        vehicle = self.vehicles[0]
        end = vehicle.end if self.end is None else rows.index(self.end)
        start = None if self.start is None else rows.index(self.start)
        limits = (stops.windows, stops.after, vehicle.shift, vehicle.capacity)
        if start is None and any(limit is not None for limit in limits):
            start = 1 if end == 0 else 0  # the group's first row
        return Problem(
            self.instance.subset(rows, name),
            stops=stops,
            vehicles=[replace(vehicle, start=start, end=end, count=1)],
            time_unit_seconds=self.time_unit_seconds,
            has_clock=self.has_clock,
        )

    def route(self, directed: bool | None = None) -> Route:
        """Restate it as a cycle with locked edges, which is what searches and bounds work on."""
        return Route.of(self.instance, self.open, self.start, self.end, directed)

    def permutation(self, tour: ArrayLike) -> list[int]:
        """Give the tour as row numbers, and refuse it unless it has each city once."""
        return self.permutations(float_array(tour, "a tour")[None])[0].tolist()

    def permutations(self, tours: np.ndarray) -> np.ndarray:
        """Do the same for rows of tours. They may repeat their first city at the end, as many
        programs write a closed tour."""
        cities = self.instance.cities
        if tours.shape[1:] == (cities + 1,) and (tours[:, 0] == tours[:, -1]).all():
            tours = tours[:, :-1]
        return checked_tours(tours, cities)

    def path(self, route: list[int]) -> list[int]:
        """Give the stops in order, and on a closed route the first again."""
        return route if self.open else route + route[:1]

    def arcs(self, route: list[int]) -> list[tuple[int, int]]:
        return list(pairwise(self.path(route)))

    def walk(self, route: list[int]) -> list[int] | None:
        """Give every place that is passed, as a row or as a street network's own node. It is None
        if places are not revisited."""
        return walk_along(self.instance, self.path(route)) if self.revisits else None

    def length(self, tour: ArrayLike) -> float:
        """A tour that uses a forbidden arc is infinitely long."""
        return self.instance.tour_length(tour, self.open)

    def _legs(self, route: list[int]) -> np.ndarray:
        path = np.array(self.path(route), int)
        return self.instance.distances(path[:-1], path[1:])

    def _forbidden_arcs(self, routes: list[list[int]]) -> tuple[tuple[int, int], ...]:
        found = []
        for route in routes:
            arcs = self.arcs(route)
            found += [arcs[leg] for leg in np.flatnonzero(np.isinf(self._legs(route)))]
        return tuple(found)

    # Checks, when it is made

    def _checked_time_unit(self, seconds: float | None) -> float | None:
        if seconds is not None and finite_number("time_unit_seconds", seconds) <= 0:
            raise InputError(f"time_unit_seconds must be more than 0, not {seconds}")
        vehicle = self.vehicles[0]
        times = (self.stops.windows, self.stops.service, vehicle.shift, vehicle.speed)
        if all(one is None for one in times):
            return seconds
        return time_unit(self.instance, vehicle.speed, seconds and float(seconds))

    def _flat_form(self) -> Constraints | None:
        routes = self.count
        if routes > 1 and not self.stops.group:
            routes = min(routes, max(len(self.stop_rows), 1))
        return flat_form(
            self.instance,
            self.stops,
            self.vehicles[0],
            routes,
            self.objective,
            self.time_unit_seconds,
            self.has_clock,
        )

    def _refuse_contradictions(self) -> None:
        instance = self.instance
        if self.vehicles[0].capacity is not None and self.stops.demand is None:
            raise InputError("a capacity needs --demand, which may be 1 to count the stops")
        if self.stops.group:
            self._refuse_contradictions_in_groups(self.stops.group)
            return
        if instance.network.dead_end and not self.open and self.most_routes == 1:
            raise InputError(
                f"{instance.name} has no closed tour, since {instance.network.dead_end}; "
                "an --open route may exist"
            )
        if instance.fixed_edges or self.open:
            self.route()
        if self.constraints and self.has_rules:
            if self.start is None:
                raise InputError(f"with {self.constraints.named[0]}, a vehicle needs a start")
            causes = contradictions(instance, self.constraints, self.start, self.end)
            if cause := next(causes, None):
                raise InputError(cause)

    def _refuse_contradictions_in_groups(self, group: Sequence[str | None]) -> None:
        if self.instance.fixed_edges:
            raise InputError("an instance with fixed edges cannot be divided into groups")
        if self.objective != "total":
            raise InputError("each group's route is made as short as it can be, so that is 'total'")
        if self.count != len(self.parts):
            raise InputError(
                f"{len(self.parts):,} groups need as many vehicles, and there are {self.count:,}"
            )
        for earlier, later in self.stops.after or ():
            is_between_stops = earlier not in self.ends.rows and later not in self.ends.rows
            if is_between_stops and group[earlier] != group[later]:
                first, second = map(self.instance.label, (earlier, later))
                raise InputError(f"{second} cannot follow {first}, which is in another group")


def reading_warnings(instance: Instance) -> list[WarningText]:
    """Give the warnings about how an instance was read, as a result words them."""
    return [warning.reworded(f"{instance.name}: {warning}.") for warning in instance.warnings]


def _usual_fleet(stops: Stops) -> tuple[Vehicle, ...]:
    if stops.group:
        return (Vehicle(start=None, count=max(len(set(stops.group) - {None}), 1)),)
    needs_start = stops.windows is not None or stops.after
    return (Vehicle(),) if needs_start else ON_A_TOUR
