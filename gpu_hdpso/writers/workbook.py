"""Write a route as an xlsx workbook: a sheet with a row for each stop, and with rules the
sheets of the plan."""

import math
import re
from typing import Any

from gpu_hdpso.problem.own_columns import ROUTE_SHEET, given_columns
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.plan_sheets import PlanSheets
from gpu_hdpso.writers.table import Column, rule_columns
from gpu_hdpso.writers.xlsx import Sheet, xlsx_bytes

# What a spreadsheet shows unchanged. A postcode such as 01234, or a longer number, stays text.
PLAIN_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,9})(\.0)?|-?(0|[1-9][0-9]{0,9})\.[0-9]{0,19}[1-9]")
COORDINATE = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?")


def workbook_bytes(outcome: Outcome) -> bytes:
    columns = _own_columns(outcome)
    rows = _rows(outcome, columns)
    lengths = [
        c for c, title in enumerate(rows[0]) if title.startswith(("leg to next", "running total"))
    ]
    sheets = [Sheet(ROUTE_SHEET, rows, lengths)]
    if outcome.problem.constraints:
        sheets += PlanSheets(outcome, columns).sheets()
    return xlsx_bytes(sheets, outcome.headline, outcome.decimals)


def _own_columns(outcome: Outcome) -> dict[int, list[Any]]:
    """Give the cells of the input's columns, other than the one that has the names."""
    instance = outcome.instance
    provenance = instance.provenance
    columns = list(zip(*provenance.rows, strict=True))
    labels = tuple(map(instance.label, range(instance.cities)))
    given = given_columns(provenance.header)
    name = next((c for c in given if columns[c] == labels), None)
    return {
        c: _typed(columns[c], provenance.decimal, c in provenance.place_columns)
        for c in given
        if c != name
    }


def _rows(outcome: Outcome, columns: dict[int, list[Any]]) -> list[list[Any]]:
    instance = outcome.instance
    unit = f" ({instance.unit})" if instance.unit else ""
    added = list(rule_columns(outcome))
    if outcome.has_passing_steps:
        added.append(Column("visit", lambda step: "stop" if step.is_stop else "passing"))
    titles = ["order", "name", *(instance.provenance.header[c] for c in columns)]
    titles += [f"leg to next{unit}", f"running total{unit}", *(column.title for column in added)]
    rows: list[list[Any]] = [titles]
    for step in outcome.steps:
        lengths = [x if math.isfinite(x) else "forbidden" for x in (step.leg, step.total)]
        own = [
            instance.label(step.city),
            *(cells[step.city] for cells in columns.values()),
            *lengths,
        ]
        rows.append([step.order or None, *own, *(column.value(step) for column in added)])
    if outcome.on_no_route:
        titles.append("left out")
        rows[1:] = [[*row, None] for row in rows[1:]]
    for row, why in outcome.on_no_route.items():
        own = [None, instance.label(row), *(cells[row] for cells in columns.values())]
        rows.append([*own, *[None] * (len(titles) - len(own) - 1), why])
    return rows


def _typed(column: tuple[str, ...], decimal: str, are_coordinates: bool) -> list[Any]:
    """Give numbers only if that changes how none of the cells reads. A code such as 1.10 is text,
    but a coordinate is a number however it is written."""
    plain = [
        cell.replace(decimal, ".") if decimal in cell or "." not in cell else "?" for cell in column
    ]
    pattern = COORDINATE if are_coordinates else PLAIN_NUMBER
    if not all(pattern.fullmatch(cell) for cell in plain if cell):
        return [cell or None for cell in column]
    return [None if not cell else float(cell) if "." in cell else int(cell) for cell in plain]
