"""Write tables in LaTeX that need no package and fit the text of an article's page."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gpu_hdpso.reports.output.tables import Bold, TextTable
from gpu_hdpso.writers.escaping import printable

SPELLINGS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ it would begin an option
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
} | {mark: "\\" + mark for mark in "&%$#_{}"}
LINES = 44


class Font(NamedTuple):
    size: str
    points_each: float  # for a letter
    characters: int  # across the 345 pt of an article's text


USUAL = Font("footnotesize", 4.7, 72)
SMALL = Font("scriptsize", 4.1, 83)


def latex_comment(text: str) -> str:
    return f"% {printable(text)}\n"


def latex_paragraph(text: str) -> str:
    return rf"\noindent{{\footnotesize {_text(text, True)}}}\par\medskip" + "\n"


def latex_table(table: TextTable) -> str:
    """Columns that do not fit, and rows, go on in further tabulars."""
    table = table.fitted(USUAL.characters)
    font = SMALL if table.narrow_rows and not table.fits(USUAL.characters) else USUAL
    pieces = [
        latex_comment(f"{table.title}. {table.note}"),
        "{\\" + font.size + r"\setlength{\tabcolsep}{4pt}" "\n",
    ]
    for panel, widths in table.panels(font.characters):
        pieces += [_tabular(panel, widths, rows, font) for rows in _pagefuls(panel, widths)]
    return "".join(pieces) + "}\n"


def _pagefuls(table: TextTable, widths: Sequence[int]) -> Iterator[list[Sequence[str]]]:
    rows = list[Sequence[str]]()
    lines = 0
    for row in table.rows:
        cells = zip(row[table.sectioned :], widths, strict=True)
        height = max(len(textwrap.wrap(cell, width)) for cell, width in cells)
        if rows and lines + height > LINES:
            yield rows
            rows = []
            lines = 0
        lines += height + (table.sectioned and (not rows or rows[-1][0] != row[0]))
        rows.append(row)
    yield rows


def _tabular(
    table: TextTable, widths: Sequence[int], rows: Sequence[Sequence[str]], font: Font
) -> str:
    skip = int(table.sectioned)
    section = None
    words = table.text_columns - skip
    columns = "".join(f"p{{{font.points_each * width:g}pt}}" for width in widths[:words])
    titles = (
        r"\shortstack[r]{" + r"\\".join(map(_text, textwrap.wrap(title, width))) + "}"
        for title, width in zip(table.header[skip + words :], widths[words:], strict=True)
    )
    lines = [
        rf"\noindent\begin{{tabular}}{{@{{}}{columns}{'r' * (len(widths) - words)}@{{}}}}",
        r"\hline",
    ]
    lines += [
        " & ".join([*map(_text, table.header[skip : skip + words]), *titles]) + r" \\",
        r"\hline",
    ]
    for row in rows:
        if skip and section != row[0]:
            section = row[0]
            points = font.points_each * (sum(widths) + 2 * len(widths) - 4)
            span = f"{{{len(widths)}}}{{@{{}}p{{{points:g}pt}}@{{}}}}"
            lines.append(rf"\multicolumn{span}{{\raggedright\itshape {_text(row[0], True)}}} \\")
        cells = [rf"\raggedright {_text(cell, True)}" for cell in row[skip : skip + words]]
        lines.append(" & ".join([*cells, *map(_figure, row[skip + words :])]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}\par\medskip", ""])


def _figure(cell: str) -> str:
    text = re.sub(r"(?<= )[-+=]$", r"$\g<0>$", _text(cell))  # a test's mark is no hyphen
    return rf"\textbf{{{text}}}" if isinstance(cell, Bold) else text


def _text(text: str, may_break: bool = False) -> str:
    """Escape text for LaTeX, and let a long word break anywhere."""

    def spelled(word: str) -> str:
        glue = r"\allowbreak{}" if may_break and len(word) > 20 else ""
        return glue.join(SPELLINGS.get(letter, letter) for letter in word)

    return "".join(map(spelled, re.split("( )", printable(text))))
