"""Find the row that a start or an end names. One that is a coordinate becomes a new row."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.text.numbers import number
from gpu_hdpso.warning import WarningText

COORDINATE = re.compile(r"\(?\s*[-+]?\d+(\.\d*)?\s*(,\s*[-+]?\d+(\.\d*)?\s*){1,2}\)?")


def row_of(instance: Instance, keyword: str, city: Any, warnings: list[WarningText]) -> int:
    """An int is a row, also where the nodes of a graph are ints. Then it adds a warning."""
    advice = _node_advice(instance, keyword, city)
    if advice and city not in range(instance.cities):
        raise InputError(f"{city} is not a row number from 0 to {instance.cities - 1}; {advice}")
    if advice:
        text = f"{keyword}={city} is taken as a row, which is the node {instance.label(city)}"
        warnings.append(WarningText(f"{text}; {advice}.", "guessed-start"))
    return instance.find(city)


def _node_advice(instance: Instance, keyword: str, city: Any) -> str | None:
    """Say how to name a node, if an int is the name of one node and not its row."""
    if isinstance(city, str) or not instance.provenance.has_node_keys:
        return None
    labels = instance.ids or instance.names or ()
    if str(city) not in labels or labels.index(str(city)) == city:
        return None
    return f"for the node {city}, give {keyword}={str(city)!r}"


def with_ends_as_places(
    instance: Instance, asked: Mapping[str, Any], warnings: list[WarningText]
) -> tuple[Instance, dict[str, int]]:
    """Add a row for each end that is a coordinate. Also give those rows, by keyword."""
    cities = instance.cities
    row_of_point: dict[tuple[float, ...], int] = {}
    added = {}
    for keyword in ("start", "end"):
        given: Any = asked.get(keyword)
        if not (point := coordinate_in(given, instance)):
            continue
        if point not in row_of_point:
            row_of_point[point] = instance.cities
            instance = with_place(instance, keyword, point)
        added[keyword] = row_of_point[point]
        if all(isinstance(one, int | np.integer) and 0 <= one < cities for one in given):
            text = (
                f"{keyword}={list(map(int, given))} is taken as a coordinate, and added as a "
                f"place. To say so, write it as {point}; for a row, give one number."
            )
            warnings.append(WarningText(text, "guessed-start"))
    return instance, added


def coordinate_in(given: Any, instance: Instance) -> tuple[float, ...] | None:
    """Give the point that a start or an end is, unless it names a city."""
    if isinstance(given, str):
        is_label = given in (*(instance.names or ()), *(instance.ids or ()))
        if is_label or not COORDINATE.fullmatch(given.strip()):
            return None
        given = list(map(float, re.findall(r"[-+]?[\d.]+", given)))
    is_point = isinstance(given, tuple | list | np.ndarray) and len(given) in (2, 3)
    if is_point and all(isinstance(one, Real) for one in given):
        return tuple(map(float, given))
    return None


def with_place(instance: Instance, name: str, point: tuple[float, ...]) -> Instance:
    """Add a last row, so that the others keep their numbers."""
    if instance.coordinates is None or len(point) != instance.coordinates.shape[1]:
        raise InputError(
            f"{name} can be a coordinate only among others of its kind; add it as a stop"
        )
    points = Instance.from_coordinates([*instance.coordinates, point], instance.metric).coordinates
    labels = list(map(instance.label, range(instance.cities)))
    provenance = instance.provenance
    row = _cells_of_place(instance, name, point) if provenance.rows else []
    ids = instance.ids and [*instance.ids, name]
    added = replace(instance, coordinates=points, ids=ids, names=[*labels, name], declared=None)
    rows = [*provenance.rows, row] if row else ()
    return added.with_provenance(rows=rows, tsplib=False, reference=None, optimum=None)


def _cells_of_place(instance: Instance, name: str, point: tuple[float, ...]) -> list[str]:
    """Write a new row as the first is written, so that a table with it can be read again."""
    provenance = instance.provenance
    first = provenance.rows[0]
    cells = [name if cell == instance.label(0) else "" for cell in first]
    columns = provenance.place_columns
    known = [
        [number(row[c], provenance.decimal, instance.on_globe) for c in columns]
        for row in provenance.rows[:9]
    ]
    for axes in permutations(range(len(point))):
        if len(columns) == len(point) and np.allclose(instance.numbers[: len(known), axes], known):
            for column, axis in zip(columns, axes, strict=True):
                cells[column] = f"{point[axis]:.12g}".replace(".", provenance.decimal)
            break
    return cells
