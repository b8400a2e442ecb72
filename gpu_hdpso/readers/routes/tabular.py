"""Read routes from a table or a workbook: one of our own, perhaps edited, or anyone's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.own_columns import PASSING, ROW_COLUMN, given_columns
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.formats.tsplib_parts import whole
from gpu_hdpso.readers.routes.visits import Plan, Visit, spelling
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.text.numbers import plain_number
from gpu_hdpso.readers.text.source import Text
from gpu_hdpso.warning import WarningText

TITLES = (ROW_COLUMN, "route", "order", "name")  # by which a header is known
SEPARATORS = (",", ";", "\t", "|")

Rows = Sequence[tuple[int, Sequence[str]]]  # each with its line


@dataclass(frozen=True)
class RouteTable:
    header: Sequence[str]
    stops: Rows
    above: Rows  # the rows before the header
    label_column: int | None
    matches: int  # how many of the instance's labels stand in that column

    @classmethod
    def among(cls, candidates: Iterable[Rows], instance: Instance) -> RouteTable:
        """Take the sheet, or the way to split a text, that shows most of the instance's stops."""
        known = {spelling(instance.label(row)) for row in range(instance.cities)}
        tables = [cls._of(rows, known) for rows in candidates]
        if not tables:
            raise InputError("it holds no route")
        return max(tables, key=lambda one: (one.column(ROW_COLUMN) is not None, one.matches))

    @classmethod
    def _of(cls, rows: Rows, known: set[str]) -> RouteTable:
        first = _first_stop(rows, known)
        header = rows[first - 1][1] if first else ()
        above = rows[: max(first - 1, 0)]
        stops = [(line, cells) for line, cells in rows[first:] if cells[-1] != PASSING]
        plain = cls(header, stops, above, None, 0)
        # A row that was left out stays so, until it is given a route.
        marks = plain.cells(plain.column("left out")), plain.cells(plain.column("route"))
        stops = [stop for stop, why, route in zip(stops, *marks, strict=True) if route or not why]
        plain = cls(header, stops, above, None, 0)
        added = set(range(len(header))).difference(given_columns(header))
        taken = {*added, *map(plain.column, (ROW_COLUMN, "route", "order", "vehicle"))}
        width = max((len(cells) for _, cells in stops), default=0)
        matches = {
            column: len(known.intersection(map(spelling, plain.cells(column))))
            for column in range(width)
            if column not in taken
        }
        best = max(matches, key=matches.__getitem__, default=None)
        return cls(header, stops, above, best, 0 if best is None else matches[best])

    def column(self, title: str) -> int | None:
        """In our own output only the added columns count, and those of a second solve come last."""
        given = given_columns(self.header)
        added = [column for column in range(len(self.header)) if column not in given]
        found = [column for column in added or given if _title(self.header[column]) == title]
        return found[-1] if found else None

    def cells(self, column: int | None) -> list[str]:
        if column is None:
            return [""] * len(self.stops)
        return [cells[column] if column < len(cells) else "" for _, cells in self.stops]

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.stops]


def ways_to_split(text: str) -> Iterator[Rows]:
    """A table of names has too few numbers to tell its separator by."""
    guessed = split_text(Text([text]))
    for separator in SEPARATORS:
        if separator != guessed.separator and (separator in text or separator == "\t"):
            with suppress(InputError):
                grid = split_text(Text([text]), separator)
                yield list(zip(grid.lines, grid.rows, strict=True))
    yield list(zip(guessed.lines, guessed.rows, strict=True))


def table_plan(table: RouteTable, problem: Problem, warnings: list[WarningText]) -> Plan:
    """The stops of a route are taken in the order of their rows."""
    instance = problem.instance
    row_column = table.column(ROW_COLUMN)
    vehicle_column = table.column("vehicle") if problem.has_own_vehicles else None
    route_column = _route_column(table, problem)
    has_labels = instance.names or instance.ids or row_column is None
    labels = table.cells(table.label_column if has_labels else None)
    numbers, names, vehicles = map(table.cells, (row_column, route_column, vehicle_column))
    columns = zip(numbers, labels, names, vehicles, strict=True)
    routes: dict[str, list[Visit]] = {}
    for (line, cells), (number, label, route, vehicle) in zip(table.stops, columns, strict=True):
        if route_column is not None and not route:
            raise InputError(f"line {line} names no route")
        visit = Visit(
            row=whole(number, line) - 1 if number else None,
            label=label,
            line=line,
            difference=partial(_difference, instance, cells) if instance.provenance.rows else None,
            vehicle=vehicle or None,
        )
        routes.setdefault(spelling(route), []).append(visit)
    warnings += _about_unused(table, problem)
    return list(routes.values())


def _route_column(table: RouteTable, problem: Problem) -> int | None:
    """Among unlike vehicles, a stop moves to another route with its vehicle's name."""
    vehicle_column = table.column("vehicle") if problem.has_own_vehicles else None
    return table.column("route") if vehicle_column is None else vehicle_column


def _title(cell: str) -> str:
    return cell.strip().rstrip("_").lower().replace("left_out", "left out")


def _first_stop(rows: Rows, known: set[str]) -> int:
    """Give the index of the row after the header. It is 0 if there is none."""
    for index, (_, cells) in enumerate(rows):
        if any(_title(cell) in TITLES for cell in cells):
            return index + 1
        if known.intersection(map(spelling, cells)):
            return index
    return min(len(rows), 1)


def _difference(instance: Instance, cells: Sequence[str], row: int) -> int:
    """Count the input's cells in a row that these lack. A workbook may spell a number anew."""
    numbers = set(map(plain_number, cells))
    decimal = instance.provenance.decimal
    return sum(
        own not in cells and plain_number(own.replace(decimal, ".")) not in numbers
        for own in instance.provenance.rows[row]
        if own
    )


def _about_unused(table: RouteTable, problem: Problem) -> Iterator[WarningText]:
    if table.above:
        text = f"The lines before line {table.above[-1][0] + 1} are taken as a title."
        yield WarningText(text, "unused-input")
    route_column = _route_column(table, problem)
    if route_column is None and problem.most_routes > 1 and len(table.header) > 1:
        text = (
            f"The header ({shown(', '.join(table.header), 80)}) has no column called route, so "
            "only a return to the start begins another."
        )
        yield WarningText(text, "guessed-columns")
    last: dict[str, float] = {}
    orders = map(plain_number, table.cells(table.column("order")))
    for line, route, order in zip(table.lines, table.cells(route_column), orders, strict=True):
        if order < last.get(route, 0):
            text = f"Stops are taken as their rows stand, though `order` falls on line {line}."
            yield WarningText(text, "unused-input")
            return
        last[route] = order
