"""Find the rows of an instance that the stops of a file's routes stand for."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import loose_spelling
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.warning import WarningText


class Visit(NamedTuple):
    """A stop as a file tells it. A label beats a row, since the input may have been sorted."""

    row: int | None = None
    label: str = ""
    line: int | None = None
    # How unlike a row it is in all else, which tells stops of one name apart.
    difference: Callable[[int], float] | None = None

    @property
    def place(self) -> str:
        return f" on line {self.line}" if self.line else ""


Plan = Sequence[Sequence[Visit]]


def spelling(label: str) -> str:
    """Leave out what our writers change in a name: spaces, controls and a formula's guard."""
    letters = (letter for letter in label if letter.isprintable() and letter not in " \ufffd")
    return loose_spelling("".join(letters).removeprefix("'"))


class Matcher:
    """Matches the visits of one plan to rows."""

    def __init__(self, problem: Problem, warnings: list[WarningText]) -> None:
        self.problem = problem
        self.warnings = warnings
        self.used: set[int] = set()
        self.rows_by_label: dict[str, list[int]] = defaultdict(list)

    def routes(self, plan: Plan) -> list[list[int]]:
        instance = self.problem.instance
        if any(visit.label for route in plan for visit in route):
            for row in range(instance.cities):
                self.rows_by_label[spelling(instance.label(row))].append(row)
        return [self._route(route) for route in plan]

    def _route(self, visits: Sequence[Visit]) -> list[int]:
        expected = {len(visits) - 1: self.problem.end, 0: self.problem.start}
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
        ends = self.problem.ends.rows
        return next((row for row in rows if row not in self.used and row not in ends), rows[0])
