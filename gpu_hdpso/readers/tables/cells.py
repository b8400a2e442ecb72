"""Read the numbers in a table's cells as its schema says."""

import re
from collections.abc import Sequence

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.angles import hemisphere_letters
from gpu_hdpso.readers.tables.pairs import halves
from gpu_hdpso.readers.tables.qualifiers import MERCATOR
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.text.headers import GLOBE, role_of
from gpu_hdpso.readers.text.numbers import NO_ARC, common_unit, decimal_mark, parse_numbers

PLAIN = re.compile(r"[-+.0-9]*")


def are_angles(table: Table) -> bool:
    is_titled = role_of(table.title(table.schema.columns[0])) in GLOBE
    return is_titled or (table.schema.on_globe and table.schema.unit != MERCATOR)


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, a word or a spreadsheet's error, and not a damaged number."""
    return cell.startswith("#") or not re.search(r"\d", cell)


def coordinate_cells(table: Table) -> list[str]:
    """List the coordinates row by row, each joined with its minutes, seconds and hemisphere."""
    schema = table.schema
    parts = [
        (index, schema.column_of(f"{axis}_{part}"), part)
        for index, axis in enumerate(GLOBE)
        for part in ("minutes", "seconds", "hemisphere")
    ]
    if (key := (schema.columns, schema.swapped, *parts)) in table.memo:
        return table.memo[key]
    axes = list(map(table.cells, schema.columns))
    if len(axes) == 1:
        axes = list(map(list, zip(*(halves(c) or [c, ""] for c in axes[0]), strict=True)))
    for index, column, part in parts:
        if column is not None:
            more = (
                hemisphere_letters(table, column) if part == "hemisphere" else table.cells(column)
            )
            axes[index] = [f"{a} {b}".strip() for a, b in zip(axes[index], more, strict=True)]
    axes[:2] = axes[1::-1] if schema.swapped else axes[:2]
    cells = table.memo[key] = [""] * (len(axes) * len(table.rows))
    for index, own in enumerate(axes):
        cells[index :: len(axes)] = own
    return cells


def written_points(table: Table) -> np.ndarray:
    """Return the coordinates in the table's own unit. What is no number is NaN."""
    numbers = parse_numbers(coordinate_cells(table), table.schema.decimal, are_angles(table))
    return numbers.reshape(len(table.rows), -1)


def with_cost_format(table: Table, columns: Sequence[int], hints: Hints) -> Table:
    """Infer the decimal mark and the unit from the costs in these columns."""
    texts = ("".join(block.cells) for block in table.blocks(columns))
    if table.grid.separator != ";" and all(map(PLAIN.fullmatch, texts)):  # one pass in place of two
        return table.taking(decimal=hints.decimal or ".", unit=hints.unit)
    separator = table.grid.separator
    unit = common_unit(table.blocks(columns))
    decimal = hints.decimal or decimal_mark(lambda: table.blocks(columns), separator, False)
    return table.taking(decimal=decimal, unit=hints.unit or unit)


def written_costs(table: Table, columns: Sequence[int], is_square: bool = False) -> np.ndarray:
    """Return the costs in these columns, with NaN for no arc. A diagonal may hold anything."""
    costs = np.empty((len(table.rows), len(columns)))
    first = 0
    for cells, lines in table.blocks(columns):
        values = parse_numbers(cells, table.schema.decimal)
        for index in np.flatnonzero(~(values >= -MAX_COORDINATE)).tolist():
            row, column = divmod(index, len(columns))
            if cells[index].lower() not in NO_ARC and not (is_square and first + row == column):
                raise InputError(
                    f"{shown(cells[index])} on line {lines[row]}, column {columns[column] + 1}, "
                    "is not a distance; if it means no road, give it to --no-arc"
                )
        costs[first : first + len(lines)] = values.reshape(len(lines), -1)
        first += len(lines)
    return costs
