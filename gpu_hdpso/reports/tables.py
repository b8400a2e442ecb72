"""Tables of text, and their spelling as CSV, Markdown, LaTeX and HTML."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

from gpu_hdpso.writers.escaping import printable, spreadsheet_text

LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ it would begin an option
    "]": "{]}",
    "*": "{*}",
} | {mark: "\\" + mark for mark in "&%$#_{}"}


@dataclass(frozen=True)
class TextTable:
    """The first `text_columns` are words and the rest are figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    note: str = ""

    def markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(
                r"[\\`*\[\]<>|$~&]|\b_|_\b", lambda match: "\\" + match[0], printable(text)
            )

        rule = ["---" if c < self.text_columns else "--:" for c in range(len(self.header))]
        lines = [
            "| " + " | ".join(map(escaped, row)) + " |" for row in (self.header, rule, *self.rows)
        ]
        return "\n".join(lines) + (f"\n\n{self.note}\n" if self.note else "\n")

    def latex(self) -> str:
        def line(row: Sequence[str]) -> str:
            return (
                " & ".join("".join(LATEX.get(c, c) for c in printable(cell)) for cell in row)
                + r" \\"
            )

        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        body = [r"\hline", line(self.header), r"\hline", *map(line, self.rows), r"\hline"]
        opening = [f"% {self.title}. {self.note}", rf"\begin{{tabular}}{{{columns}}}"]
        return "\n".join([*opening, *body, r"\end{tabular}", ""])

    def html(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            styles = ["" if c < self.text_columns else ' class="figure"' for c in range(len(row))]
            cells = (
                f"<{tag}{s}>{html.escape(printable(t))}</{tag}>"
                for s, t in zip(styles, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>\n"

        body = "".join(line("td", row) for row in self.rows)
        return (
            f'<div class="scroll"><table><thead>{line("th", self.header)}</thead>'
            f"<tbody>{body}</tbody></table></div>"
        )


def csv_text(kind: Any, rows: Sequence[Any]) -> str:
    """Dataclasses at full precision, with an empty cell for NaN."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return "" if math.isnan(value) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(kind))
    writer.writerows(map(cell, astuple(row)) for row in rows)
    return text.getvalue()
