"""Tables of text, and their spelling as CSV, Markdown and HTML."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from rich.cells import cell_len

from gpu_hdpso.writers.escaping import printable, spreadsheet_text

GAP = 2  # characters between columns
NARROWEST_WORDS = 16
WIDEST_TITLE = 18


class Bold(str):
    """The text of a cell that stands out."""


@dataclass(frozen=True)
class TextTable:
    """A table of text. The first `text_columns` are words and the rest are figures. If it is
    `sectioned`, the first can stand as a heading over its rows."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    note: str = ""
    sectioned: bool = False
    narrow_rows: Sequence[Sequence[str]] = ()  # the same in more lines, for where room is short

    def sections(self) -> dict[str, TextTable]:
        """Split the table by the heading in its first column."""
        if not self.sectioned:
            return {"": self}
        rows: dict[str, list[Sequence[str]]] = {}
        for heading, *cells in self.rows:
            rows.setdefault(heading, []).append(cells)
        bare = TextTable(self.title, self.header[1:], [], self.text_columns - 1, self.note)
        return {heading: replace(bare, rows=own) for heading, own in rows.items()}

    def rewritten(self, rewrite: Callable[[str], str]) -> TextTable:
        return replace(
            self,
            header=list(map(rewrite, self.header)),
            rows=[list(map(rewrite, row)) for row in self.rows],
            narrow_rows=[list(map(rewrite, row)) for row in self.narrow_rows],
        )

    def fitted(self, room: int) -> TextTable:
        """Give the table with its narrow rows, if it would otherwise be split."""
        if self.narrow_rows and not self.fits(room):
            return replace(self, rows=self.narrow_rows)
        return self

    def fits(self, room: int) -> bool:
        return len(list(self.panels(room))) == 1

    def panels(self, room: int) -> Iterator[tuple[TextTable, list[int]]]:
        """Give tables of some of the figures that each fit in so many characters, with the widths
        of their columns, a heading apart. Words and titles may wrap, and figures never do."""
        widths = [
            max(
                min(max(map(cell_len, title.split() or [""])), WIDEST_TITLE),
                *map(cell_len, cells),
                1,
            )
            for title, *cells in zip(self.header, *self.rows, strict=True)
        ]
        words = range(self.sectioned, self.text_columns)
        figures = range(self.text_columns, len(widths))
        spare = room - sum(widths[column] + GAP for column in figures)
        for column in words:
            share = max(spare, room * 2 // 5) // len(words) - GAP
            widths[column] = min(widths[column], max(share, NARROWEST_WORDS))
        used = taken = sum(widths[column] + GAP for column in words) - GAP
        groups: list[list[int]] = [[]]
        for column in figures:
            if groups[-1] and used + GAP + widths[column] > room:
                groups = [*groups, []]
                used = taken
            groups[-1].append(column)
            used += GAP + widths[column]
        for group in groups:
            kept = [*range(self.text_columns), *group]
            header, *rows = ([row[column] for column in kept] for row in (self.header, *self.rows))
            yield replace(self, header=header, rows=rows), [widths[c] for c in (*words, *group)]

    def markdown(self) -> str:
        rule = ["---" if c < self.text_columns else "--:" for c in range(len(self.header))]
        lines = [
            "| " + " | ".join(map(_markdown_cell, row)) + " |"
            for row in (self.header, rule, *self.rows)
        ]
        return "\n".join(lines) + (f"\n\n{self.note}\n" if self.note else "\n")

    def html(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            styles = ["" if c < self.text_columns else ' class="figure"' for c in range(len(row))]
            cells = (
                f"<{tag}{style}>{_html_cell(cell)}</{tag}>"
                for style, cell in zip(styles, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>\n"

        body = "".join(line("td", row) for row in self.rows)
        return (
            f'<div class="scroll"><table><thead>{line("th", self.header)}</thead>'
            f"<tbody>{body}</tbody></table></div>"
        )


def _html_cell(cell: str) -> str:
    text = html.escape(printable(cell))
    return f"<b>{text}</b>" if isinstance(cell, Bold) else text


def _markdown_cell(cell: str) -> str:
    text = markdown_text(cell)
    return f"**{text}**" if isinstance(cell, Bold) else text


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$~&]|\b_|_\b", lambda match: "\\" + match[0], printable(text))


def csv_text(kind: Any, rows: Sequence[Any]) -> str:
    """Write dataclasses as CSV at full precision, with an empty cell for NaN."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return "" if math.isnan(value) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(kind))
    writer.writerows(map(cell, astuple(row)) for row in rows)
    return text.getvalue()
