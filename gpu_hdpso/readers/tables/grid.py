"""Rows of cells, as every format of table gives them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_ARC_ROWS, MAX_MATRIX_CITIES, check_matrix_size
from gpu_hdpso.problem.instance import plain_value
from gpu_hdpso.readers.text.headers import names_coordinates
from gpu_hdpso.readers.text.numbers import is_nil, is_number

SAMPLE_LINES = 60
SAMPLE_CELLS = 40
WIDE = 1000  # cells, from which a row is packed
Row = Sequence[str]


class PackedRow(Sequence[str]):
    """A wide row as one string of bytes, since a cell of its own takes some 60 bytes more."""

    def __init__(self, cells: list[str]) -> None:
        self.packed = "\0".join(cells).encode(errors="replace")
        self.width = len(cells)

    def __len__(self) -> int:
        return self.width

    def __iter__(self) -> Iterator[str]:
        return iter(self.packed.decode().split("\0"))

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return self.packed.decode().split("\0")[place]
        place = range(self.width)[place]
        return self.packed.split(b"\0", place + 1)[place].decode()


def packed(cells: list[str]) -> Row:
    return cells if len(cells) < WIDE else PackedRow(cells)


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, trimmed, with their line numbers."""

    rows: list[Row]
    lines: list[int]
    separator: str
    summary: str
    places: Sequence[str] = ()  # where each line stands, in a file that has no lines of its own

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, Row]], separator: str, summary: str) -> Grid:
        rows = list[Row]()
        lines = []
        for line, cells in numbered:
            row = [*map(str.strip, cells)]
            if any(row):
                rows.append(row if len(row) < WIDE else _wide_row(row, rows, line))
                lines.append(line)
                if line > MAX_ARC_ROWS and len(rows) > MAX_ARC_ROWS + SAMPLE_LINES:
                    raise InputError(f"line {line} is past the limit of {MAX_ARC_ROWS:,} rows")
        if not rows:
            raise InputError("it is empty")
        # A table need not start in the first column of its sheet.
        if not any(row[0] for row in rows):
            margin = min(next(c for c, cell in enumerate(row) if cell) for row in rows)
            rows = [packed(list(row[margin:])) for row in rows]
        return cls(rows, lines, separator, summary)

    @classmethod
    def of_values(cls, rows: Iterable[Iterable[Any]], summary: str) -> Grid:
        return cls.of(enumerate(map(cell_texts, rows), 1), "", summary)

    def where(self, line: int) -> str:
        return self.places[line - 1] if self.places else f"line {line}"


def _wide_row(row: list[str], above: list[Row], line: int) -> Row:
    """Refuse a matrix over the limit from its first row, which may begin with a label."""
    header = above[0] if above else row
    if len(row) > MAX_MATRIX_CITIES and len(above) < 3 and not names_coordinates(header[:200]):
        is_header = not row[0] or not any(map(is_number, row[1:SAMPLE_CELLS]))
        has_label = is_header or header is not row or not is_number(row[0]) or is_nil(row[1])
        check_matrix_size(filled_width(row) - has_label, f"the table that begins on line {line}")
    return PackedRow(row)


def cell_texts(values: Iterable[Any]) -> list[str]:
    return [
        repr(value).removesuffix(".0")
        if type(value) is float
        else ""
        if value is None
        else f"{value.total_seconds():.15g} s"
        if isinstance(value, timedelta)
        else str(plain_value(value))
        for value in values
    ]


def filled_width(row: Row) -> int:
    cells = row if type(row) is list else list(row)
    width = len(row)
    while width and not cells[width - 1]:
        width -= 1
    return width
