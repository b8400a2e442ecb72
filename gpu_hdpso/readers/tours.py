"""This module reads a tour to start from: TSPLIB, Concorde, or any of our own outputs."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.sheets.workbook import read_sheets
from gpu_hdpso.readers.source import Text, opened, parsing, read_text
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.tsplib import SIGNATURE, node_rows
from gpu_hdpso.readers.tsplib_parts import Document, Part, whole

ROW_COLUMN, PASSING = "input_row", "passing"


def read_tour(path: str | os.PathLike[str], instance: Instance) -> list[int]:
    """Reads a tour file as 0-based row numbers."""
    with naming(path):
        text, cities = read_text(path), instance.cities
        from_zero, from_one = ({n + base: n for n in range(cities)} for base in (0, 1))
        if text.lstrip().startswith("{"):
            return _as_rows([(None, city) for city in _json_tour(text)], from_zero)
        if SIGNATURE.search(text):
            stops = Document.parse(text).need("TOUR_SECTION").integers()
            return _as_rows(stops, node_rows(instance))
        if ROW_COLUMN in text:
            return _as_rows(_csv_tour(text), from_one)
        stops = Part("", text, 1).integers()
        # Concorde writes the count, then ids from 0.
        if len(stops) == cities + 1 and stops[0][1] == cities and min(n for _, n in stops) == 0:
            stops = stops[1:]
        return _as_rows(stops, from_zero if any(n == 0 for _, n in stops) else node_rows(instance))


def read_labels(path: str | os.PathLike[str], instance: Instance) -> list[str]:
    """Reads the names or ids of the stops in one of our own outputs, or gives none."""
    with suppress(InputError, OSError, ValueError, KeyError, TypeError, AttributeError):
        with opened(path) as file:
            content = file.read()
        if content.startswith(b"PK"):
            rows = [row for _, row in next(iter(read_sheets(content, "xlsx", None).values()), [])]
            return _label_column(rows, instance)
        if (text := read_text(path)).lstrip().startswith("{"):
            document = json.loads(text)
            points = (one["properties"] for one in document.get("features", ()))
            names = [point["name"] for point in points if "stop" in point]
            return list(map(str, document.get("labels") or names))
        if ROW_COLUMN in text:
            return _label_column(split_text(Text([text])).rows, instance)
    return []


def _label_column(rows: Sequence[Sequence[str]], instance: Instance) -> list[str]:
    """Takes the column in which most of the instance's labels stand."""
    known, stops = {*map(instance.label, range(instance.cities))}, rows[1:]
    stops = [row for row in stops if row[-1] != PASSING]
    columns = [
        ["".join(row[column : column + 1]) for row in stops]
        for column, title in enumerate(rows[0] if rows else ())
        if title.rstrip("_") not in (ROW_COLUMN, "order")
    ]
    return max(columns, key=lambda cells: len(known.intersection(cells)), default=[])


def _json_tour(text: str) -> list[int]:
    with parsing("it is not valid JSON"):
        tour = json.loads(text).get("tour")
    if not isinstance(tour, list) or not all(type(city) is int for city in tour):
        raise InputError('it has no "tour" of row numbers')
    return tour


def _csv_tour(text: str) -> list[tuple[int, int]]:
    grid = split_text(Text([text]))
    for index, header in enumerate(grid.rows):
        if columns := [c for c, title in enumerate(header) if title.rstrip("_") == ROW_COLUMN]:
            rows = zip(grid.lines[index + 1 :], grid.rows[index + 1 :], strict=True)
            # A second solve of our own output adds its columns after the first one's.
            stops = [
                (line, "".join(row[columns[-1] :][:1])) for line, row in rows if row[-1] != PASSING
            ]
            return [(line, whole(cell, line)) for line, cell in stops]
    raise InputError(f"it has no column {ROW_COLUMN}")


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
