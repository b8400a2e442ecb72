"""A route as an xlsx workbook: a header, and a row for each stop."""

import io
import math
import re
from typing import Any

from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.table import Column, rule_columns

# What a spreadsheet shows unchanged. A postcode such as 01234, or a longer number, stays text.
PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,9})(\.[0-9]{1,20})?")
MAX_CELL_LENGTH = 32_767


def workbook_bytes(outcome: Outcome) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet, (header, *rows) = book.create_sheet("Route"), _rows(outcome)

    def cell(value: Any, is_title: bool = False) -> Any:
        if not isinstance(value, str):
            return value
        made = WriteOnlyCell(
            sheet, re.sub("[\ufffe\uffff]", "", printable(value))[:MAX_CELL_LENGTH]
        )
        made.data_type = "s"  # or else =1+1 would be a formula, and #N/A an error
        if is_title:
            made.font = Font(bold=True)
        return made

    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *rows[:200], strict=True), 1):
        widest = max(len(value) if isinstance(value, str) else 10 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(widest + 2, 50)
    sheet.append([cell(title, True) for title in header])
    for row in rows:
        sheet.append(list(map(cell, row)))
    book.properties.title = printable(outcome.headline)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _rows(outcome: Outcome) -> list[list[Any]]:
    instance, provenance, steps = outcome.instance, outcome.instance.provenance, outcome.steps
    columns = list(zip(*provenance.rows, strict=True))
    labels = tuple(map(instance.label, range(instance.cities)))
    name = next((c for c, column in enumerate(columns) if column == labels), None)
    others = [c for c in range(len(columns)) if c != name]
    values = [_typed(columns[c], provenance.decimal) for c in others]
    unit, added = f" ({instance.unit})" if instance.unit else "", list(rule_columns(outcome))
    if outcome.problem.revisits:
        added.append(Column("visit", lambda step: "stop" if step.is_stop else "passing"))
    titles = ["order", "name", *(provenance.header[c] for c in others)]
    titles += [f"leg to next{unit}", f"running total{unit}", *(column.title for column in added)]
    rows: list[list[Any]] = [titles]
    for step in steps:
        lengths = [x if math.isfinite(x) else "forbidden" for x in (step.leg, step.total)]
        own = [labels[step.city], *(column[step.city] for column in values), *lengths]
        rows.append([step.order or None, *own, *(column.value(step) for column in added)])
    return rows


def _typed(column: tuple[str, ...], decimal: str) -> list[Any]:
    """As numbers if all of it is numbers."""
    plain = [
        cell.replace(decimal, ".") if decimal in cell or "." not in cell else "?" for cell in column
    ]
    if not all(PLAIN_NUMBER.fullmatch(cell) for cell in plain if cell):
        return [cell or None for cell in column]
    return [None if not cell else float(cell) if "." in cell else int(cell) for cell in plain]
