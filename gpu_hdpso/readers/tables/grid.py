"""Text or a sheet as rows of cells, with the separator worked out."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_CITIES, check_city_count
from gpu_hdpso.readers.numbers import is_number

LAYOUTS = ("points", "matrix")
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
SAMPLE_LINES, SAMPLE_CELLS = 60, 40
WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')


@dataclass(frozen=True)
class TableHints:
    """What the user has said about a table. None means "work it out"."""

    layout: str | None = None
    columns: tuple[str, ...] | None = None
    separator: str | None = None
    decimal: str | None = None
    metric: str | None = None

    @classmethod
    def of(
        cls,
        layout: str | None = None,
        columns: str | Sequence[str | int] | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        metric: str | None = None,
    ) -> TableHints:
        if layout not in (None, *LAYOUTS):
            raise InputError(f"layout must be points or matrix, not {shown(layout)}")
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be . or , and not {shown(decimal)}")
        if separator is not None:
            spellings = {name: mark for mark, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
            separator = spellings.get(separator, separator)
            if len(separator) != 1 or separator in '"\n\r':
                raise InputError(
                    f"separator must be one character, tab or space, not {separator!r}"
                )
        names = None
        if columns is not None:
            parts = columns.split(",") if isinstance(columns, str) else columns
            names = tuple(str(part).strip() for part in parts)
            if len(names) not in (2, 3) or len(set(names)) < len(names):
                raise InputError("columns must be two or three different headers or column numbers")
        if layout is None and (names or metric):
            layout = "matrix" if metric in ("matrix", "EXPLICIT") else None
            layout = "points" if names else layout
        return cls(layout, names, separator, decimal, metric)


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, trimmed, with their line numbers."""

    rows: list[list[str]]
    lines: list[int]
    separator: str
    summary: str

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, list[str]]], separator: str, summary: str) -> Grid:
        rows, lines = [], []
        for line, cells in numbered:
            row = list(map(str.strip, cells))
            if any(row):
                rows.append(row)
                lines.append(line)
                if len(rows) > MAX_CITIES + SAMPLE_LINES:
                    check_city_count(len(rows), f"line {line}: ")
        if not rows:
            raise InputError("it is empty")
        # A table need not start in the first column of its sheet.
        while not any(row[0] for row in rows):
            rows = [row[1:] for row in rows]
        return cls(rows, lines, separator, summary)


def filled_width(row: Sequence[str]) -> int:
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def split_text(text: str, encoding: str, hints: TableHints) -> Grid:
    separator = hints.separator
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.I):  # Excel's hint
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _likely_separator(text)
    kind = SEPARATOR_NAMES.get(separator, repr(separator))
    return Grid.of(_split(text, separator), separator, f"{kind}-separated {encoding}")


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from _split_at_spaces(text.split("\n"))
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote left open swallows whole rows, and they would be lost without a word.
            if reader.line_num > line and _holds_rows(cells, separator):
                raise InputError(f"a quote that opens on line {line} is not closed on that line")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be split into cells ({error})") from None


def _holds_rows(cells: list[str], separator: str) -> bool:
    inner_lines = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
    return any(_numbers_in(line.split(separator)) >= 2 for line in inner_lines)


def _split_at_spaces(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    # Columns lined up with runs of spaces may hold names with single ones.
    sample = [line.strip() for line in lines[-SAMPLE_LINES:] if _numbers_in(line.split()) >= 2]
    aligned = [re.split(r"\s{2,}", line) for line in sample]
    is_aligned = (
        len({len(cells) for cells in aligned}) == 1
        and all(_numbers_in(cells) >= 2 for cells in aligned)
        and any(
            " " in cell and re.search(r"[^\W\deE]", cell) for cells in aligned for cell in cells
        )
    )
    for number, line in enumerate(lines, 1):
        if is_aligned and len(cells := re.split(r"\s{2,}", line.strip())) == len(aligned[0]):
            yield number, [cell.strip('"') for cell in cells]
        elif '"' in line:
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in WORD.findall(line)]
        else:
            yield number, line.split()


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells[:SAMPLE_CELLS]))


def _likely_separator(text: str) -> str:
    lines = (match[0][:2000] for match in re.finditer(r"^.*\w.*$", text, re.M))
    sample = list(islice(lines, SAMPLE_LINES))

    def cells_of(line: str, separator: str) -> list[str]:
        if separator == " ":
            return [bare or quoted for quoted, bare in WORD.findall(line)]
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))

    def score(separator: str) -> float:
        rows = [cells_of(line, separator) for line in sample]
        return sum((_numbers_in(row) >= 2) + 0.001 * (len(row) >= 2) for row in rows)

    scores = {separator: score(separator) for separator in SEPARATOR_NAMES}
    likely = [mark for mark, value in scores.items() if value >= 0.7 * max(scores.values())]
    if likely[0] == "," and " " in likely:
        # "1,5 2,25" splits into numbers either way, but only spaces leave none broken.
        rows = [row for line in sample if _numbers_in(row := cells_of(line, " ")) >= 2]
        if rows and all(is_number(cell) for row in rows for cell in row if "," in cell):
            return " "
    return likely[0]
