"""Infer which rows of a grid are data, and which is the header."""

import re
from collections import Counter
from collections.abc import Callable

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import SAMPLE_CELLS, SAMPLE_LINES, Grid, Row, filled_width
from gpu_hdpso.readers.tables.pairs import halves
from gpu_hdpso.readers.tables.schema import Schema, Table, counts_up, hinted_table
from gpu_hdpso.readers.text.headers import names_coordinates, names_ends
from gpu_hdpso.readers.text.numbers import is_entry, is_number

DataTest = Callable[[Row], bool]
COMMENT_MARKS = ("#", "//", "%", "```")
UNIT = re.compile(r"[(\[].*[)\]]|-|[°$€£]|[cmk]?m|ft|in|mi|px|deg|degrees|text|units?|", re.I)
GEOCODE = "addresses and postcodes are not coordinates, and must be geocoded first"


def is_comment(row: Row) -> bool:
    """Say whether a row is a comment, and not a city called "#1" or a spreadsheet's "#N/A"."""
    if not row[0].startswith(COMMENT_MARKS):
        return False
    is_spaced = re.match(r"[#/%`]+(\s|$)", row[0])
    return bool(is_spaced) or not any(map(is_number, row[1:]))


def _has_numbers(row: Row) -> bool:
    cells = row[:SAMPLE_CELLS]
    numbers = sum(map(is_number, cells))
    return numbers >= 2 or (numbers == 1 and len(row) >= 2 and all(map(is_entry, cells[1:])))


def _has_a_cost_or_a_pair(row: Row) -> bool:
    cells = row[:SAMPLE_CELLS]
    return any(map(is_number, cells[2:])) or any(map(halves, cells)) or _has_numbers(row)


def data_test(grid: Grid) -> DataTest:
    """Pick the test for data rows. A lone number or a pair counts only if most rows have one."""
    head = grid.rows[:SAMPLE_LINES]
    plain = sum(map(_has_numbers, head))
    loose = sum(map(_has_a_cost_or_a_pair, head))
    return _has_a_cost_or_a_pair if loose > 2 * plain and 2 * loose >= len(head) else _has_numbers


def find_rows(grid: Grid, hints: Hints) -> Table:
    rows = grid.rows
    lines = grid.lines
    looks_like_data = data_test(grid)
    last = next((row for row in reversed(rows) if looks_like_data(row)), rows[-1])

    def is_remark(row: Row) -> bool:
        """A full row under a column of names is a place, even if its name begins with #."""
        if not is_comment(row):
            return False
        is_full = len(row) == len(last) and [*map(is_number, row)] == [*map(is_number, last)]
        return not (is_full and _has_numbers(row) and row[0][0] == "#")

    if hints.header:
        if hints.header not in lines[:-1]:
            raise InputError(f"--header: line {hints.header} is empty, or no rows follow it")
        first = lines.index(hints.header) + 1
    else:
        first = _first_data_row(grid, hints, looks_like_data)
        while first and is_comment(rows[first - 1]) and not is_remark(rows[first - 1]):
            first -= 1
    header, titles = _header_above(grid, first, hints)
    skipped = {line: "remark" for line in lines[:first] if line != header}
    if titles and all(UNIT.fullmatch(cell) for cell in rows[first]):
        skipped[lines[first]] = "units"
    for line, row in zip(lines[first:], rows[first:], strict=True):
        if row == titles or (row[0].startswith(COMMENT_MARKS) and is_remark(row)):
            skipped[line] = "remark"
    skipped |= dict.fromkeys(_footer(grid, first, skipped, looks_like_data), "remark")
    schema = Schema(header, tuple(titles), skipped)
    if 0 < len(titles) < len(last) and _lacks_first_title(Table.of(grid, schema)):
        schema = Schema(header, ("", *titles), skipped)
    return hinted_table(grid, schema, hints)


def _lacks_first_title(table: Table) -> bool:
    """R writes no title over its row names."""
    count = len(table.schema.titles)
    if table.width != count + 1 or not all(table.cells(count)):
        return False
    return counts_up(table.cells(0)) or not any(is_number(row[0]) for row in table.sample)


