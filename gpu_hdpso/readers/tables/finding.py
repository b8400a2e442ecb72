"""Finding where in a grid the data lies."""

import re
from collections import Counter
from collections.abc import Callable

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import harmless, unexplained
from gpu_hdpso.readers.headers import names_coordinates, names_ends
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES, Grid, filled_width
from gpu_hdpso.readers.tables.leftovers import skipped_line
from gpu_hdpso.readers.tables.pairs import halves
from gpu_hdpso.readers.tables.table import NO_ARC, Table

DataTest = Callable[[list[str]], bool]
COMMENT_MARKS = ("#", "//", "%", "```")
UNIT = re.compile(r"[(\[].*[)\]]|-|[°$€£]|[cmk]?m|ft|in|mi|px|deg|degrees|text|units?|", re.I)


def is_comment(row: list[str]) -> bool:
    """Whether a row is a comment, and not a city called "#1" or a spreadsheet's "#N/A"."""
    if not row[0].startswith(COMMENT_MARKS):
        return False
    is_spaced = re.match(r"[#/%`]+(\s|$)", row[0])
    return bool(is_spaced) or not any(map(is_number, row[1:]))


def _has_numbers(row: list[str]) -> bool:
    cells = row[:40]
    numbers = sum(map(is_number, cells))
    rest_fits_matrix = all(is_number(cell) or cell.lower() in NO_ARC for cell in cells[1:])
    return numbers >= 2 or (numbers == 1 and len(row) >= 2 and rest_fits_matrix)


def _has_a_cost_or_a_pair(row: list[str]) -> bool:
    return any(map(is_number, row[2:40])) or any(map(halves, row[:40])) or _has_numbers(row)


def data_test(grid: Grid) -> DataTest:
    """A test for data rows. A lone number or a pair counts only if most rows are like that."""
    head = grid.rows[:SAMPLE_LINES]
    plain, loose = (sum(map(test, head)) for test in (_has_numbers, _has_a_cost_or_a_pair))
    return _has_a_cost_or_a_pair if loose > 2 * plain and 2 * loose >= len(head) else _has_numbers


def find_table(grid: Grid, hints: Hints) -> Table:
    rows, lines, notes = grid.rows, grid.lines, [grid.summary]
    looks_like_data = data_test(grid)
    first = _first_data_row(grid, hints, looks_like_data)
    last = next((row for row in reversed(rows) if looks_like_data(row)), rows[-1])

    def is_remark(row: list[str]) -> bool:
        """A full row under a column of names is a place, even if its name begins with #."""
        if not is_comment(row):
            return False
        is_full = len(row) == len(last) and [*map(is_number, row)] == [*map(is_number, last)]
        return not (is_full and _has_numbers(row) and row[0][0] == "#")

    while first and is_comment(rows[first - 1]) and not is_remark(rows[first - 1]):
        first -= 1
    above = [(lines[index], rows[index]) for index in range(first)]
    header = _take_header(above, rows[first], hints, grid.separator)
    account = [skipped_line(line, row) for line, row in above]
    if header and all(UNIT.fullmatch(cell) for cell in rows[first]):
        notes.append(f"the units on line {lines[first]} skipped")
        account.append(harmless(f"line {lines[first]}", "units"))
        first += 1
    body = [
        i
        for i, row in enumerate(rows[first:], first)
        if row != header and not (row[0].startswith(COMMENT_MARKS) and is_remark(row))
    ]
    if dropped := len(rows) - first - len(body):
        notes.append(f"comments or repeated headers skipped: {dropped}")
    kept = _without_footer(grid, body, notes, looks_like_data)
    if len(kept) < len(rows) - first:
        skipped = sorted(set(range(first, len(rows))).difference(kept))
        account += [skipped_line(lines[i], rows[i], bool(kept) and i < kept[-1]) for i in skipped]
    table = Table(
        [rows[i] for i in kept],
        [lines[i] for i in kept],
        header,
        above,
        grid.separator,
        notes,
        account=account,
    )
    if not table.rows:
        raise InputError("it has a header but no rows of numbers")
    for line, row in above:
        if filled_width(row) == 1 and re.fullmatch("[0-9]{1,12}", row[0]) and header is None:
            if int(row[0]) != len(kept):
                raise InputError(
                    f"line {line} promises {int(row[0])} cities, but {len(kept)} follow"
                )
            notes.append(f"a count on line {line}")
        elif not is_comment(row):
            notes.append(f"line {line} skipped")
    _make_rectangular(table)
    return table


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
            f"{shown((grid.separator or ',').join(head[0]))}"
        )
    usual = Counter(len(head[index]) for index in data).most_common(1)[0][0]
    for index in data:
        row = head[index]
        is_title = len(row) != usual and not all(map(is_number, filter(None, row[1:])))
        if not is_title:
            return index + _is_numbered_header(head[index : index + 2], grid.rows[index + 1 :])
    return data[0]


