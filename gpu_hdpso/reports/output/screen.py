"""Fit a report's tables in a terminal of any width."""

import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rich.box import Box
from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gpu_hdpso.reports.output.tables import GAP, Bold, TextTable
from gpu_hdpso.writers.escaping import printable

PIPE_WIDTH = 80  # what goes to a file or a pager is read on a screen too
LONG_LABEL = 20
RULE_UNDER_HEADER = Box("    \n    \n -  \n" + 5 * "    \n", ascii=True)
DETAILS = ("95% interval", "Geo. mean", "Median", "Std", "Worst")


def screen_tables(tables: Mapping[str, TextTable], settings: Sequence[str]) -> Iterator[str]:
    """Where several long labels would stand side by side, numbers stand for them."""
    numbers = {label: f"[{number}]" for number, label in enumerate(settings, 1)}
    is_long = max(map(cell_len, settings)) > LONG_LABEL
    needs_key = is_long
    for name, table in tables.items():
        if name == "summary":  # what is most wanted goes into the first panel
            order = sorted(range(len(table.header)), key=lambda c: table.header[c] in DETAILS)
            header, *rows = ([row[c] for c in order] for row in (table.header, *table.rows))
            table = replace(table, header=header, rows=rows)
        elif is_long and name != "effort":
            if needs_key:
                yield "\nSettings\n\n"
                yield from (screen_paragraph(f"{numbers[label]} {label}") for label in settings)
                needs_key = False
            table = table.rewritten(lambda cell: numbers.get(cell, cell))
        yield screen_table(table)


def screen_table(table: TextTable) -> str:
    room = shutil.get_terminal_size((PIPE_WIDTH, 24)).columns
    table = table.rewritten(lambda cell: f"*{cell}" if isinstance(cell, Bold) else cell)
    table = table.fitted(room)
    lines = ["", table.title]
    for heading, section in table.sections().items():
        for number, (panel, widths) in enumerate(section.panels(room)):
            lines += ["", *_folded("" if number else heading, room)]
            lines += _panel_lines(panel, widths)
    return "\n".join([*lines, "", screen_paragraph(table.note)])


def screen_paragraph(text: str) -> str:
    room = min(shutil.get_terminal_size((PIPE_WIDTH, 24)).columns, 100)
    return "\n".join(_folded(text, room)) + "\n"


def _panel_lines(panel: TextTable, widths: Sequence[int]) -> list[str]:
    table = Table(
        box=RULE_UNDER_HEADER, show_edge=False, padding=(0, GAP - 1, 0, 0), pad_edge=False
    )
    for column, (title, width) in enumerate(zip(panel.header, widths, strict=True)):
        is_text = column < panel.text_columns
        heading = Text(printable(title))
        table.add_column(
            heading, width=width, justify="left" if is_text else "right", overflow="fold"
        )
    for row in panel.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=sum(widths) + GAP * len(widths), color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(table)
    return [line.rstrip() for line in captured.get().splitlines()]


def _folded(cell: str, width: int) -> list[str]:
    lines = textwrap.wrap(printable(cell), width, break_on_hyphens=False)
    return [piece for line in lines for piece in chop_cells(line, width)]
