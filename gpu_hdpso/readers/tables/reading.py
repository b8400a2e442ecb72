"""A grid as points, a matrix or a from/to list."""

from contextlib import suppress
from dataclasses import replace

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_ARC_ROWS, MAX_CITIES, check_city_count
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.brackets import bracketed_grid
from gpu_hdpso.readers.tables.edges import end_columns, read_edges
from gpu_hdpso.readers.tables.finding import COMMENT_MARKS, data_test, find_table
from gpu_hdpso.readers.tables.grid import Grid, count_rows, split_text
from gpu_hdpso.readers.tables.matrix import matrix_shape, read_matrix, with_one_label_each
from gpu_hdpso.readers.tables.points import read_points
from gpu_hdpso.readers.tables.table import TOTALS
from gpu_hdpso.readers.tables.triangles import read_triangle

PEEK = 20_000  # characters


def read_text_table(text: str, encoding: str, hints: Hints) -> Instance:
    if text.count("\n") >= MAX_CITIES:
        _refuse_too_long(text, hints)
    return read_table(bracketed_grid(text) or split_text(text, encoding, hints), hints)


def read_table(grid: Grid, hints: Hints) -> Instance:
    if isinstance(marker := hints.no_arc, str):
        rows = [["inf" if cell == marker else cell for cell in row] for row in grid.rows]
        grid = replace(grid, rows=rows)
    may_be_matrix = hints.layout == "matrix" or not (hints.layout or hints.columns)
    grid = with_one_label_each(grid) if may_be_matrix else grid
    if may_be_matrix and (triangle := read_triangle(grid, hints)):
        return triangle
    table = find_table(grid, hints)
    if ends := end_columns(table, hints):
        return read_edges(table, ends, hints)
    shape = matrix_shape(table, hints) if may_be_matrix else None
    if shape is None:
        return read_points(table, hints)
    return read_matrix(table, shape, hints)


def _refuse_too_long(text: str, hints: Hints) -> None:
    """Refuses a table over the size limit from its two ends and a line count, which is quick."""
    is_list, rows = False, 0
    with suppress(InputError):  # whatever else is wrong is found and said later
        head = split_text(text[:PEEK].rpartition("\n")[0], "", hints)
        table = find_table(head, hints)
        tail = split_text(
            text[-PEEK:].partition("\n")[2], "", replace(hints, separator=head.separator)
        )
        looks_like_data = data_test(head)
        others = head.lines.index(table.lines[0])
        others += sum(not looks_like_data(row) or row[0].lower() in TOTALS for row in tail.rows)
        others += sum(text.count(f"\n{mark} ") for mark in COMMENT_MARKS)
        is_list = end_columns(table, hints) is not None
        rows = count_rows(text, head.separator) - others
    if not is_list:
        check_city_count(rows)
    elif rows > MAX_ARC_ROWS:
        raise InputError(f"{rows:,} rows is over a from/to list's limit of {MAX_ARC_ROWS:,}")
