"""Read nested data, from JSON text or as Python's dicts and lists."""

import json
import numbers
import re
from collections.abc import Mapping
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.data.records import flattened, is_list, read_records, read_rows
from gpu_hdpso.readers.data.wrappers import read_wrapper
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.geojson import is_geojson, read_geojson
from gpu_hdpso.readers.maps.replies import is_reply, read_reply
from gpu_hdpso.readers.maps.vroom import is_vroom, read_vroom
from gpu_hdpso.readers.networks.graphs import read_edge_attributes, read_triples
from gpu_hdpso.readers.text.headers import names_coordinates, names_ends
from gpu_hdpso.readers.text.numbers import is_number
from gpu_hdpso.readers.text.source import parsing
from gpu_hdpso.warning import WarningText

BETWEEN = re.compile(r"(?:[\s\x1e,]|(?://|#).*\n)*")
# Plain lists of lists have no objects, and are read as tables.
SIGNATURE = re.compile(rf"\A{BETWEEN.pattern}(?:\[\s*)?\{{\s*(?://.*\n\s*)?[\"'}}]")


def read_json(text: str, hints: Hints) -> Instance:
    """Read one JSON value, or one value a line."""
    check_city_count(text.count('"Point"'))
    values = []
    place = 0
    decoder = json.JSONDecoder()
    with parsing("it is not valid JSON"):
        while (gap := BETWEEN.match(text, place)) and gap.end() < len(text):
            value, place = decoder.raw_decode(text, gap.end())
            values.append(value)
        return read_document(values[0] if len(values) == 1 else values, hints)


def is_nested_table(source: Any) -> bool:
    """Say whether it is a list of records, or of rows with names in them."""
    if not isinstance(source, list | tuple) or not source:
        return False
    cells = source[-1] if isinstance(source[-1], list | tuple) else ()
    has_names = any(isinstance(cell, str) and not is_number(cell) for cell in cells)
    return has_names or isinstance(source[-1], Mapping)


def read_document(document: Any, hints: Hints) -> Instance:
    if not document:
        raise InputError("it is empty")
    if is_geojson(document):
        return read_geojson(document, hints)
    if is_vroom(document):
        return read_vroom(document, hints)
    if is_reply(document):
        return read_reply(document, hints)
    if isinstance(document, Mapping):
        return _read_mapping(document, hints)
    if all(isinstance(item, Mapping) for item in document):
        return read_records(document, hints)
    if all(map(is_list, document)):
        return read_rows(document, "a list of rows", hints)
    raise InputError("its items are neither all records nor all rows")


def _read_mapping(mapping: Mapping[Any, Any], hints: Hints) -> Instance:
    keys = list(map(str, mapping))
    values = list(mapping.values())
    if mapping.get("package") == "gpu_hdpso" or {"tour", "replay"} <= set(keys):
        raise InputError("it is a result and no instance; --initial-tour takes a tour")
    if all(isinstance(key, tuple) and len(key) == 2 for key in mapping) and not is_list(values[0]):
        triples = [(*pair, cost) for pair, cost in mapping.items()]
        return read_triples((), triples, not hints.directed, "a dict of pairs", hints)
    if is_list(mapping.get("columns")) and is_list(mapping.get("data")):
        return _read_split(mapping, hints)
    if all(isinstance(value, Mapping) for value in values) and (
        found := _read_dicts(mapping, hints)
    ):
        return found
    columns = {str(key): value for key, value in mapping.items() if is_list(value)}
    if _are_titles(list(columns), hints):
        if len(set(map(len, columns.values()))) > 1:
            raise InputError("the dict's columns differ in length")
        rows = zip(*columns.values(), strict=True)
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        rest = {key: value for key, value in mapping.items() if str(key) not in columns}
        return read_wrapper({"its columns": records, **rest}, hints, read_document)
    if len(columns) == len(values) and all(map(_are_numbers, values)):
        return _read_named_points(keys, values, hints)
    return read_wrapper(mapping, hints, read_document)