def _is_header(row: list[str], hints: Hints) -> bool:
    if hints.columns and not all(name.isdecimal() for name in hints.columns):
        return {name.casefold() for name in hints.columns} <= {cell.casefold() for cell in row}
    return len(row) < 200 and (names_coordinates(row) or names_ends(row))


def _is_numbered_header(pair: list[list[str]], below: list[list[str]]) -> bool:
    """Whether a row of numbers is a header: a matrix's labels, or pandas's ",0,1"."""
    row = pair[0][: filled_width(pair[0])]
    if len(pair) < 2 or len(row) < 2:
        return False
    if len(row) == len(below) == filled_width(pair[1]) - 1:
        return row == [other[0] for other in below]
    if is_number(row[0]):
        is_square = len(set(row)) == len(row) == len(below) == filled_width(below[-1]) > 3
        return is_square and all(
            other[i : i + 1] in (["0"], ["0.0"]) for i, other in enumerate(below)
        )
    if not row[0] and row[1:] == [str(column) for column in range(len(row) - 1)]:
        return True
    labels = [other[0] for other in below[: len(row) - 1]]
    return not is_first_row_of_costs([row, *below]) and (
        len(below) >= len(row) - 1
        and sorted(row[1:]) == sorted(labels)
        and (not row[0] or len(below) == len(row) - 1)
    )


def is_first_row_of_costs(rows: list[list[str]]) -> bool:
    """A symmetric matrix's first row repeats its first column, as labels do. But its corner is
    then written like the rest of the diagonal, and costs are seldom rising whole numbers."""
    corner, *first = rows[0]
    if len(rows) != len(first) + 1 or not all(map(is_number, first)):
        return False
    diagonal = {"".join(row[place : place + 1]) for place, row in enumerate(rows)}
    is_rising = all(map(str.isdecimal, first)) and first == sorted(first, key=int)
    is_symmetric = all(row[1:2] == rows[1][place : place + 1] for place, row in enumerate(rows))
    return len(diagonal) == 1 and is_symmetric and bool(corner or not is_rising)


def _take_header(
    above: list[tuple[int, list[str]]], first_row: list[str], hints: Hints, separator: str
) -> list[str] | None:
    """The last line above the data, or one that only comments follow."""
    for index in reversed(range(len(above))):
        is_remark = is_comment(above[index][1])
        row = _as_titles(above[index][1], first_row, hints, separator)
        width, is_last = filled_width(row), index == len(above) - 1
        spans = (
            len(first_row) + 1 >= width >= max(filled_width(first_row) - 1, min(2, len(first_row)))
        )
        is_prose = is_remark and separator == " " and width > len(first_row)
        if (_is_header(row, hints) and not is_prose) or (spans and is_last and not is_remark):
            above.pop(index)
            return row
        if not is_remark:
            break
    return None


def _as_titles(row: list[str], first_row: list[str], hints: Hints, separator: str) -> list[str]:
    if is_comment(row) and (row[0] != "#" or len(row) > len(first_row)):
        row = [row[0].lstrip("#/% "), *row[1:]]
        row = row[1:] if not row[0] and separator == " " else row
    # A header may be spaced unlike its rows.
    words = re.split(r"[\s,;|]+", " ".join(row).rpartition(":")[2].strip())
    fits_better = filled_width(row) != len(words) == filled_width(first_row)
    return words if fits_better and _is_header(words, hints) else list(row)


def _without_footer(
    grid: Grid, kept: list[int], notes: list[str], looks_like_data: DataTest
) -> list[int]:
    """Drops an EOF, and remarks that an empty line sets apart from the end of the data."""
    rows, lines = grid.rows, grid.lines
    end = len(kept)
    while (
        end > 1 and filled_width(rows[kept[end - 1]]) and not looks_like_data(rows[kept[end - 1]])
    ):
        end -= 1
    if end < len(kept):
        footer, last = kept[end], kept[end - 1]
        is_set_apart = lines[footer] > lines[last] + 1 and lines[last] - lines[kept[0]] < 1.5 * end
        is_text = all(
            not any(map(is_number, rows[i][1:])) or grid.separator == " " for i in kept[end:]
        )
        if rows[footer][0].upper() in ("EOF", "END") or (is_set_apart and is_text):
            notes.append(f"the footer from line {lines[footer]} skipped")
            return kept[:end]
    return kept


def _make_rectangular(table: Table) -> None:
    table.widths = list(map(len, table.rows))
    filled = [len(row) if row[-1] else filled_width(row) for row in table.rows]
    header = table.header or []
    if table.separator == " " and max(filled) < len(header) and names_coordinates(header):
        doubt = (
            "no row reaches it, so a title of two words may have shifted the columns; "
            "--columns names them by number"
        )
        table.account.append(unexplained(f"the title {shown(header[-1])}", doubt))
    width = max(max(filled), filled_width(table.header or ()))
    if set(table.widths) != {width}:
        table.rows = [
            row if len(row) == width else (row + [""] * width)[:width] for row in table.rows
        ]
    if table.header is not None:
        table.header = table.header[
            : max(filled_width(table.header), min(len(table.header), width))
        ]