def _first_data_row(grid: Grid, hints: Hints, looks_like_data: DataTest) -> int:
    head = grid.rows[: SAMPLE_LINES + 1]
    data = [i for i, row in enumerate(head) if not is_comment(row) and looks_like_data(row)]
    # All that follows a header is data, however damaged, so that no row is dropped in silence.
    for index, row in enumerate(head[:-1]):
        titles = _as_titles(row, head[-1], hints, grid.separator) if is_comment(row) else row
        if _is_header(titles, hints) and not sum(map(is_number, row)) >= 2:
            later = (i for i in range(index + 1, len(head)) if _is_header(head[i], hints))
            if next(later, len(head)) > next((i for i in data if i > index), len(head) - 1):
                rest = range(index + 1, len(head))
                return next((i for i in rest if not is_comment(head[i])), index + 1)
        if index in data and index + 1 in data:
            break
    if not data:
        raise InputError(
            f"no rows of coordinates or distances were found; line {grid.lines[0]} is "
            f"{shown((grid.separator or ',').join(head[0]))}. Note that {GEOCODE}"
        )
    usual = Counter(len(head[index]) for index in data).most_common(1)[0][0]
    for index in data:
        row = head[index]
        is_title = len(row) != usual and not all(map(is_number, filter(None, row[1:])))
        if not is_title:
            is_open = hints.header is None and grid.lines[index] not in hints.keep_lines
            return index + (is_open and _is_numbered_header(row, grid.rows[index + 1 :]))
    return data[0]


def _is_header(row: Row, hints: Hints) -> bool:
    if hints.columns and not all(name.isdecimal() for name in hints.columns):
        return {name.casefold() for name in hints.columns} <= {cell.casefold() for cell in row}
    return len(row) < 200 and (names_coordinates(row) or names_ends(row))


def _is_numbered_header(row: Row, below: list[Row]) -> bool:
    """Say whether a row of numbers is a header: pandas's ",0,1", or the labels over a square."""
    row = row[: filled_width(row)]
    if not below or len(row) < 2:
        return False
    if not row[0]:
        return row[1:] == [str(column) for column in range(len(row) - 1)]
    is_square = len(set(row)) == len(row) == len(below) == filled_width(below[-1]) > 3
    return is_square and all(other[i : i + 1] in (["0"], ["0.0"]) for i, other in enumerate(below))


def _header_above(grid: Grid, first: int, hints: Hints) -> tuple[int | None, list[str]]:
    """Give the line and the titles of the last row above the data that only comments follow."""
    data = grid.rows[first]
    for index in reversed(range(0 if hints.header == 0 else first)):
        line = grid.lines[index]
        is_remark = is_comment(grid.rows[index])
        row = _as_titles(grid.rows[index], data, hints, grid.separator)
        spans = len(data) + 1 >= filled_width(row) >= max(filled_width(data) - 1, min(2, len(data)))
        is_prose = is_remark and grid.separator == " " and filled_width(row) > len(data)
        is_named = _is_header(row, hints) and not is_prose
        is_likely = is_named or (spans and index == first - 1 and not is_remark)
        if line == hints.header or (is_likely and line not in hints.keep_lines):
            return line, row
        if not is_remark:
            break
    return None, []


def _as_titles(row: Row, first_row: Row, hints: Hints, separator: str) -> list[str]:
    if is_comment(row) and (row[0] != "#" or len(row) > len(first_row)):
        row = [row[0].lstrip("#/% "), *row[1:]]
        row = row[1:] if not row[0] and separator == " " else row
    # A header may be spaced unlike its rows.
    words = re.split(r"[\s,;|]+", " ".join(row).rpartition(":")[2].strip())
    fits_better = filled_width(row) != len(words) == filled_width(first_row)
    return words if fits_better and _is_header(words, hints) else list(row)


def _footer(
    grid: Grid, first: int, skipped: dict[int, str], looks_like_data: DataTest
) -> list[int]:
    """Find an EOF, or remarks that an empty line sets apart from the end of the data."""
    rows = grid.rows
    lines = grid.lines
    end = len(grid.rows)
    while end > first + 1 and (lines[end - 1] in skipped or not looks_like_data(rows[end - 1])):
        end -= 1
    if not (rest := [index for index in range(end, len(rows)) if lines[index] not in skipped]):
        return []
    is_spaced_out = lines[end - 1] - lines[first] >= 1.5 * (end - first)
    is_set_apart = lines[rest[0]] > lines[end - 1] + 1 and not is_spaced_out
    is_text = grid.separator == " " or not any(is_number(c) for i in rest for c in rows[i][1:])
    is_footer = rows[rest[0]][0].upper() in ("EOF", "END") or (is_set_apart and is_text)
    return lines[end:] if is_footer else []