def _are_titles(keys: list[str], hints: Hints) -> bool:
    is_chosen = bool(hints.columns) and set(hints.columns or ()) <= set(keys)
    return len(keys) < 200 and (names_coordinates(keys) or names_ends(keys) or is_chosen)


def _are_numbers(values: Any) -> bool:
    return bool(len(values)) and isinstance(next(iter(values)), numbers.Number | None)


def _read_split(frame: Mapping[str, Any], hints: Hints) -> Instance:
    """Read a frame as pandas writes it with the orient "split" or "tight"."""
    header = list(frame["columns"])
    rows = frame["data"]
    index = list(frame.get("index", ()))
    if not all(map(is_list, rows)):
        raise InputError('its "data" is no list of rows')
    if len(index) == len(rows) and (index != list(range(len(rows))) or index == header):
        header = ["", *header]
        rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
    is_numbered = header == list(range(len(header)))
    return read_rows(list(rows) if is_numbered else [header, *rows], "columns and data", hints)


def _read_dicts(mapping: Mapping[Any, Mapping], hints: Hints) -> Instance | None:
    """Read a table by its columns or by its rows, or a network. None if it only wraps one of
    those."""
    outer = list(map(str, mapping))
    cells = [cell for row in mapping.values() for cell in row.values()]
    inner = {str(key) for row in mapping.values() for key in row}
    is_network = not inner.isdisjoint(outer)
    is_counted = inner == set(map(str, range(len(inner)))) and not is_network and len(outer) > 1
    if _are_titles(outer, hints) or is_counted:
        index = list(dict.fromkeys(key for column in mapping.values() for key in column))
        by_row = {key: {title: own.get(key) for title, own in mapping.items()} for key in index}
        return _read_keyed_records(by_row, hints)
    holds_list = any(is_list(cell) and not _are_numbers(cell) for cell in cells[:20])
    are_records = all(
        _are_titles(list(flattened(row)), hints) for row in list(mapping.values())[:3]
    )
    if are_records and not holds_list and not (is_network and isinstance(cells[0], Mapping)):
        return _read_keyed_records(mapping, hints)
    if not is_network:
        return None
    if all(isinstance(cell, Mapping) for cell in cells):
        edges = [(a, b, facts) for a, row in mapping.items() for b, facts in row.items()]
        return read_edge_attributes(mapping, edges, True, "a dict of dicts", hints)
    triples = [(a, b, cost) for a, row in mapping.items() for b, cost in row.items()]
    instance = read_triples(mapping, triples, not hints.directed, "a dict of dicts", hints)
    if len(cells) == instance.cities**2 and not instance.symmetric and hints.swap_axes is None:
        text = (
            "its outer keys are taken as from, but pandas writes a frame's columns there unless it "
            "is given orient='index'; if they are to, give --swap-axes"
        )
        return instance.with_warnings(WarningText(text, "guessed-direction", ["swap_axes"]))
    return instance


def _read_keyed_records(records: Mapping[Any, Mapping], hints: Hints) -> Instance:
    is_counted = list(map(str, records)) == list(map(str, range(len(records))))
    return read_records(
        [own if is_counted else {"name": key, **own} for key, own in records.items()], hints
    )


def _read_named_points(names: list[str], points: list[Any], hints: Hints) -> Instance:
    for name, point in zip(names, points, strict=True):
        if len(point) != len(points[0]):
            raise InputError(
                f"{shown(name)} has {len(point)} numbers, and {shown(names[0])} {len(points[0])}"
            )
    if len(points[0]) == len(points) > 3 or hints.layout == "matrix":
        rows = [[name, *point] for name, point in zip(names, points, strict=True)]
        return read_rows([["", *names], *rows], "a dict of rows", hints)
    coordinates = float_array(points, "the dict's points")
    coordinates[:, :2] = coordinates[:, 1::-1] if hints.swap_axes else coordinates[:, :2]
    instance = Instance.from_coordinates(coordinates, hints.metric or "euclidean", names=names)
    summary = "a dict of name to point"
    swapped = bool(hints.swap_axes)
    return instance.with_provenance(summary=summary, axes="guessed", swapped=swapped)
