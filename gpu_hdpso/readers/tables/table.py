"""The data rows of a grid, with their header."""

from dataclasses import dataclass, field
from functools import cached_property

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import Part
from gpu_hdpso.readers.headers import TOPIC_WORDS, columns_by_role
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES, filled_width

TOTALS = {"grand total", *TOPIC_WORDS["total"], *TOPIC_WORDS["statistic"]}
# Matrix entries that mean "no arc".
NO_ARC = {
    "",
    "inf",
    "+inf",
    "infinity",
    "∞",
    "nan",
    "nat",
    "na",
    "n/a",
    "null",
    "none",
    "-",
    "–",
    "—",
}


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
    warnings: list[str] = field(default_factory=list)
    account: list[Part] = field(default_factory=list)
    uses: dict[int, str] = field(default_factory=dict)  # what each column has been used as

    def unused_columns(self) -> list[int]:
        return [column for column in range(len(self.rows[0])) if column not in self.uses]

    def values(self, column: int) -> set[str]:
        """What a column holds, in lower case, less the empty cell."""
        return {cell.casefold() for cell in {row[column] for row in self.rows} if cell}

    def remarks(self) -> str:
        return " ".join(cell for _, row in self.above for cell in row)

    def numeric_columns(self) -> list[int]:
        sample = self.rows[:SAMPLE_LINES]
        return [
            column
            for column in range(len(sample[0]))
            if 2 * sum(is_number(row[column]) for row in sample) >= len(sample)
        ]

    def aligned_header(self, strict: bool = True) -> list[str]:
        """The header, with a blank title added where the row names have none, as R writes them."""
        header, rows = self.header or [], self.rows
        if not header or len(rows[0]) <= len(header):
            return header
        long_rows = [index for index, row in enumerate(rows) if any(row[len(header) :])]
        if len(long_rows) == len(rows) and len(rows[0]) == len(header) + 1:
            first_column = [row[0] for row in rows]
            if counts_up(first_column) or not any(map(is_number, first_column[:SAMPLE_LINES])):
                return ["", *header]
        for index in long_rows[:strict]:
            raise InputError(
                f"line {self.lines[index]} has {filled_width(rows[index])} cells, but the "
                f"header has {len(header)}; a name or a decimal comma may need quotes"
            )
        return header

    @cached_property
    def _titles(self) -> list[str]:
        return self.aligned_header(strict=False) + [""] * len(self.rows[0])

    def title(self, column: int) -> str:
        return self._titles[column]

    def named(self, column: int) -> str:
        """A column's name for a message."""
        return shown(self.title(column)) if self.title(column) else str(column + 1)

    def column(self, name: str) -> int:
        """Finds a column by the user's word for it: a header, or a number from 1."""
        width = len(self.rows[0])
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= width:
            return int(name) - 1
        matches = [c for c in range(width) if self.title(c).casefold() == name.casefold()]
        if len(matches) == 1:
            return matches[0]
        choices = f"; the headers are {shown(', '.join(self.header), 200)}" if self.header else ""
        raise InputError(
            f"--columns: {shown(name)} is not exactly one of its {width} columns{choices}"
        )

    def refuse_stray_rows(self, columns: list[int]) -> None:
        """A damaged row must not pass for a title, nor a cell slip into its neighbour's column."""
        above = self.above
        if self.header is not None and not columns_by_role(self.header):
            is_numbered = not self.header[0] and not any("." in title for title in self.header)
            above = [] if is_numbered else [(self.lines[0] - 1, self.header)]
        elif self.header is not None:
            above = []
        for line, row in above:
            cells = [row[column] for column in columns if column < len(row)]
            is_title = self.separator == " " and (len(row) != self.widths[0] or row[0] == "#")
            if filled_width(row) > 1 and any(map(is_number, cells)) and not is_title:
                raise InputError(
                    f"line {line} is neither a header nor a row: {shown(' '.join(row))}"
                )
        if self.separator == " " or self.header is None:
            widths = self.widths if self.separator == " " else list(map(filled_width, self.rows))
            for line, width, row in zip(self.lines, widths, self.rows, strict=True):
                if width != widths[0] and (self.separator == " " or is_number(row[width - 1])):
                    raise InputError(
                        f"line {line} has {width} cells, but line {self.lines[0]} has {widths[0]}"
                    )


def integers(cells: list[str]) -> list[int]:
    """The cells as whole numbers, or nothing unless all of them are."""
    digits = [cell.removesuffix(".0") for cell in cells]
    return [int(d) for d in digits] if all(d.isdecimal() and len(d) < 19 for d in digits) else []


def counts_up(cells: list[str]) -> bool:
    ids = integers(cells)
    if len(ids) < 2:
        return False
    run = list(range(min(ids), min(ids) + len(ids)))
    return ids == run or (run[0] <= 1 and len(ids) > 3 and sorted(ids) == run)
