"""Read shipments: from columns of the stops, from a table of their own, or from a list."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data.frames import is_frame
from gpu_hdpso.readers.fleet.side_table import SideTable, names_file, side_table
from gpu_hdpso.readers.rules.cells import Cells, Source, columns_of, is_blank
from gpu_hdpso.readers.rules.labels import row_finder
from gpu_hdpso.readers.text.numbers import is_number, split_quantity
from gpu_hdpso.readers.text.words import meanings, words_of
from gpu_hdpso.tensors import on_host
from gpu_hdpso.warning import WarningText

ENDS = meanings("shipment")
LABELS = ("id", "name", "shipment", "order", "number", "no")


class Shipments(NamedTuple):
    """Each one's pickup and delivery as rows, and the cells of each dimension of their loads."""

    pairs: list[tuple[int, int]]
    loads: Sequence[Cells]

    def with_amounts(self, amounts: Sequence[np.ndarray]) -> list[tuple[int, int, list[float]]]:
        by_shipment = np.nan_to_num(np.reshape(amounts, (len(amounts), len(self.pairs)))).T
        return [(*pair, own) for pair, own in zip(self.pairs, by_shipment.tolist(), strict=True)]


Listed = tuple[list[tuple[str, Any, Any]], list[Cells]]  # where each stands and its ends; the loads


def read_shipments(given: Any, instance: Instance, warnings: list[WarningText]) -> Shipments:
    find = row_finder(instance)
    if names_file(given) or is_frame(given) or isinstance(given, Mapping):
        table = side_table(given, lambda title: _end_of(title) is not None, None)
        listed, loads = _in_table(table, warnings)
    elif isinstance(given, str):
        listed, loads = _in_columns(given, instance)
    else:
        listed, loads = _in_list(on_host(given))
    pairs = []
    for where, pickup, delivery in listed:
        try:
            pairs.append((find(pickup), find(delivery)))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return Shipments(pairs, loads)


def _end_of(title: str) -> str | None:
    return next((ENDS[word] for word in words_of(title) if word in ENDS), None)


def _in_list(given: Any) -> Listed:
    listed = []
    loads = []
    for index, entry in enumerate(given if isinstance(given, Iterable) else [given]):
        if isinstance(entry, str) or not isinstance(entry, Iterable) or len(list(entry)) < 2:
            raise InputError(
                f"shipments need a pickup, a delivery and an amount each, not {shown(entry)}"
            )
        pickup, delivery, *load = entry
        if len(load) == 1 and isinstance(load[0], Iterable) and not isinstance(load[0], str):
            load = list(load[0])
        listed.append((f"shipments[{index}]", pickup, delivery))
        loads.append(load)
    if len(set(map(len, loads)) - {0}) > 1:
        raise InputError("shipments need the same number of dimensions in every load")
    source = Source(row_name=lambda index: f"of shipments[{index}]")
    return listed, [Cells(own, "the load", source=source) for own in zip_longest(*loads)]


def _in_columns(given: str, instance: Instance) -> Listed:
    """On a pickup's row, the first column names its delivery and the others hold the load."""
    targets, *loads = columns_of(instance, "shipments", given)
    rows = [row for row, target in enumerate(targets.values) if not is_blank(target)]
    listed = [(f"the shipment from {instance.label(r)}", r, targets.values[r]) for r in rows]
    source = targets.source._replace(row_name=lambda index: f"of {instance.label(rows[index])}")
    return listed, [
        cells._replace(values=[cells.values[row] for row in rows], source=source) for cells in loads
    ]


def _in_table(table: SideTable, warnings: list[WarningText]) -> Listed:
    """Beside the pickup and the delivery, each column of numbers is a dimension of the load."""
    ends = list(map(_end_of, table.header))
    if ends.count("pickup") != 1 or ends.count("delivery") != 1:
        raise InputError(
            f"{table.name}: it needs one column called pickup and one called delivery, and has "
            f"{shown(', '.join(table.header), 80)}"
        )
    warnings += table.warnings
    loads = []
    for column, title in enumerate(table.header):
        cells = table.cells(column)
        filled = [str(cell) for cell in cells.values if not is_blank(cell)]
        if ends[column] or not filled or set(words_of(title)) & set(LABELS):
            continue
        if any(is_number(cell) or split_quantity(cell) for cell in filled):
            loads.append(cells)
        else:
            text = f"{table.name}: column {shown(title)} is ignored."
            warnings.append(WarningText(text, "unused-input"))
    places = [f"{table.name}, {where}" for where, _ in table.rows]
    pickups = table.cells(ends.index("pickup")).values
    deliveries = table.cells(ends.index("delivery")).values
    return list(zip(places, pickups, deliveries, strict=True)), loads
