"""Text or a sheet as rows of cells, with the separator worked out."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import methodcaller
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_ARC_ROWS
from gpu_hdpso.problem.instance import plain_value
from gpu_hdpso.readers.headers import names_coordinates, names_ends
from gpu_hdpso.readers.hints import SEPARATOR_NAMES, Hints
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.pairs import is_plainly_pair

SAMPLE_LINES, SAMPLE_CELLS = 60, 40
WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')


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
            row = [*map(str.strip, cells)]
            if any(row):
                rows.append(row)
                lines.append(line)
                if len(rows) > MAX_ARC_ROWS + SAMPLE_LINES:
                    raise InputError(f"line {line} is past the limit of {MAX_ARC_ROWS:,} rows")
        if not rows:
            raise InputError("it is empty")
        # A table need not start in the first column of its sheet.
        while not any(row[0] for row in rows):
            rows = [row[1:] for row in rows]
        return cls(rows, lines, separator, summary)

    @classmethod
    def of_values(cls, rows: Iterable[Iterable[Any]], summary: str) -> Grid:
        return cls.of(enumerate(map(cell_texts, rows), 1), "", summary)


def cell_texts(values: Iterable[Any]) -> list[str]:
    return [
        repr(value).removesuffix(".0")
        if type(value) is float
        else ""
        if value is None
        else str(plain_value(value))
        for value in values
    ]


def filled_width(row: Sequence[str]) -> int:
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def split_text(text: str, encoding: str, hints: Hints) -> Grid:
    separator = hints.separator
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.I):  # Excel's hint
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _likely_separator(text)
    kind = SEPARATOR_NAMES.get(separator, repr(separator))
    return Grid.of(_split(text, separator), separator, f"{kind}-separated {encoding}")


def count_rows(text: str, separator: str) -> int:
    """Counts the rows that hold anything."""
    if '"' not in text:
        return len(
            re.findall(rf"^[ \t{re.escape(separator)}]*[^\s{re.escape(separator)}]", text, re.M)
        )
    try:
        return sum(map(any, csv.reader(io.StringIO(text), delimiter=separator)))
    except csv.Error:
        return 0


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from _split_at_spaces(text.split("\n"))
        return
    if '"' not in text:  # then a row is a line, and splitting it is twice as quick
        yield from enumerate(map(methodcaller("split", separator), text.split("\n")), 1)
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
    model = next((line for line in reversed(lines) if _numbers_in(line.split()) >= 2), "")
    spans = [m.span() for m in re.finditer(r"\S+(?: \S+)*" if is_aligned else r"\S+", model)]
    for number, line in enumerate(lines, 1):
        if number <= SAMPLE_LINES and (titles := _titles_over(line, spans)):
            yield number, titles
        elif is_aligned and len(cells := re.split(r"\s{2,}", line.strip())) == len(aligned[0]):
            yield number, [cell.strip('"') for cell in cells]
        elif '"' in line:
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in WORD.findall(line)]
        else:
            yield number, line.split()


def _titles_over(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """A header with more words than there are columns, cut by where the columns stand."""
    words = line.split()
    if not 1 < len(spans) < len(words) < 200 or '"' in line or not names_coordinates(words):
        return None
    if line.lstrip()[0] in "#%/" or _numbers_in(words):
        return None
    for piece in (r"\S+(?: \S+)*", r"\S+"):
        pieces, titles = list(re.finditer(piece, line)), [""] * len(spans)
        if len(pieces) == len(spans):
            return [match[0] for match in pieces]
        for match in pieces:
            gaps = [abs(sum(span) - sum(match.span())) for span in spans]
            titles[gaps.index(min(gaps))] += " " + match[0]
        if all(titles) and names_coordinates(titles):
            return titles
    titles = re.findall(r"\S+(?: +(?i:no|nr|id|name|number|time|date)\.?(?!\S))?", line)
    return titles if len(titles) == len(spans) else None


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
        # A line that is only "1.5, 2.5" is two cells.
        paired = [
            any(map(is_plainly_pair, row[:SAMPLE_CELLS])) and (len(row) > 1 or line[0] in '"Pp')
            for row, line in zip(rows, sample, strict=True)
        ]
        is_list = any(
            names_ends(row[:SAMPLE_CELLS]) for row in rows[:5] if len(row) == len(rows[-1])
        )
        return is_list * len(rows) + sum(
            (is_pair or _numbers_in(row) >= 2) + 0.001 * (len(row) >= 2)
            for row, is_pair in zip(rows, paired, strict=True)
        )

    # A header of several titles shows the separator, whatever the cells below it hold.
    for mark in list(SEPARATOR_NAMES)[:-1] if len(sample) > 2 else ():
        titles, *rows = (cells_of(line, mark) for line in sample)
        is_header = len(titles) > 1 and not re.search(r"\d|^#", sample[0])
        if is_header and {len(row) for row in rows} == {len(titles)}:
            return mark
    scores = {separator: score(separator) for separator in SEPARATOR_NAMES}
    likely = [mark for mark, value in scores.items() if value >= 0.7 * max(scores.values())]
    if likely[0] == "," and " " in likely:
        # "1,5 2,25" splits into numbers either way, but only spaces leave none broken.
        rows = [row for line in sample if _numbers_in(row := cells_of(line, " ")) >= 2]
        if rows and all(is_number(cell) for row in rows for cell in row if "," in cell):
            return " "
    return likely[0]
