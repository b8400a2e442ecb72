"""Find the rows of an instance that the stops of a file's routes stand for."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import loose_spelling
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.warning import WarningText

MOST_NAMED_VEHICLES = 100_000


class Visit(NamedTuple):
    """A stop as a file tells it. A label beats a row, since the input may have been sorted."""

    row: int | None = None
    label: str = ""
    line: int | None = None
    # How unlike a row it is in all else, which tells stops of one name apart.
    difference: Callable[[int], float] | None = None
    vehicle: int | str | None = None  # of its route, by number from 0 or by name

    @property
    def place(self) -> str:
        return f" on line {self.line}" if self.line else ""


Plan = Sequence[Sequence[Visit]]


class Matched(NamedTuple):
    routes: list[list[int]]
    vehicles: list[int] | None  # if the plan names them
    gone: int  # how many of its stops are no longer there


def on_vehicles(plan: Plan, vehicles: Sequence[Any] | None) -> Plan:
    if not isinstance(vehicles, Sequence) or len(vehicles) != len(plan):
        return plan
    pairs = zip(plan, vehicles, strict=True)
    return [[visit._replace(vehicle=vehicle) for visit in route] for route, vehicle in pairs]


def spelling(label: str) -> str:
    """Leave out what our writers change in a name: spaces, controls and a formula's guard."""
    letters = (letter for letter in label if letter.isprintable() and letter not in " \ufffd")
    return loose_spelling("".join(letters).removeprefix("'"))


class Matcher:
    """Matches the visits of one plan to rows."""

    def __init__(
        self, problem: Problem, warnings: list[WarningText], may_have_changed: bool = False
    ) -> None:
        """With `may_have_changed`, a stop or a vehicle that is not there is no error."""
        self.may_have_changed = may_have_changed
        self.problem = problem
        self.warnings = warnings
        self.used: set[int] = set()
        self.rows_by_label: dict[str, list[int]] = defaultdict(list)

    def routes(self, plan: Plan) -> Matched:
        instance = self.problem.instance
        if any(visit.label for route in plan for visit in route):
            for row in range(instance.cities):
                self.rows_by_label[spelling(instance.label(row))].append(row)
        visits = sum(map(len, plan))
        if self.may_have_changed:
            plan = [[visit for visit in route if self._is_there(visit)] for route in plan]
            if visits and not any(plan):
                raise InputError("no stop of the initial plan has the name or the id of one here")
        gone = visits - sum(map(len, plan))
        if not any(route and route[0].vehicle is not None for route in plan):
            return Matched([self._route(route, 0) for route in plan], None, gone)
        numbers = self._vehicle_numbers()
        numbered = [(route, self._vehicle(route[0], numbers)) for route in plan if route]
        known = [(route, number) for route, number in numbered if number is not None]
        routes = [self._route(route, number) for route, number in known]
        return Matched(routes, [number for _, number in known], gone)

    def _is_there(self, visit: Visit) -> bool:
        return not visit.label or spelling(visit.label) in self.rows_by_label

    def _vehicle_numbers(self) -> dict[str, list[int]]:
        """Vehicles that share a name are taken in turn."""
        fleet = self.problem.fleet
        numbers = defaultdict(list)
        for number in range(min(fleet.count, MOST_NAMED_VEHICLES)):
            numbers[spelling(fleet.name(number))].append(number)
        return numbers

    def _vehicle(self, visit: Visit, numbers: dict[str, list[int]]) -> int | None:
        given = visit.vehicle
        if isinstance(given, str) and (own := numbers.get(spelling(given))):
            return own.pop(0) if own[1:] else own[0]
        if isinstance(given, int) and 0 <= given < self.problem.count:
            return given
        name = given if isinstance(given, str) else f"number {(given or 0) + 1}"
        if not self.may_have_changed:
            raise InputError(f"the vehicle {shown(name)}{visit.place} is not in the fleet")
        text = f"The vehicle {shown(name)} is not in the fleet, so its stops are planned anew."
        self.warnings.append(WarningText(text, "changed-initial-tour"))
        return None

    def _route(self, visits: Sequence[Visit], vehicle: int) -> list[int]:
        ends = self.problem.fleet[vehicle].ends
        expected = {len(visits) - 1: ends.end, 0: ends.start}
        rows = []
        for place, visit in enumerate(visits):
            rows.append(self._row(visit, expected.get(place)))
            self.used.add(rows[-1])
        return rows

    def _row(self, visit: Visit, expected: int | None) -> int:
        instance = self.problem.instance
        if not visit.label:
            if visit.row is None:
                raise InputError(f"a stop{visit.place} has no name")
            if not 0 <= visit.row < instance.cities:
                raise InputError(
                    f"a stop{visit.place} is none of the {instance.cities:,} there are"
                )
            return visit.row
        rows = self.rows_by_label.get(spelling(visit.label))
        if not rows:
            raise InputError(f"{shown(visit.label)}{visit.place} is no stop of {instance.name}")
        if visit.row in rows:
            return visit.row
        rows = [row for row in rows if instance.label(row) == visit.label] or rows
        if len(rows) > 1 and visit.difference:
            least = min(map(visit.difference, rows))
            rows = [row for row in rows if visit.difference(row) == least]
        elif len(rows) > 1:
            text = f"Several stops are called {shown(visit.label)}, and are taken in their order."
            self.warnings.append(WarningText(text, "guessed-stop"))
        if expected in rows:
            return expected
        ends = self.problem.fleet.depots
        return next((row for row in rows if row not in self.used and row not in ends), rows[0])
