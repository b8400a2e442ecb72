"""Read shipments: from columns of the stops, from a table of their own, or from a list."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.readers import rule_values
from gpu_hdpso.readers.data.frames import is_frame
from gpu_hdpso.readers.fleet.side_table import SideTable, names_file, side_table
from gpu_hdpso.readers.rule_values import is_blank, number_in
from gpu_hdpso.readers.text.numbers import is_number
from gpu_hdpso.readers.text.words import meanings, words_of
from gpu_hdpso.warning import WarningText

ENDS = meanings("shipment")
LABELS = ("id", "name", "shipment", "order", "number", "no")

Shipment = tuple[int, int, Any]


def read_shipments(given: Any, instance: Instance, warnings: list[WarningText]) -> list[Shipment]:
    find = rule_values.row_finder(instance)
    if names_file(given) or is_frame(given) or isinstance(given, Mapping):
        table = side_table(given, lambda title: _end_of(title) is not None, None)
        listed = list(_in_table(table, warnings))
    elif isinstance(given, str):
        listed = list(_in_columns(given, instance))
    else:
        listed = list(_in_list(on_host(given)))
    shipments = []
    for where, pickup, delivery, load, decimal in listed:
        try:
            amounts = [0.0 if is_blank(cell) else number_in(cell, decimal) for cell in load]
            shipments.append((find(pickup), find(delivery), amounts))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return shipments


def _end_of(title: str) -> str | None:
    return next((ENDS[word] for word in words_of(title) if word in ENDS), None)


def _in_list(given: Any) -> Iterator[tuple]:
    for index, entry in enumerate(given if isinstance(given, Iterable) else [given]):
        if isinstance(entry, str) or not isinstance(entry, Iterable) or len(list(entry)) < 2:
            raise InputError(
                f"shipments need a pickup, a delivery and an amount each, not {shown(entry)}"
            )
        pickup, delivery, *load = entry
        if len(load) == 1 and isinstance(load[0], Iterable) and not isinstance(load[0], str):
            load = list(load[0])
        yield f"shipments[{index}]", pickup, delivery, load, "."


def _in_columns(given: str, instance: Instance) -> Iterator[tuple]:
    """On a pickup's row, the first column names its delivery and the others hold the load."""
    targets, *loads = rule_values.columns_of(instance, "shipments", given)
    for row, target in enumerate(targets.values):
        if not is_blank(target):
            load = [column.values[row] for column in loads]
            where = f"the shipment from {instance.label(row)}"
            yield where, row, target, load, instance.provenance.decimal


def _in_table(table: SideTable, warnings: list[WarningText]) -> Iterator[tuple]:
    """Beside the pickup and the delivery, each column of numbers is a dimension of the load."""
    ends = list(map(_end_of, table.header))
    if ends.count("pickup") != 1 or ends.count("delivery") != 1:
        raise InputError(
            f"{table.name}: it needs one column called pickup and one called delivery, and has "
            f"{shown(', '.join(table.header), 80)}"
        )
    rows = [(where, [*cells, *[""] * len(ends)]) for where, cells in table.rows]
    loads = []
    for column, title in enumerate(table.header):
        filled = [str(cells[column]) for _, cells in rows if not is_blank(cells[column])]
        if ends[column] or not filled or set(words_of(title)) & set(LABELS):
            continue
        if any(map(is_number, filled)):
            loads.append(column)
        else:
            text = f"{table.name}: column {shown(title)} is ignored."
            warnings.append(WarningText(text, "unused-input"))
    for where, cells in rows:
        pickup = cells[ends.index("pickup")]
        delivery = cells[ends.index("delivery")]
        yield f"{table.name}, {where}", pickup, delivery, [cells[c] for c in loads], table.decimal
