"""Infer a symmetric matrix that is written as a triangle of short rows, as R prints one."""

from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import Grid, filled_width
from gpu_hdpso.readers.tables.rows import is_comment
from gpu_hdpso.readers.tables.schema import Schema, Table, hinted_table
from gpu_hdpso.readers.text.headers import names_coordinates, names_ends
from gpu_hdpso.readers.text.numbers import is_entry, is_filler, is_nil, is_number, plain_number

LINES_ABOVE = 3


def find_triangle(grid: Grid, hints: Hints) -> Table | None:
    """Return None unless each row is one cell longer than the last, or each one shorter."""
    end = len(grid.rows)
    if end > 3 and grid.lines[-1] > grid.lines[-2] + 1 and not any(map(is_entry, grid.rows[-1])):
        end -= 1  # a footer
    if end < 3 or len({filled_width(row) for row in grid.rows[end - 3 : end]}) == 1:
        return None
    numbered = zip(grid.lines[:end], grid.rows, strict=False)
    kept = {line: row for line, row in numbered if not is_comment(row) and row[0] != "EOF"}
    lines = list(kept)
    rows = list(kept.values())
    widths = list(map(filled_width, kept.values()))
    step = widths[-1] - widths[-2] if len(kept) > 2 else 0
    first = len(kept) - 1
    while first and abs(step) == 1 and widths[first] - widths[first - 1] == step:
        first -= 1
    if abs(step) != 1 or first > LINES_ABOVE or min(widths[first:]) > 2:
        return None
    is_count = widths[first] == 1 and rows[first][0] == str(len(rows) - first - 1)
    is_title = widths[first] == 1 and lines[first + 1] - lines[first] > lines[-1] - lines[-2]
    is_title = is_title and not is_entry(rows[first][0])
    first += lines[first] == hints.header or is_title or (is_count and not is_number(rows[-1][0]))
    has_header = first and widths[first - 1] > 1 and hints.header != 0
    titles = [title for title in rows[first - 1] if title] if has_header else []
    if names_coordinates(titles) or names_ends(titles) or not all(row[0] for row in rows[first:]):
        return None
    labels = [row[0] for row in rows[first:]]
    are_titles = labels == titles[-len(labels) :]
    has_labels = min(widths[first:]) == 2 or not is_entry(labels[-1]) or are_titles
    labels = labels if has_labels else []
    body = zip(rows[first:], widths[first:], strict=True)
    ends = [row[width - 1 if step > 0 else has_labels] for row, width in body if width > has_labels]
    diagonal = len(ends) == len(rows) - first and _is_diagonal(ends, labels, titles)
    diagonal = diagonal if hints.diagonal is None else hints.diagonal
    size = max(widths[first:]) - has_labels + (not diagonal)
    is_header = len(titles) == size or bool(set(titles) & set(labels))
    # Numbers above it that are not its labels mean a damaged row.
    if any(len(row) > 1 and all(map(is_number, row)) for row in rows[: first - is_header]):
        return None
    if len(rows) - first < 3 - is_header:
        return None
    header = lines[first - 1] if titles else None
    schema = Schema(
        header,
        tuple(titles),
        dict.fromkeys(set(grid.lines) - {header, *lines[first:]}, "remark"),
        "matrix",
        tuple(range(has_labels, max(widths[first:]))),
        roles={0: "name"} if has_labels else {},
        both_ways=not hints.directed,
        triangle="lower" if step > 0 else "upper",
        diagonal=diagonal,
    )
    return hinted_table(grid, schema, hints)


def _is_diagonal(ends: list[str], labels: list[str], titles: list[str]) -> bool:
    if labels and titles[-len(labels) :] == labels:
        return True
    is_similarity = len(ends) > 3 and set(map(plain_number, ends)) in ({1}, {100})
    return is_similarity or is_filler(ends) or all(map(is_nil, ends))
