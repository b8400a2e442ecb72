"""Nested data, from JSON text or as Python's dicts and lists."""

import json
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.graphs import read_triples
from gpu_hdpso.readers.headers import names_coordinates, names_ends
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.geojson import is_geojson, read_geojson
from gpu_hdpso.readers.maps.replies import is_reply, read_reply
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.grid import Grid
from gpu_hdpso.readers.tables.reading import read_table

BETWEEN = re.compile(r"(?:[\s\x1e,]|(?://|#).*\n)*")
OPENING = re.compile(BETWEEN.pattern + r"(?:\[\s*)?\{\s*(?://.*\n\s*)?[\"'}]")


def is_json(text: str) -> bool:
    """Whether the text is JSON with objects. Plain lists of lists are read as tables."""
    return bool(OPENING.match(text, 0, 10_000))


def read_json(text: str, hints: Hints) -> Instance:
    """Reads one JSON value, or one value a line."""
    check_city_count(text.count('"Point"'))
    values, place, decoder = [], 0, json.JSONDecoder()
    try:
        while (gap := BETWEEN.match(text, place)) and gap.end() < len(text):
            value, place = decoder.raw_decode(text, gap.end())
            values.append(value)
        return read_document(values[0] if len(values) == 1 else values, hints)
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid JSON ({str(error)[:200]})") from None


def is_nested_table(source: Any) -> bool:
    """A list of records, or of rows with names in them."""
    if not isinstance(source, list | tuple) or not source:
        return False
    last = source[-1]
    return isinstance(last, Mapping) or (
        isinstance(last, list | tuple)
        and any(isinstance(c, str) and not is_number(c) for c in last)
    )


def read_document(document: Any, hints: Hints) -> Instance:
    if not document:
        raise InputError("it is empty")
    if is_geojson(document):
        return read_geojson(document, hints)
    if is_reply(document):
        return read_reply(document, hints)
    if isinstance(document, Mapping):
        return _read_mapping(document, hints)
    if all(isinstance(item, Mapping) for item in document):
        return _read_records(document, hints)
    if all(map(_is_list, document)):
        return _read_rows(document, "a list of rows", hints)
    raise InputError("its items are neither all records nor all rows")


def _read_mapping(mapping: Mapping[Any, Any], hints: Hints) -> Instance:
    keys, values = list(map(str, mapping)), list(mapping.values())
    if mapping.get("package") == "gpu_hdpso" or {"tour", "replay"} <= set(keys):
        raise InputError("it is a result and no instance; --initial-tour takes a tour")
    if all(isinstance(key, tuple) and len(key) == 2 for key in mapping) and not _is_list(values[0]):
        triples = [(*pair, cost) for pair, cost in mapping.items()]
        return read_triples((), triples, True, "a dict of pairs")
    if all(isinstance(value, Mapping) for value in values):
        if names_coordinates(list(map(str, values[0]))) or hints.columns:
            return _read_records([{"name": k, **v} for k, v in mapping.items()], hints)
        triples = [(a, b, cost) for a, row in mapping.items() for b, cost in row.items()]
        return read_triples(mapping, triples, True, "a dict of dicts")
    if all(map(_is_list, values)):
        if len(keys) < 200 and (names_coordinates(keys) or names_ends(keys) or hints.columns):
            if len(set(map(len, values))) > 1:
                raise InputError("the dict's columns differ in length")
            return _read_rows([keys, *zip(*values, strict=True)], "a dict of columns", hints)
        if all(len(value) and isinstance(next(iter(value)), numbers.Number) for value in values):
            return _read_named_points(keys, values, hints)
    lists = [v for v in values if _is_list(v) and len(v) and not np.isscalar(next(iter(v)))]
    if len(lists) == 1:
        return read_document(list(lists[0]), hints)
    raise InputError(
        "it is no GeoJSON, matrix reply, list of records or dict of name to point; its keys are "
        + shown(", ".join(keys[:10]), 200)
    )


def _read_named_points(names: list[str], points: list[Any], hints: Hints) -> Instance:
    for name, point in zip(names, points, strict=True):
        if len(point) != len(points[0]):
            raise InputError(
                f"{shown(name)} has {len(point)} numbers, and {shown(names[0])} {len(points[0])}"
            )
    if len(points[0]) == len(points) > 3 or hints.layout == "matrix":
        rows = [[name, *point] for name, point in zip(names, points, strict=True)]
        return _read_rows([["", *names], *rows], "a dict of rows", hints)
    coordinates = float_array(points, "the dict's points")
    instance = Instance.from_coordinates(coordinates, hints.metric or "euclidean", names=names)
    return instance._noting(summary="a dict of name to point")


def _read_records(records: Sequence[Mapping[Any, Any]], hints: Hints) -> Instance:
    flat = list(map(_flattened, records))
    header = list(dict.fromkeys(key for record in flat for key in record))
    if len(header) > 1000:
        raise InputError(f"its records have {len(header):,} different keys, so they are no table")
    rows = [header, *([record.get(key) for key in header] for record in flat)]
    return _read_rows(rows, "records (line 1 is their keys)", hints)


def _flattened(record: Mapping[Any, Any]) -> dict[str, Any]:
    """Flattens one level of a record, as in {"location": {"lat": ..., "lng": ...}}."""
    flat = {}
    for key, value in record.items():
        inner = value.items() if isinstance(value, Mapping) else [("", value)]
        flat.update({f"{key} {part}".strip(): cell for part, cell in inner})
    return flat


def _read_rows(rows: Sequence[Any], what: str, hints: Hints) -> Instance:
    return read_table(Grid.of_values(rows, what), hints)


def _is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)
