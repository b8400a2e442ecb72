"""The data rows of a grid, and the words in them that are not data."""

from __future__ import annotations

from dataclasses import dataclass, field

from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES

TOTALS = {"total", "totals", "sum", "grand total", "summe", "average", "mean"}
# Matrix entries that mean "no arc".
NO_ARC = {"", "inf", "+inf", "infinity", "∞", "nan", "na", "n/a", "null", "none", "-", "–", "—"}


@dataclass
class Table:
    """The data rows of a grid, all of one width, and what stood above them."""

    rows: list[list[str]]
    lines: list[int]
    header: list[str] | None
    above: list[tuple[int, list[str]]]
    separator: str
    notes: list[str]
    widths: list[int] = field(default_factory=list)  # before short rows were padded

    def numeric_columns(self) -> list[int]:
        sample = self.rows[:SAMPLE_LINES]
        return [
            column
            for column in range(len(sample[0]))
            if 2 * sum(is_number(row[column]) for row in sample) >= len(sample)
        ]
