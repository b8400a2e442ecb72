"""Infer whether a table is a matrix, and where its labels and its costs are."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.instance import loose_spelling
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.costs import mirroring
from gpu_hdpso.readers.tables.cells import with_cost_format, written_costs
from gpu_hdpso.readers.tables.grid import Grid, filled_width
from gpu_hdpso.readers.tables.rows import is_comment
from gpu_hdpso.readers.tables.schema import Schema, Table, hinted_table
from gpu_hdpso.readers.tables.summaries import is_summary_of, summary_kind
from gpu_hdpso.readers.text.headers import COORDINATES, names_coordinates, role_of
from gpu_hdpso.readers.text.numbers import is_entry, is_filler, is_nil, is_number

SETTLE = "give --layout matrix or --layout points"
MOST_EXTRAS = 10  # rows or columns around a labelled matrix


def labelled_matrix(grid: Grid, hints: Hints) -> Table | None:
    """Find a row and a column that hold the same labels, wherever they stand."""
    rows = grid.rows
    if len(rows) > max(map(len, rows[:MOST_EXTRAS])) + 2 * MOST_EXTRAS:
        return None
    tops = [t for t, line in enumerate(grid.lines[:MOST_EXTRAS]) if hints.header in (None, line)]
    for top in sorted(tops, key=lambda top: is_number(rows[top][-1])):  # names before numbers
        titles = list(rows[top][: max(filled_width(row) for row in rows[top : top + 2])])
        spelled = list(map(loose_spelling, titles))
        # R writes no corner, and so its header is a cell shorter than its rows.
        is_short = len(rows[top]) < max(map(len, rows[top:])) and titles[0]
        if is_short and (schema := _matched(grid, top, ["", *titles], ["", *spelled], 0)):
            return hinted_table(grid, schema, hints)
        for column in sorted({*range(min(len(titles), MOST_EXTRAS)), len(titles) - 1}):
            schema = _matched(grid, top, titles, spelled, column)
            if schema and (hints.header or not _is_row_of_costs(Table.of(grid, schema), column)):
                return hinted_table(grid, schema, hints)
    return None


def _matched(
    grid: Grid, top: int, titles: list[str], spelled: list[str], column: int
) -> Schema | None:
    """Match a column's labels to a row's, unless that would lose a place."""
    rows = grid.rows[top + 1 :]
    if abs(len(set(titles)) - len(rows)) > MOST_EXTRAS + 1 or len(titles) > len(rows) + MOST_EXTRAS:
        return None
    column_of = {own: c for c, own in enumerate(spelled) if titles[c] and c != column}
    spellings = (loose_spelling(row[column]) if column < len(row) else "" for row in rows)
    labels = list(islice(spellings, MOST_EXTRAS + 1))
    if column_of.keys().isdisjoint(labels):  # which spares a look at every row of a large square
        return None
    labels += spellings
    body = [index for index, label in enumerate(labels) if label in column_of]
    columns = [column_of[labels[index]] for index in body]
    if len(set(columns)) < max(len(body), 2 + (len(titles) > 3), len(rows) - MOST_EXTRAS):
        return None
    if max(filled_width(rows[body[end]]) for end in (0, -1)) > len(titles):
        return None
    for c in set(range(len(titles))).difference([column, *columns]):
        is_known = role_of(titles[c]) in ("id", "other", *COORDINATES) or summary_kind(titles[c])
        cells = [titles[c], *("".join(rows[body[end]][c : c + 1]) for end in (0, -1))]
        if any(map(is_number, cells)) and not (is_known or (not titles[c] and c < min(columns))):
            return None
    skipped = dict.fromkeys(grid.lines[:top], "remark")
    for index in set(range(len(rows))).difference(body):
        row = rows[index]
        line = grid.lines[top + 1 + index]
        skipped[line] = "summary" if summary_kind(labels[index]) else "remark"
        is_footer = index > body[-1] and sum(map(is_number, row)) < 2
        is_more_labels = index < body[0] and not labels[index]
        if not (is_footer or is_more_labels or is_comment(row) or skipped[line] == "summary"):
            return None
    roles = {column: "name"}
    return Schema(grid.lines[top], tuple(titles), skipped, "matrix", tuple(columns), roles=roles)


def _is_row_of_costs(table: Table, column: int) -> bool:
    """A symmetric matrix's first row repeats its first column, as labels do. But its corner is
    then written like the rest of the diagonal, and costs are seldom rising whole numbers."""
    corner = table.title(column)
    columns = list(table.schema.columns)
    first = list(map(table.title, columns))
    beside = () if is_number(corner) else table.schema.titles[column:]
    if not all(map(is_entry, [*first, *beside])):
        return False
    has_costs_above = any(sum(map(is_number, row)) > 1 for row in table.remarks if row[0])
    if is_number(corner) or any(table.schema.titles[:column]) or has_costs_above:
        return True
    is_rising = all(map(str.isdecimal, first)) and first == sorted(first, key=int)
    is_symmetric = table.cells(columns[0]) == [table.sample[0][c] for c in columns]
    is_alike = set(_diagonal(table, columns)) == {corner}
    return is_alike and is_symmetric and bool(corner or not is_rising)


def plain_matrix(table: Table, hints: Hints) -> Table | None:
    """Take a square of numbers whose labels, if it has any, do not match. Or returns None."""
    if hints.layout != "matrix" and names_coordinates(table.header):
        return None
    roles = table.schema.roles
    size = len(table.rows)
    columns = [column for column in range(table.width) if roles.get(column, "cost") == "cost"]
    if columns and not {"name", "id", "cost"} & set(roles.values()):
        is_text = 2 * sum(is_entry(row[columns[0]]) for row in table.sample) < len(table.sample)
        is_spare = len(columns) == size + 1 > 3 and len(set(table.cells(columns[0]))) == size
        diagonal = _diagonal(table, columns[1:])
        if is_text or (is_spare and (is_filler(diagonal) or all(map(is_nil, diagonal)))):
            table = table.with_roles({columns.pop(0): "name"})
        elif len(columns) > size and not any(is_entry(row[columns[-1]]) for row in table.sample):
            table = table.with_roles({columns.pop(): "name"})
    # A last column of forbidden arcs, with an empty diagonal, leaves no trace in the file.
    if len(columns) == size - 1 > 3 and min(table.widths) > table.width:
        columns.append(table.width)
    if hints.layout != "matrix" and not _looks_square(table, columns, hints):
        return None
    if len(columns) != size:
        span = f"lines {table.lines[0]} to {table.lines[-1]}"
        raise InputError(f"matrix has {size} rows and {len(columns)} columns ({span})")
    titles = table.schema.titles[: filled_width(table.schema.titles)]
    name = table.schema.column_of("name")
    if name is not None and len(titles) >= size:
        columns = [columns[c] for c in column_order(table.cells(name), titles[-size:])]
    return table.taking(layout="matrix", columns=tuple(columns))


def _diagonal(table: Table, columns: list[int]) -> list[str]:
    return [row[column] for row, column in zip(table.rows, columns, strict=False)]


def _looks_square(table: Table, columns: list[int], hints: Hints) -> bool:
    diagonal = _diagonal(table, columns)
    size = len(columns)
    is_empty = all(map(is_nil, diagonal))
    if size != len(table.rows):
        return is_empty and len(diagonal) >= 4
    if size >= 4:
        # Some tools fill the diagonal with one large number, and no list of points is this wide.
        if is_empty or len(set(diagonal[:-1])) == 1 or size >= 10:
            return True
        raise InputError(f"it is square like a matrix, but its diagonal is not zero; {SETTLE}")
    if not (is_empty or is_filler(diagonal)) or size < 2 or hints.metric:
        return False
    transposed = list(map(table.cells, columns))
    if size == 3 and transposed == [[row[c] for c in columns] for row in table.rows]:
        return True
    raise InputError(f"its {size} x {size} numbers could be points or a distance matrix; {SETTLE}")


def column_order(row_labels: Sequence[str], column_labels: Sequence[str]) -> list[int]:
    """Find the column of each row's label. Labels with nothing in common are in order."""
    for spell in (str, loose_spelling):
        rows = list(map(spell, row_labels))
        columns = list(map(spell, column_labels))
        column_of = {label: column for column, label in enumerate(columns)}
        if len(column_of) == len(rows) and column_of.keys() == set(rows):
            return [column_of[label] for label in rows]
    if rows != columns and column_of.keys() & set(rows):
        odd = next((own for own in row_labels if spell(own) not in column_of), "")
        raise InputError(f"the row labels and the column labels differ, as at {shown(odd)}")
    return list(range(len(rows)))


def completed_matrix(table: Table, hints: Hints) -> Table:
    """Infer what only the numbers show: their format, totals, and a triangle left blank."""
    check_matrix_size(len(table.rows), "a table of distances")
    table = with_cost_format(table, table.schema.columns, hints)
    if table.schema.triangle:
        return table
    costs = written_costs(table, table.schema.columns, True)
    name = table.schema.column_of("name")
    for place, label in reversed(list(enumerate([] if name is None else table.cells(name)))):
        if summary_kind(label) and len(costs) > 3 and table.lines[place] not in hints.keep_lines:
            rest = np.delete(np.delete(costs, place, 0), place, 1)
            totals = np.delete(costs[place], place)
            columns = table.schema.columns
            off_diagonal = np.nan_to_num(rest, posinf=0) * ~np.eye(len(rest), dtype=bool)
            if is_summary_of(label, totals, off_diagonal):
                table = table.skipping([table.lines[place]], "summary", hints)
                costs = rest
                table = table.taking(columns=columns[:place] + columns[place + 1 :])
    table.memo["costs"] = costs
    both_ways, guesses = mirroring(costs, hints.directed)
    return table.taking(both_ways=both_ways, guesses=(*table.schema.guesses, *guesses))
