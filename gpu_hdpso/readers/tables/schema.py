"""All that inference says about a table, and the table as that schema shows it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from operator import itemgetter
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES, WIDE, Grid, Row, filled_width, packed
from gpu_hdpso.readers.text.headers import GLOBE
from gpu_hdpso.readers.text.numbers import Block, is_number, rough_number
from gpu_hdpso.readers.text.words import plain
from gpu_hdpso.warning import Code, WarningText

BLOCK_CELLS = 100_000


@dataclass(frozen=True)
class Schema:
    """Says how a table is read, so that building an instance from it guesses nothing. Each comment
    names the flags of a field."""

    header: int | None = None  # its line: --header
    titles: tuple[str, ...] = ()
    # Why each line is no data: --skip-lines, --keep-lines, --skip-missing
    skipped: Mapping[int, str] = field(default_factory=dict)
    layout: str = "points"  # --layout
    columns: tuple[int, ...] = ()  # the coordinates, from and to, or a matrix's: --columns
    swapped: bool = False  # whether a row's second coordinate is its first: --swap-axes
    roles: Mapping[int, str] = field(default_factory=dict)  # of the other columns: --roles
    decimal: str = "."  # --decimal
    unit: str | None = None  # --unit
    crs: str | None = None  # --crs
    metric: str = "euclidean"  # --metric
    both_ways: bool = False  # whether a cost given for one way holds for both: --directed
    has_stops: bool = False  # whether only some places of a list are to be visited: --stops
    triangle: str | None = None  # "lower" or "upper", if a matrix's rows are short
    diagonal: bool = True  # whether a triangle includes it: --diagonal
    guesses: tuple[WarningText, ...] = ()  # for each field that a flag had better settle, a warning

    @property
    def on_globe(self) -> bool:
        return METRICS[self.metric].on_globe

    @property
    def axes(self) -> tuple[str, ...]:
        return GLOBE if self.on_globe else ("x", "y", "z")[: max(2, len(self.columns))]

    @property
    def uses(self) -> dict[int, str]:
        """Say what each column that counts is read as."""
        by_layout = {"edges": ["from", "to"], "matrix": ["cost"] * len(self.columns)}
        names = (by_layout | {"nodes": ["node"]}).get(self.layout)
        if names is None:
            names = list(self.axes)
            names[:2] = names[1::-1] if self.swapped else names[:2]
            names = names if len(self.columns) > 1 else [" and ".join(names)]
        return dict(zip(self.columns, names, strict=False)) | dict(self.roles)

    def column_of(self, role: str) -> int | None:
        return next((column for column, own in self.roles.items() if own == role), None)


@dataclass(frozen=True)
class Table:
    """The rows of a grid that a schema takes for data. Short rows are padded to one width."""

    grid: Grid
    schema: Schema
    rows: list[Row]
    lines: list[int]
    widths: list[int]  # before padding
    width: int
    memo: dict[Any, Any] = field(default_factory=dict)  # what has been parsed from these rows

    @classmethod
    def of(cls, grid: Grid, schema: Schema) -> Table:
        is_data = [line not in schema.skipped and line != schema.header for line in grid.lines]
        rows = list(compress(grid.rows, is_data))
        lines = list(compress(grid.lines, is_data))
        if not rows:
            raise InputError("it has a header but no rows of numbers")
        widths = list(map(len, rows))
        width = filled_width(schema.titles)
        for row in rows if max(widths) > width else ():
            width = max(width, filled_width(row)) if len(row) > width else width
        if min(widths) < width:
            rows = [r if len(r) >= width else packed([*r, *[""] * (width - len(r))]) for r in rows]
        return cls(grid, schema, rows, lines, widths, width)

    def taking(self, **fields: Any) -> Table:
        """Return the same rows under a schema with these fields changed."""
        return replace(self, schema=replace(self.schema, **fields))

    def with_roles(self, roles: Mapping[Any, str]) -> Table:
        """Add roles, except where the column or the role is already given."""
        uses = self.schema.uses
        new = {c: r for c, r in roles.items() if c not in (None, *uses) and r not in uses.values()}
        return self.taking(roles={**self.schema.roles, **new}) if new else self

    def guessing(self, text: str, code: Code, *settled_by: str) -> Table:
        warning = WarningText(text, code, settled_by)
        return self.taking(guesses=(*self.schema.guesses, warning))

    def skipping(self, lines: Sequence[int], reason: str, hints: Hints) -> Table:
        skipped = dict.fromkeys(set(lines).difference(hints.keep_lines), reason)
        schema = replace(self.schema, skipped={**self.schema.skipped, **skipped})
        return Table.of(self.grid, schema) if skipped else self

    @cached_property
    def sample(self) -> list[list[str]]:
        return list(map(list, self.rows[:SAMPLE_LINES]))

    @cached_property
    def numeric(self) -> list[int]:
        """Give the columns that mostly hold numbers."""
        counts = (sum(is_number(row[c]) for row in self.sample) for c in range(self.width))
        return [column for column, count in enumerate(counts) if 2 * count >= len(self.sample)]

    @property
    def header(self) -> list[str]:
        """Give the title of each column, or nothing if the column has its role already."""
        return ["" if c in self.schema.roles else self.title(c) for c in range(self.width)]

    @property
    def unused(self) -> list[int]:
        uses = self.schema.uses
        return [column for column in range(self.width) if column not in uses]

    @property
    def remarks(self) -> list[Row]:
        """Give the titles and comments above the data."""
        first = self.grid.lines.index(self.lines[0])
        above = zip(self.grid.lines[:first], self.grid.rows[:first], strict=True)
        return [row for line, row in above if self.schema.skipped.get(line) == "remark"]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def values(self, column: int) -> set[str]:
        """Return what a column holds, in plain letters and without the empty cell."""
        return {plain(cell) for cell in set(self.cells(column)) if cell}

    def rough_numbers(self, column: int) -> np.ndarray:
        """Read a few hundred of a column's cells, before the decimal mark is known."""
        rows = self.rows[:: 1 + len(self.rows) // 300]
        return np.array([rough_number(row[column]) for row in rows])

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """Yield these columns' cells a few rows at a time, which bounds the memory."""
        pick = itemgetter(*columns)
        step = 1 + BLOCK_CELLS // len(columns)
        for first in range(0, len(self.rows), step):
            rows = self.rows[first : first + step]
            rows = rows if self.width < WIDE else [list(row) for row in rows]
            cells = [*map(pick, rows)] if len(columns) == 1 else [*chain(*map(pick, rows))]
            yield Block(cells, self.lines[first : first + step])

    def title(self, column: int) -> str:
        return "".join(self.schema.titles[column : column + 1])

    def named(self, column: int) -> str:
        """Name a column in a message."""
        return shown(self.title(column)) if self.title(column) else str(column + 1)

    def column(self, name: str, flag: str = "--columns") -> int:
        """Find a column by the user's word for it: a header, or a number from 1."""
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= self.width:
            return int(name) - 1
        matches = [c for c in range(self.width) if self.title(c).casefold() == name.casefold()]
        if len(matches) == 1:
            return matches[0]
        if not matches and re.fullmatch(r"column_\d+", name):  # where a number would be a value
            return self.column(name.removeprefix("column_"), flag)
        titles = ", ".join(self.schema.titles)
        choices = f"; the headers are {shown(titles, 200)}" if titles else ""
        fault = f"{shown(name)} is not exactly one of its {self.width} columns"
        raise InputError(f"{flag}: {fault}{choices}")


def hinted_table(grid: Grid, schema: Schema, hints: Hints) -> Table:
    """Make a table in which the lines and the roles that the user has given come first."""
    skipped = {line: why for line, why in schema.skipped.items() if line not in hints.keep_lines}
    skipped |= dict.fromkeys(hints.skip_lines, "asked")
    table = Table.of(grid, replace(schema, skipped=skipped))
    given = given_roles(table, hints)
    return table.taking(roles=given).with_roles(schema.roles)


def given_roles(table: Table, hints: Hints) -> dict[int, str]:
    """A rule may name several columns between commas, unless that is the title of one."""
    titles = [title.casefold() for title in table.schema.titles]
    roles = {}
    for name, role in hints.roles:
        is_list = role == "rule" and name.casefold() not in titles
        for own in name.split(",") if is_list else [name]:
            roles[table.column(own.strip(), _flag_of(role))] = role
    return roles


def _flag_of(role: str) -> str:
    return "a rule's column" if role == "rule" else "--roles"


def integers(cells: list[str]) -> list[int]:
    """Return the cells as whole numbers, or nothing unless all of them are."""
    digits = [cell.removesuffix(".0") for cell in cells]
    return [int(d) for d in digits] if all(d.isdecimal() and len(d) < 19 for d in digits) else []


def counts_up(cells: list[str]) -> bool:
    """Say whether the cells number the rows, in any order."""
    ids = integers(cells[:9]) and integers(cells)
    if len(ids) < 2:
        return False
    run = list(range(min(ids), min(ids) + len(ids)))
    return ids == run or (run[0] <= 1 and len(ids) > 3 and sorted(ids) == run)
