"""A symmetric matrix written as a triangle with short rows, as R prints a `dist`."""

import numpy as np

from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.costs import matrix_instance
from gpu_hdpso.readers.headers import names_coordinates, names_ends
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import is_number, plain_number
from gpu_hdpso.readers.tables.finding import is_comment
from gpu_hdpso.readers.tables.grid import Grid, filled_width
from gpu_hdpso.readers.tables.leftovers import skipped_line
from gpu_hdpso.readers.tables.matrix import is_entry, is_nil, read_costs

LINES_ABOVE = 3


def read_triangle(grid: Grid, hints: Hints) -> Instance | None:
    """Reads a triangle with short rows, or returns None if the grid is not one."""
    if len(grid.rows) < 3 or len({filled_width(row) for row in grid.rows[-3:]}) == 1:
        return None
    kept = [
        (line, row[: filled_width(row)])
        for line, row in zip(grid.lines, grid.rows, strict=True)
        if not is_comment(row) and row[0] != "EOF"
    ]
    widths = [len(row) for _, row in kept]
    step, first = widths[-1] - widths[-2] if len(kept) > 2 else 0, len(kept) - 1
    while first and abs(step) == 1 and widths[first] - widths[first - 1] == step:
        first -= 1
    if kept and kept[first][1] == [str(len(kept) - first - 1)] and not is_number(kept[-1][1][0]):
        first += 1  # a count
    above, rows = [row for _, row in kept[:first]], [row for _, row in kept[first:]]
    header = [title for title in above[-1] if title] if above and len(above[-1]) > 1 else []
    if first > LINES_ABOVE or len(rows) < 3 - bool(header) or min(widths[first:]) > 2:
        return None
    if names_coordinates(header) or names_ends(header) or not all(row[0] for row in rows):
        return None
    has_labels = min(widths[first:]) == 2 or not is_entry(rows[-1][0])
    labels = [row[0] for row in rows] if has_labels else []
    rows, lines = [row[has_labels:] for row in rows], [line for line, _ in kept[first:]]
    ends = [row[-1 if step > 0 else 0] for row in rows if row]
    has_diagonal = len(ends) == len(rows) and _is_diagonal(ends, labels, header)
    size = max(map(len, rows)) + (not has_diagonal)
    names = _names(size, labels, header, step > 0)
    # Numbers above it that are not its labels mean a damaged row.
    others = above[:-1] if names and header and set(header) & set(names) else above
    if any(len(row) > 1 and all(map(is_number, row)) for row in others) or (
        len(rows) < 3 and not names
    ):
        return None
    check_matrix_size(size, "a table of distances")
    costs = np.full((size, size), np.nan)
    block = [row + [""] * (size - len(row)) for row in rows]
    values, decimal, unit = read_costs(block, lines, grid.separator, hints, has_labels, False)
    for index, row in enumerate(rows):
        place, start = (index + size - len(rows), 0) if step > 0 else (index, size - len(row))
        costs[place, start : start + len(row)] = values[index, : len(row)]
    costs = np.where(np.tri(size, dtype=bool) == (step > 0), costs, costs.T)
    notes = [
        f"a {'labelled ' * bool(names)}distance matrix",
        grid.summary,
        "one triangle, mirrored",
    ]
    notes += [f"line {line} skipped" for line, _ in kept[: len(others)]]
    instance = matrix_instance(costs, names, notes + ["decimal comma"] * (decimal == ","))
    skipped = (skipped_line(line, row) for line, row in kept[: len(others)])
    return instance._accounting(used("the table", "a triangle"), *skipped)._noting(unit=unit)


def _is_diagonal(ends: list[str], labels: list[str], header: list[str]) -> bool:
    if labels and header[-len(labels) :] == labels:
        return True
    is_filler = (
        len(ends) > 3
        and len(set(ends)) == 1
        and (plain_number(ends[0]) >= 999 or plain_number(ends[0]) in (1, 100))
    )
    return is_filler or all(map(is_nil, ends))


def _names(size: int, labels: list[str], header: list[str], is_lower: bool) -> list[str] | None:
    """The places' names. With no diagonal, one place has no row and only the header names it."""
    if len(labels) == size or (not labels and len(header) == size):
        return labels or header
    if len(labels) != size - 1:
        return None
    rest = [title for title in header if title not in labels][-1:] or [""]
    return rest + labels if is_lower else labels + rest
