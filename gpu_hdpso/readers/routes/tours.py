"""Read a tour to start from: TSPLIB's, Concorde's, or any of our own outputs."""

import json
from collections.abc import Iterable
from contextlib import suppress

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.own_columns import ROW_COLUMN
from gpu_hdpso.readers.formats.tsplib import SIGNATURE, node_rows
from gpu_hdpso.readers.formats.tsplib_parts import whole
from gpu_hdpso.readers.routes.numbered import plain_tour, tsplib_routes
from gpu_hdpso.readers.routes.tabular import RouteTable, Rows, ways_to_split
from gpu_hdpso.readers.sheets.workbook import read_sheets
from gpu_hdpso.readers.text.source import opened, parsing, read_text


def read_tour(path: FilePath, instance: Instance) -> list[int]:
    """Read a tour file as 0-based row numbers."""
    with naming(path):
        text = read_text(path)
        rows = range(instance.cities)
        if text.lstrip().startswith("{"):
            return _as_rows([(None, city) for city in _json_tour(text)], {row: row for row in rows})
        if SIGNATURE.search(text):
            return _as_rows(next(iter(tsplib_routes(text)), []), node_rows(instance))
        if ROW_COLUMN in text:
            return _as_rows(_csv_tour(text, instance), {row + 1: row for row in rows})
        return _as_rows(*plain_tour(text, instance))


def read_labels(path: FilePath, instance: Instance) -> list[str]:
    """Read the names or ids of the stops in one of our own outputs, or give none."""
    with suppress(InputError, OSError, ValueError, KeyError, TypeError, AttributeError):
        with opened(path) as file:
            content = file.read()
        if content.startswith(b"PK"):
            sheets = read_sheets(content, "xlsx", None)
            return _labels(sheets.values(), instance)
        text = read_text(path)
        if text.lstrip().startswith("{"):
            document = json.loads(text)
            points = (one["properties"] for one in document.get("features", ()))
            names = [point["name"] for point in points if "stop" in point]
            return list(map(str, document.get("labels") or names))
        if ROW_COLUMN in text:
            return _labels(ways_to_split(text), instance)
    return []


def _labels(candidates: Iterable[Rows], instance: Instance) -> list[str]:
    table = RouteTable.among(candidates, instance)
    return [] if table.label_column is None else table.cells(table.label_column)


def _json_tour(text: str) -> list[int]:
    with parsing("it is not valid JSON"):
        tour = json.loads(text).get("tour")
    if not isinstance(tour, list) or not all(type(city) is int for city in tour):
        raise InputError('it has no "tour" of row numbers')
    return tour


def _csv_tour(text: str, instance: Instance) -> list[tuple[int, int]]:
    table = RouteTable.among(ways_to_split(text), instance)
    column = table.column(ROW_COLUMN)
    if column is None:
        raise InputError(f"it has no column {ROW_COLUMN}")
    numbers = zip(table.lines, table.cells(column), strict=True)
    return [(line, whole(cell, line)) for line, cell in numbers]


def _as_rows(stops: list, row_of: dict[int, int]) -> list[int]:
    if len(stops) == len(row_of) + 1 and stops[0][1] == stops[-1][1]:
        stops = stops[:-1]  # the way home, spelled out
    if len(stops) != len(row_of):
        raise InputError(f"the tour has {len(stops)} cities, but the instance has {len(row_of)}")
    seen = set()
    for line, city in stops:
        if city not in row_of or city in seen:
            fault = "comes twice" if city in seen else "is not in the instance"
            raise InputError(f"city {city}{f' on line {line}' if line else ''} {fault}")
        seen.add(city)
    return [row_of[city] for _, city in stops]
