"""Write a route as an xlsx workbook: a header, and a row for each stop."""

import math
import re
from typing import Any

from gpu_hdpso.problem.own_columns import given_columns
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.table import Column, rule_columns
from gpu_hdpso.writers.xlsx import xlsx_bytes

# What a spreadsheet shows unchanged. A postcode such as 01234, or a longer number, stays text.
PLAIN_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,9})(\.0)?|-?(0|[1-9][0-9]{0,9})\.[0-9]{0,19}[1-9]")
COORDINATE = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?")


def workbook_bytes(outcome: Outcome) -> bytes:
    rows = _rows(outcome)
    lengths = [
        c for c, title in enumerate(rows[0]) if title.startswith(("leg to next", "running total"))
    ]
    return xlsx_bytes(rows, outcome.headline, lengths, outcome.decimals)


def _rows(outcome: Outcome) -> list[list[Any]]:
    instance, provenance, steps = outcome.instance, outcome.instance.provenance, outcome.steps
    columns = list(zip(*provenance.rows, strict=True))
    labels = tuple(map(instance.label, range(instance.cities)))
    name = next((c for c in given_columns(provenance.header) if columns[c] == labels), None)
    others = [c for c in given_columns(provenance.header) if c != name]
    values = [_typed(columns[c], provenance.decimal, c in provenance.place_columns) for c in others]
    unit, added = f" ({instance.unit})" if instance.unit else "", list(rule_columns(outcome))
    if outcome.has_passing_steps:
        added.append(Column("visit", lambda step: "stop" if step.is_stop else "passing"))
    titles = ["order", "name", *(provenance.header[c] for c in others)]
    titles += [f"leg to next{unit}", f"running total{unit}", *(column.title for column in added)]
    rows: list[list[Any]] = [titles]
    for step in steps:
        lengths = [x if math.isfinite(x) else "forbidden" for x in (step.leg, step.total)]
        own = [labels[step.city], *(column[step.city] for column in values), *lengths]
        rows.append([step.order or None, *own, *(column.value(step) for column in added)])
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
