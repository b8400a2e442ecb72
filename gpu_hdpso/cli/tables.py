"""A report's tables in a terminal of any width."""

import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from gpu_hdpso.reports.tables import GAP, TextTable
from gpu_hdpso.writers.escaping import printable

PIPE_WIDTH = 80  # what goes to a file or a pager is read on a screen too


def print_text_table(table: TextTable) -> None:
    room = shutil.get_terminal_size((PIPE_WIDTH, 24)).columns
    print(f"\n{table.title}")
    for heading, section in table.sections().items():
        print(f"\n{printable(heading)}" if heading else "", end="")
        for panel, widths in section.panels(room):
            print()
            _print_row(panel.header, widths, panel.text_columns)
            print((" " * GAP).join("-" * width for width in widths))
            for row in panel.rows:
                _print_row(row, widths, panel.text_columns)
    print("\n" + textwrap.fill(table.note, min(room, 100)))


def _print_row(row: Sequence[str], widths: Sequence[int], text_columns: int) -> None:
    for parts in zip_longest(*map(_folded, row, widths), fillvalue=""):
        cells = []
        for column, (part, width) in enumerate(zip(parts, widths, strict=True)):
            padding = " " * (width - cell_len(part))
            cells.append(part + padding if column < text_columns else padding + part)
        print((" " * GAP).join(cells).rstrip())


def _folded(cell: str, width: int) -> list[str]:
    lines = textwrap.wrap(printable(cell), width, break_on_hyphens=False)
    return [piece for line in lines for piece in chop_cells(line, width)]
