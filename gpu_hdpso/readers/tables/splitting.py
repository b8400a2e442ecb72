"""Split text into a grid, with the separator worked out."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import methodcaller

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_ROW_CELLS
from gpu_hdpso.readers.hints import SEPARATOR_NAMES
from gpu_hdpso.readers.tables.grid import SAMPLE_CELLS, SAMPLE_LINES, Grid
from gpu_hdpso.readers.tables.pairs import is_plainly_pair
from gpu_hdpso.readers.text.headers import names_coordinates, names_ends
from gpu_hdpso.readers.text.numbers import is_number
from gpu_hdpso.readers.text.source import Text

WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
SAMPLE_WIDTH = 2000  # characters of a line


def split_text(text: Text, separator: str | None = None) -> Grid:
    """Use up the text."""
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text.head, re.I):  # Excel's hint
        separator = separator or declared[1]
        text.pieces[0] = text.pieces[0][declared.end() :]
    separator = separator or _likely_separator(text.head)
    is_quoted = any('"' in piece for piece in text.pieces)
    ending = "".join(text.pieces[-2:])
    lines = _checked_lines(text, separator)
    if separator == " ":
        rows = _split_at_spaces(lines, ending.rstrip().rsplit("\n", SAMPLE_LINES)[-SAMPLE_LINES:])
    elif is_quoted:
        rows = _split_quoted(lines, separator)
    else:  # then a row is a line, and splitting it is twice as quick
        rows = enumerate(map(methodcaller("split", separator), lines), 1)
    kind = SEPARATOR_NAMES.get(separator, repr(separator))
    return Grid.of(rows, separator, f"{kind}-separated {text.encoding}")


def count_rows(text: Text, separator: str) -> int:
    """Count the lines that hold anything, less those that go on inside quotes."""
    filled = re.compile(rf"^[ \t{re.escape(separator)}]*[^\s{re.escape(separator)}]", re.M)
    return sum(len(filled.findall(re.sub(r'"[^"]*"', "q", piece))) for piece in text.pieces)


def check_row_width(cells: int, line: int) -> None:
    if cells > MAX_ROW_CELLS:
        raise InputError(f"line {line} has more than the limit of {MAX_ROW_CELLS:,} cells")


def _checked_lines(text: Text, separator: str) -> Iterator[str]:
    for number, line in enumerate(text.take_lines(), 1):
        if len(line) > MAX_ROW_CELLS:
            check_row_width(len(line.split(separator.strip(" ") or None, MAX_ROW_CELLS)), number)
        yield line


def _split_quoted(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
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


def _split_at_spaces(lines: Iterable[str], ending: list[str]) -> Iterator[tuple[int, list[str]]]:
    # Columns lined up with runs of spaces may hold names with single ones.
    sample = [line[:SAMPLE_WIDTH] for line in ending if _numbers_in(line.split(None, 99)) >= 2]
    aligned = [re.split(r"\s{2,}", line.strip()) for line in sample]
    is_aligned = (
        len({len(cells) for cells in aligned}) == 1
        and all(_numbers_in(cells) >= 2 for cells in aligned)
        and any(
            " " in cell and re.search(r"[^\W\deE]", cell) for cells in aligned for cell in cells
        )
    )
    model = "".join(sample[-1:])
    spans = [m.span() for m in re.finditer(r"\S+(?: \S+)*" if is_aligned else r"\S+", model)]
    for number, line in enumerate(lines, 1):
        cells = re.split(r"\s{2,}", line.strip()) if is_aligned else []
        if number <= SAMPLE_LINES and (titles := _titles_over(line, spans)):
            yield number, titles
        elif is_aligned and len(cells) == len(aligned[0]):
            yield number, [cell.strip('"') for cell in cells]
        elif '"' in line:
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in WORD.findall(line)]
        else:
            yield number, line.split()


def _titles_over(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """Cut a header that has more words than there are columns by where the columns stand."""
    words = line.split()
    if not 1 < len(spans) < len(words) < 200 or '"' in line or not names_coordinates(words):
        return None
    if line.lstrip()[0] in "#%/" or _numbers_in(words):
        return None
    for piece in (r"\S+(?: \S+)*", r"\S+"):
        pieces = list(re.finditer(piece, line))
        titles = [""] * len(spans)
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
    lines = (match[0][:SAMPLE_WIDTH] for match in re.finditer(r"^.*\w.*$", text, re.M))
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
        bonus = len(rows) if is_list else 0
        return bonus + sum(
            (is_pair or _numbers_in(row) >= 2) + (0.001 if len(row) >= 2 else 0)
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
        by_spaces = [cells_of(line, " ") for line in sample]
        rows = [row for row in by_spaces if _numbers_in(row) >= 2]
        marked = [cell for row in rows for cell in row if "," in cell]
        if rows and all(is_number(cell) and not cell.endswith(",") for cell in marked):
            return " "
    return likely[0]
