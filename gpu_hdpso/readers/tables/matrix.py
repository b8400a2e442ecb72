"""A table of distances, with or without labels. Row is from, column is to."""

from dataclasses import dataclass

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE, check_matrix_size
from gpu_hdpso.problem.account import unexplained, used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.costs import matrix_instance, mirrored
from gpu_hdpso.readers.headers import (
    COORDINATES,
    TOPIC_WORDS,
    mentions,
    names_coordinates,
    role_of,
    roles_in,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import common_unit, is_number, read_numbers, without_unit
from gpu_hdpso.readers.tables.finding import is_first_row_of_costs
from gpu_hdpso.readers.tables.grid import Grid, filled_width
from gpu_hdpso.readers.tables.summaries import SKIPPED, is_summary_of
from gpu_hdpso.readers.tables.table import NO_ARC, TOTALS, Table

SETTLE = "give --layout matrix or --layout points"


@dataclass(frozen=True)
class MatrixShape:
    row_labels: list[str] | None
    column_labels: list[str] | None
    columns: int


def matrix_shape(table: Table, hints: Hints) -> MatrixShape | None:
    """Where the labels are, or None if the table is not a matrix."""
    _set_extras_aside(table)
    rows, header, width = table.rows, table.header, len(table.rows[0])
    first_column = [row[0] for row in rows]
    labels = header[: filled_width(header)] if header else []
    if labels and len(labels) == len(rows) and sorted(labels) == sorted(first_column):
        labels = ["", *labels]  # no corner cell, as R writes it
    shared = min(len(labels) - 1, len(rows))
    if shared >= min(len(rows), 2) and not (len(labels) < 5 and len(rows) > len(labels)):
        same_start = labels[1 : shared + 1] == first_column[:shared]
        if same_start or sorted(labels[1:]) == sorted(first_column):
            return MatrixShape(first_column, labels[1:], max(width, len(labels)) - 1)
    if hints.layout != "matrix" and header and names_coordinates(header):
        return None
    has_labels = 2 * sum(is_entry(cell) for cell in first_column[:60]) < len(first_column[:60])
    if not has_labels and width == len(rows) + 1 and len(rows) > 2:
        has_labels = _has_empty_diagonal(rows, 1) and len(set(first_column)) == len(rows)
    columns = width - has_labels
    # A last column of forbidden arcs, with an empty diagonal, leaves no trace in the file.
    if columns == len(rows) - 1 and min(table.widths) > width:
        columns += len(rows) > 4
    shape = MatrixShape(first_column if has_labels else None, labels[-columns:] or None, columns)
    if hints.layout == "matrix":
        return shape
    diagonal = _has_empty_diagonal(rows, has_labels)
    if columns != len(rows):
        return shape if diagonal and min(columns, len(rows)) >= 4 else None
    if columns >= 4:
        # Some tools fill the diagonal with one large number, and no list of points is this wide.
        entries = {row[index + has_labels] for index, row in enumerate(rows[:-1])}
        if diagonal or len(entries) == 1 or columns >= 10:
            return shape
        raise InputError(f"it is square like a matrix, but its diagonal is not zero; {SETTLE}")
    if not diagonal or columns < 2 or hints.metric:
        return None
    block = [row[has_labels:] for row in rows]
    if columns == 3 and block == [list(column) for column in zip(*block, strict=True)]:
        return shape
    raise InputError(
        f"its {columns} x {columns} numbers could be points or a distance matrix; {SETTLE}"
    )


def read_matrix(table: Table, shape: MatrixShape, hints: Hints) -> Instance:
    skip, size = int(shape.row_labels is not None), len(table.rows)
    if shape.columns != size:
        raise InputError(
            f"matrix has {size} rows and {shape.columns} columns (lines {table.lines[0]} to "
            f"{table.lines[-1]})"
        )
    check_matrix_size(size, "a table of distances")
    block = [(row + [""])[skip : skip + size] for row in table.rows]
    names = shape.row_labels or shape.column_labels
    if shape.row_labels and shape.column_labels:
        order = column_order(shape.row_labels, shape.column_labels)
        if order != list(range(size)):
            block = [[row[column] for column in order] for row in block]
    matrix, decimal, unit = read_costs(block, table.lines, table.separator, hints, skip, True)
    if mirrored(matrix)[1] != "empty":
        _refuse_short_rows(table, skip + size)
    notes = [f"a {'labelled ' * bool(names)}distance matrix (row is from)", *table.notes]
    account = [used("the table", "a matrix"), *table.account]
    while names and len(names) > 3 and mentions(names[-1], "total", "statistic"):
        inner = np.where(np.eye(len(names) - 1), 0.0, matrix[:-1, :-1])
        if not (
            is_summary_of(names[-1], matrix[-1, :-1], inner)
            or names[-1].lower() in TOPIC_WORDS["total"]
        ):
            break
        account.append(unexplained(f"the row and column {shown(names[-1])}", SKIPPED))
        matrix, names = matrix[:-1, :-1], names[:-1]
    instance = matrix_instance(matrix, names, notes + ["decimal comma"] * (decimal == ","))
    if instance.symmetric and _may_be_ids_or_costs(table, shape, block):
        taken = "ids" if shape.row_labels else "costs"
        instance = instance._warning(
            f"the first row and column could be ids or costs, and are taken as {taken}; writing 0 "
            "on the diagonal settles it"
        )
    corner = roles_in(table.header[0]) if table.header and shape.row_labels else ()
    if corner in (("to", "from"), ("to",)) and not instance.symmetric:
        doubt = "it may mean that rows are to, but they are taken as from; if so, transpose it"
        account.append(unexplained(f"the corner {shown(table.title(0))}", doubt))
    return instance._accounting(*account)._noting(unit=unit)


def _may_be_ids_or_costs(table: Table, shape: MatrixShape, block: list[list[str]]) -> bool:
    """An empty corner beside distinct whole numbers fits both, if the diagonal is empty too."""
    if bool(table.header) != bool(shape.row_labels):
        return False
    corner, *first = table.header or block[0]
    if corner or block[-1][-1] or not all(map(str.isdecimal, first)):
        return False
    numbers = set(map(int, first))
    return len(first) == len(numbers) < max(numbers) - min(numbers) + 1  # ids may simply count


def column_order(row_labels: list[str], column_labels: list[str]) -> list[int]:
    """The column of each row's label. Labels with nothing in common are taken to be in order."""
    column_of = {label: column for column, label in enumerate(column_labels)}
    if len(column_of) == len(row_labels) and column_of.keys() == set(row_labels):
        return [column_of[label] for label in row_labels]
    if row_labels != column_labels and column_of.keys() & set(row_labels):
        odd = next((name for name in row_labels if name not in column_of), "")
        raise InputError(f"the row labels and the column labels differ, as at {shown(odd)}")
    return list(range(len(row_labels)))


def read_costs(
    block: list[list[str]],
    lines: list[int],
    separator: str,
    hints: Hints,
    skip: int,
    is_square: bool,
) -> tuple[np.ndarray, str, str | None]:
    """Costs with NaN for no arc, their decimal mark and unit. `skip` columns precede them."""
    cells = [cell for row in block for cell in row]
    costs, decimal = read_numbers(cells, lines, separator, hints.decimal)
    if is_square:
        np.fill_diagonal(costs, np.where(costs.diagonal() >= 0, costs.diagonal(), 0.0))
    for row, column in np.argwhere(~(costs >= -MAX_COORDINATE)).tolist():
        if block[row][column].lower() not in NO_ARC:
            raise InputError(
                f"{shown(block[row][column])} on line {lines[row]}, column {column + skip + 1}, "
                "is not a distance; if it means no road, give it to --no-arc"
            )
    return costs, decimal, common_unit(cells, lines)


def with_one_label_each(grid: Grid) -> Grid:
    """Of several columns of labels before a matrix, and rows above it, keeps those that match."""
    rows, lines = grid.rows, grid.lines
    for top, header in sorted(enumerate(rows[:4]), key=lambda pair: is_number(pair[1][-1])):
        titles = [title.casefold() for title in header[: filled_width(header)]]
        for size in range(max(3, len(rows) - top - 3), len(rows) - top):
            if not 2 <= len(titles) - size <= 8 or TOTALS.intersection(titles):
                continue
            for column in (*range(len(titles) - size), len(titles) - 1):
                labels = {"".join(row[column : column + 1]).casefold() for row in rows[-size:]}
                wanted = [c for c, title in enumerate(titles) if title in labels and c != column]
                if len(wanted) == len(labels) == size and _rest_are_labels(
                    rows, top, wanted, column
                ):
                    body = [row + [""] * (len(titles) - len(row)) for row in rows[-size:]]
                    kept = [[row[c] for c in (column, *wanted)] for row in (header, *body)]
                    summary = f"{grid.summary}, other labels skipped"
                    return Grid(kept, [lines[top], *lines[-size:]], grid.separator, summary)
    return grid


def _rest_are_labels(rows: list[list[str]], top: int, wanted: list[int], kept: int) -> bool:
    """Whether no row or column of the matrix itself would be lost."""
    header, above = rows[top], rows[: -len(wanted)]
    corner = [cell for row in above for c, cell in enumerate(row) if c not in wanted]
    others = [c for c, cell in enumerate(rows[-1]) if c not in (kept, *wanted) and is_number(cell)]
    titles = ["".join(header[c : c + 1]) for c in others]
    are_known = all(
        not title or role_of(title) in ("id", "other", *COORDINATES) for title in titles
    )
    are_full = all(len(row) > wanted[-1] and row[wanted[-1]] for row in above[top:])
    # A name beside the first row, which is also a title above, makes that row a place's.
    titles_above = {cell for row in rows[:top] for cell in row[kept : kept + 1] if cell}
    is_a_place = is_number(header[wanted[0]]) and bool(titles_above.intersection(header[:kept]))
    is_a_place |= is_first_row_of_costs([row[kept:] for row in rows[top:]])
    return are_known and are_full and not is_a_place and not any(map(is_number, corner))


def _set_extras_aside(table: Table) -> None:
    """Moves the column of labels to the front, and drops columns of totals and remarks."""
    header, rows = table.header or [], table.rows
    if rows[-1][0].lower() in TOTALS and rows[-1][0] not in header:
        rows = rows[:-1]
    if not 3 <= len(rows) < len(header) == len(rows[0]) <= len(rows) + 10:
        return
    for column in range(len(header)):
        labels = {row[column] for row in rows}
        wanted = [c for c, title in enumerate(header) if title in labels and c != column]
        extras = set(range(len(header))) - {column, *wanted}
        if len(wanted) == len(labels) == len(rows) and all(
            header[c].lower() in TOTALS or not any(is_number(row[c]) for row in rows)
            for c in extras
        ):
            if extras or len(rows) < len(table.rows):
                table.notes.append("totals or remarks skipped")
            left_out = [f"line {line}" for line in table.lines[len(rows) :]]
            left_out += [
                f"column {shown(header[c])}" for c in extras if header[c].lower() in TOTALS
            ]
            table.account += [unexplained(name, SKIPPED) for name in left_out]
            table.header, *table.rows = (
                [row[c] for c in (column, *wanted)] for row in (header, *rows)
            )
            table.lines = table.lines[: len(rows)]
            table.widths = [
                width - len(extras) * (width == len(header)) for width in table.widths[: len(rows)]
            ]
            return


def _refuse_short_rows(table: Table, width: int) -> None:
    """An empty cell is a forbidden arc, but a missing one is a damaged row."""
    for line, found in zip(table.lines, table.widths, strict=True):
        if found < width and table.separator:
            raise InputError(f"line {line} has {found} cells where the matrix needs {width}")


def is_entry(cell: str) -> bool:
    return cell.lower() in NO_ARC or is_number(cell)


def is_nil(cell: str) -> bool:
    """Whether a cell is blank or zero, as a diagonal's entry is."""
    return cell.lower() in NO_ARC or not without_unit(cell)[0].strip("0.,+-eEx:")


def _has_empty_diagonal(rows: list[list[str]], skip: int) -> bool:
    diagonal = [row[index + skip] for index, row in enumerate(rows) if index + skip < len(row)]
    return all(map(is_nil, diagonal))
