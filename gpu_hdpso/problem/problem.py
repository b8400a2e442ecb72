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
from gpu_hdpso.problem.constraints import NO_CONSTRAINTS, OBJECTIVES, Constraints
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import Fleet, fleet_of
from gpu_hdpso.problem.instance import Instance, checked_tours, exact_sum, float_array
from gpu_hdpso.problem.networks.paths import walk_along
from gpu_hdpso.problem.rules import assignment, description, unserved, visits
from gpu_hdpso.problem.rules.allowed import required_stops, tied_groups
from gpu_hdpso.problem.rules.contradictions import contradictions
from gpu_hdpso.problem.rules.judging import Judge
from gpu_hdpso.problem.rules.pace import time_unit
from gpu_hdpso.problem.rules.unused import unused_rules
from gpu_hdpso.problem.schedule import NO_ROUTE, Schedule, Violation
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
        vehicles: The default is one, on a closed tour from the first row. Their starts and ends are
            no stops.
        objective: "total" for the costs of all vehicles, which by default are their lengths;
            "longest" for the length of the longest route; "duration" for the sum of the working
            times; or "vehicles" for their number. The prizes that are lost are added to each, and
            the shorter routes win a tie.
        drop: Whether a stop with no prize may be left out too. As few as possible are, whatever
            that costs.
        time_unit_seconds: The seconds in a unit of time, if that is known. By default times are
            minutes beside lengths with a unit, and in the costs' unit beside travel times.
        has_clock: Whether times are shown as times of day.
    """

    instance: Instance
    stops: Stops
    vehicles: tuple[Vehicle, ...]
    objective: Objective
    drop: bool
    time_unit_seconds: float | None
    has_clock: bool
    # The same in the flat form that results store, and that methods read.
    ends: Ends = field(init=False)  # of the first vehicle
    constraints: Constraints | None = field(init=False)
    guesses: tuple[WarningText, ...] = field(init=False, default=())  # by `load_problem`

    def __init__(
        self,
        instance: Instance,
        *,
        stops: Stops = NO_RULES,
        vehicles: Iterable[Vehicle] | None = None,
        objective: Objective = "total",
        drop: bool = False,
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
            fleet = _usual_fleet(stops, drop or objective in ("duration", "vehicles"))
        else:
            fleet = checked_fleet(vehicles, instance.cities)
        vars(self).update(
            instance=instance,
            stops=stops,
            vehicles=fleet,
            objective=one_of("objective", objective, OBJECTIVES),
            drop=switch("drop", drop),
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
        asked = (self.stops, self.vehicles, self.objective, self.drop)
        return self.instance.fingerprint, asked, times

    def __repr__(self) -> str:
        rules = self.constraints.named if self.constraints else []
        asked = ", ".join(rules) or ("an open route" if self.open else "a tour")
        return f"Problem({self.instance!r}, {asked})"

    def __str__(self) -> str:
        return "\n".join(f"{title:<12}{text}" for title, text in self.description())

    def description(self) -> Iterator[tuple[str, str]]:
        instance = self.instance
        yield from description.about_places(instance)
        if self.has_own_vehicles:
            yield from description.about_vehicles(instance, self.judge.rules, self.fleet)
        else:
            groups = list(self.group_rows)
            yield from description.about_routes(instance, self.ends, self.count, groups)
        if self.constraints:
            yield from description.about_rules(instance, self.constraints)
        yield description.about_objective(self.judge.rules)

    def evaluate(
        self,
        routes: Iterable[Iterable[int]] | Iterable[int] | Solution,
        vehicles: Iterable[int] | None = None,
    ) -> Solution:
        """Measure anyone's routes, and list what they break.

        Each route is a list of row numbers, which may leave out a vehicle's start and end. One flat
        list is a tour, or several routes with the start between them. A stop that is missing or
        comes twice is a violation, and only a number that is no row is an InputError.

        `vehicles` has the number of each route's vehicle. Without it, unlike vehicles are taken in
        turn if a route is empty, and are otherwise matched to the routes that suit them best.
        """
        if hasattr(routes, "routes"):  # a Solution or a Result
            if vehicles is None and self.has_own_vehicles:
                vehicles = getattr(routes, "vehicles", None)
            routes = routes.routes
        listed, numbers = self.listed_routes(routes, vehicles)
        return self.measure(listed, numbers, self.misplaced_visits(listed, numbers))

    def listed_routes(self, given: Any, vehicles: Any = None) -> tuple[list[list[int]], list[int]]:
        """Put routes into the form of a result's, and give their vehicles."""
        starts = () if self._allows_walks else self.fleet.starts
        routes = visits.given_routes(given, self.instance.cities, starts)
        if self.has_own_vehicles:
            return assignment.assigned(self.judge, routes, vehicles)
        has_stops = self.judge.rules.has_optional_stops and bool(self.stop_rows)
        used = visits.used_routes(routes, self.ends, has_stops)
        numbers = list(range(len(used)))
        if vehicles is not None:
            given_numbers = assignment.checked_numbers(vehicles, len(routes), self.fleet)
            numbers = [given_numbers[index] if routes else 0 for index in used]
        if self.open or not self._group_starts:
            return list(used.values()), numbers
        return [visits.turned_to(route, self._group_starts) for route in used.values()], numbers

    def misplaced_visits(self, routes: list[list[int]], vehicles: Sequence[int]) -> list[Violation]:
        """Find what makes routes no solution at all, whatever their times and loads."""
        may_repeat = self._allows_walks
        found = [*visits.misplaced_visits(self.instance, routes, vehicles, self.fleet, may_repeat)]
        found += [Violation("missing", NO_ROUTE, row, 1) for row in self._missing(routes)]
        if self.stops.group:
            found += visits.strays(routes, self.ends, self.stops.group)
        if self.start is None and self._group_starts:
            found += visits.wrong_starts(routes, self._group_starts)
        return found

    def _unserved(self, routes: list[list[int]]) -> list[int]:
        visited = {row for route in routes for row in route}.union(self.fleet.depots)
        return [row for row in range(self.instance.cities) if row not in visited]

    def _missing(self, routes: list[list[int]]) -> list[int]:
        """Give the stops that are left out, though they or those tied to them must be served."""
        left_out = set(self._unserved(routes))
        if not left_out:
            return []
        is_required = self.is_required.copy()
        for group in self.tied_groups:
            is_required[group] |= not left_out.issuperset(group)
        return sorted(row for row in left_out if is_required[row])

    @property
    def _allows_walks(self) -> bool:
        """With rules, passing a stop could not be told from serving it."""
        return self.revisits and not self.constraints

    @cached_property
    def _group_starts(self) -> set[int]:
        parts = self.parts.items()
        return {self.group_rows[name][part.start] for name, part in parts if part.start is not None}

    def measure(
        self,
        routes: list[list[int]],
        vehicles: Sequence[int] | None = None,
        misplaced: Sequence[Violation] = (),
    ) -> Solution:
        """Judge routes that have the form of a result's. By default vehicles take them in turn."""
        numbers = list(range(len(routes)) if vehicles is None else vehicles)
        violations = tuple(misplaced)
        schedules: tuple[Schedule, ...] = ()
        if self.constraints:
            judge = self.judge
            schedules, broken = judge.schedules(routes, numbers)
            violations += (*broken, *judge.between_routes(schedules))
            lengths = [schedule.length for schedule in schedules]
        else:
            lengths = [exact_sum(self._legs(route).tolist()) for route in routes]
        length = exact_sum(lengths)
        may_lack = misplaced or (self.constraints and self.constraints.has_optional_stops)
        left_out = self._unserved(routes) if may_lack else []
        is_feasible = not violations and length < math.inf
        return Solution(
            routes=routes,
            value=self._value(schedules, length, left_out) if is_feasible else math.inf,
            length=length,
            route_lengths=lengths,
            schedules=schedules,
            violations=violations,
            forbidden_arcs=self._forbidden_arcs(routes, numbers) if math.isinf(length) else (),
            vehicles=numbers,
            unserved=left_out,
        )

    def _value(self, schedules: Sequence[Schedule], length: float, left_out: list[int]) -> float:
        if not self.constraints:
            return length
        match self.objective:
            case "longest":
                parts = [max((one.length for one in schedules), default=0.0)]
            case "duration":
                parts = [one.duration for one in schedules]
            case "vehicles":
                parts = [float(len(schedules))]
            case _:
                parts = [one.cost or 0.0 for one in schedules]
        return exact_sum([*parts, self.lost_prizes(left_out)])

    def lost_prizes(self, rows: list[int]) -> float:
        prizes = [] if self.stops.prize is None else self.stops.prize[rows].tolist()
        return math.fsum(filter(math.isfinite, prizes))

    def unserved_reasons(self, solution: Solution) -> dict[int, str]:
        """Say of each stop that a solution leaves out why that is."""
        if not solution.unserved:
            return {}
        return unserved.reasons(self.judge, solution.schedules, solution.unserved)

    def on_board(self, schedule: Schedule) -> np.ndarray:
        """Give the load as the vehicle leaves each row of a route, with a column per dimension."""
        return self.judge.on_board(schedule.stops, self.fleet[schedule.vehicle or 0])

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
        if self.constraints:
            warnings += unused_rules(self.instance, self.constraints, self.fleet)
        return warnings

    def _rules_left_out(self) -> list[WarningText]:
        if not (declared := self.instance.declared):
            return []
        kept = (self.constraints or NO_CONSTRAINTS).kinds_in_any_form
        asked = declared.constraints.kinds_in_any_form
        if not (left_out := [kind for kind in asked if kind not in kept]):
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

    @cached_property
    def fleet(self) -> Fleet:
        return fleet_of(self.vehicles)

    @property
    def count(self) -> int:
        return self.fleet.count

    @property
    def has_own_vehicles(self) -> bool:
        """Whether it matters which vehicle drives a route."""
        return bool(self.constraints and self.constraints.vehicles)

    @property
    def judge(self) -> Judge:
        return Judge(self.instance, self.constraints or NO_CONSTRAINTS, self.fleet)

    @cached_property
    def tied_groups(self) -> list[list[int]]:
        return tied_groups(self.judge.rules, self.fleet)

    @cached_property
    def kept_rows(self) -> set[int]:
        return {row for vehicle in self.vehicles if vehicle.kept for row in vehicle.kept.rows}

    def stops_by_vehicle(self, first_tour: Iterable[Any]) -> list[list[int]]:
        """Give the stops of each vehicle in turn, from that form or from a plain tour."""
        items = list(first_tour)
        if items and not np.ndim(items[0]):
            tour = list(map(int, items))
            items = [tour if self.open else visits.turned_to(tour, {self.depot})]
        is_stop = set(self.stop_rows)
        return [[row for row in stops if row in is_stop] for stops in items]

    @property
    def is_required(self) -> np.ndarray:
        """Whether each row is a stop that must be served."""
        return required_stops(self.constraints or NO_CONSTRAINTS, self.fleet, self.instance.cities)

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
        """The rows at which no route begins or ends."""
        depots = set(self.fleet.depots)
        if self.start is None and not self.open:
            depots.add(0)  # from which a tour is told
        return [row for row in range(self.instance.cities) if row not in depots]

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
        limits = (stops.windows, stops.after, stops.shipments, vehicle.shift, vehicle.capacity)
        if start is None and any(limit is not None for limit in limits):
            start = 1 if end == 0 else 0  # the group's first row
        return Problem(
            self.instance.subset(rows, name),
            stops=stops,
            vehicles=[replace(vehicle, start=start, end=end, count=1)],
            time_unit_seconds=self.time_unit_seconds,
            has_clock=self.has_clock,
        )

    def route(self, directed: bool | None = None) -> CycleForm:
        """Restate it as a cycle with locked edges, which is what searches and bounds work on."""
        return CycleForm.of(self.instance, self.open, self.start, self.end, directed)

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

    def path(self, route: list[int], vehicle: int = 0) -> list[int]:
        """Give the stops in order, and on a closed route the first again."""
        return self.fleet[vehicle].ends.path(route)

    def arcs(self, route: list[int], vehicle: int = 0) -> list[tuple[int, int]]:
        return list(pairwise(self.path(route, vehicle)))

    def walk(self, route: list[int], vehicle: int = 0) -> list[int] | None:
        """Give every place that is passed, as a row or as a street network's own node. It is None
        if places are not revisited."""
        return walk_along(self.instance, self.path(route, vehicle)) if self.revisits else None

    def length(self, tour: ArrayLike) -> float:
        """A tour that uses a forbidden arc is infinitely long."""
        return self.instance.tour_length(tour, self.open)

    def _legs(self, route: list[int], vehicle: int = 0) -> np.ndarray:
        path = np.array(self.path(route, vehicle), int)
        return self.instance.distances(path[:-1], path[1:])

    def _forbidden_arcs(
        self, routes: list[list[int]], vehicles: list[int]
    ) -> tuple[tuple[int, int], ...]:
        found = []
        for route, vehicle in zip(routes, vehicles, strict=True):
            arcs = self.arcs(route, vehicle)
            found += [arcs[leg] for leg in np.flatnonzero(np.isinf(self._legs(route, vehicle)))]
        return tuple(found)

    # Checks, when it is made

    def _checked_time_unit(self, seconds: float | None) -> float | None:
        if seconds is not None and finite_number("time_unit_seconds", seconds) <= 0:
            raise InputError(f"time_unit_seconds must be more than 0, not {seconds}")
        has_times = self.stops.windows is not None or self.stops.service is not None
        has_times |= self.objective == "duration"
        if has_times or any(one.is_timed or one.speed for one in self.vehicles):
            for speed in {vehicle.speed for vehicle in self.vehicles}:
                seconds = time_unit(self.instance, speed, seconds and float(seconds))
        return seconds

    def _flat_form(self) -> Constraints | None:
        routes = self.count
        if routes > 1 and not self.stops.group:
            depots = len(self.fleet.depots) or 1 - self.open
            routes = min(routes, max(self.instance.cities - depots, 1))
        return flat_form(
            self.instance,
            self.stops,
            self.vehicles,
            routes=routes,
            objective=self.objective,
            drop=self.drop,
            unit_seconds=self.time_unit_seconds,
            has_clock=self.has_clock,
        )

    def _refuse_contradictions(self) -> None:
        instance = self.instance
        if self.stops.group:
            self._refuse_contradictions_in_groups(self.stops.group)
            return
        is_one_tour = self.most_routes == 1 and not self.judge.rules.has_optional_stops
        if instance.network.dead_end and not self.open and is_one_tour:
            raise InputError(
                f"{instance.name} has no closed tour, since {instance.network.dead_end}; "
                "an --open route may exist"
            )
        if instance.fixed_edges or self.open:
            self.route()
        if self.constraints and self.has_rules:
            if any(vehicle.ends == (False, None, None) for vehicle in self.vehicles):
                raise InputError(f"with {self.constraints.named[0]}, a vehicle needs a start")
            causes = contradictions(instance, self.constraints, self.fleet, self.is_required)
            if cause := next(causes, None):
                raise InputError(cause)

    def _refuse_contradictions_in_groups(self, group: Sequence[str | None]) -> None:
        if self.instance.fixed_edges:
            raise InputError("an instance with fixed edges cannot be divided into groups")
        if self.has_own_vehicles or self.judge.rules.has_optional_stops or self.stops.skills:
            raise InputError(
                "groups need vehicles that are alike, and all their stops are served; to tie stops "
                "to vehicles, give both skills"
            )
        if self.objective != "total":
            raise InputError("each group's route is made as short as it can be, so that is 'total'")
        if self.count != len(self.parts):
            raise InputError(
                f"{len(self.parts):,} groups need as many vehicles, and there are {self.count:,}"
            )
        for earlier, later in self.judge.rules.pairs:
            is_between_stops = earlier not in self.ends.rows and later not in self.ends.rows
            if is_between_stops and group[earlier] != group[later]:
                first, second = map(self.instance.label, (earlier, later))
                raise InputError(f"{second} cannot follow {first}, which is in another group")


def reading_warnings(instance: Instance) -> list[WarningText]:
    """Give the warnings about how an instance was read, as a result words them."""
    return [warning.reworded(f"{instance.name}: {warning}.") for warning in instance.warnings]


def _usual_fleet(stops: Stops, has_own_aim: bool) -> tuple[Vehicle, ...]:
    if stops.group:
        return (Vehicle(start=None, count=max(len(set(stops.group) - {None}), 1)),)
    rules = (stops.windows, stops.after, stops.shipments, stops.prize)
    needs_start = has_own_aim or any(rule is not None for rule in rules)
    return (Vehicle(),) if needs_start else ON_A_TOUR
