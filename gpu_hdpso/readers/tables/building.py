"""Build an instance from a table and its schema. Nothing here guesses, or sees a flag."""

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.distances.crs import from_web_mercator
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.networks.costs import matrix_instance
from gpu_hdpso.readers.networks.graphs import Arcs, network_instance
from gpu_hdpso.readers.tables.arc_columns import ways_held
from gpu_hdpso.readers.tables.cells import written_costs, written_points
from gpu_hdpso.readers.tables.qualifiers import MERCATOR
from gpu_hdpso.readers.tables.refusals import refuse_bad_points
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.text.headers import names_coordinates

# What turns a latitude and a longitude into degrees.
FACTORS = {"deg": 1, "rad": math.degrees(1), "hours": (1, 15), "E5": 1e-5, "E6": 1e-6, "E7": 1e-7}


def build(table: Table) -> Instance:
    schema = table.schema
    instance = {"points": _points, "matrix": _matrix, "edges": _network}[schema.layout](table)
    return instance.with_provenance(unit=None if schema.on_globe else schema.unit, has_schema=True)


def _column(table: Table, role: str) -> list[str] | None:
    column = table.schema.column_of(role)
    return None if column is None else table.cells(column)


def _points(table: Table) -> Instance:
    schema = table.schema
    points = written_points(table)
    if schema.on_globe and schema.unit == MERCATOR:
        points = from_web_mercator(points[:, ::-1])[:, ::-1]
    elif schema.on_globe and schema.unit not in (None, "km"):  # which is that of its lengths
        if schema.unit not in FACTORS:
            raise InputError(f"angles are in {', '.join(FACTORS)}, and not in {shown(schema.unit)}")
        points = points * np.array(FACTORS[schema.unit])
    refuse_bad_points(table, points)
    instance = Instance.from_coordinates(points, schema.metric)
    is_named = names_coordinates([table.title(column) for column in schema.columns])
    is_named |= len(schema.columns) == 1
    rows = table.rows
    uses = schema.uses
    return replace(
        instance, ids=_column(table, "id"), names=_column(table, "name")
    ).with_provenance(
        summary="",
        header=[table.title(c) or uses.get(c, f"column_{c + 1}") for c in range(table.width)],
        rows=rows if max(table.widths) <= table.width else [row[: table.width] for row in rows],
        place_columns=schema.columns,
        separator=";" if table.grid.separator == ";" or schema.decimal == "," else ",",
        decimal=schema.decimal,
        crs=schema.crs,
        axes=None if schema.crs or schema.unit else "named" if is_named else "guessed",
    )


def _matrix(table: Table) -> Instance:
    schema = table.schema
    labels = _column(table, "name") or _column(table, "id")
    if schema.triangle:
        return _triangle(table, labels or [])
    costs = table.memo.pop("costs", None)
    costs = written_costs(table, schema.columns, True) if costs is None else costs
    titles = [table.title(column) for column in schema.columns]
    instance = matrix_instance(costs, labels or (titles if any(titles) else None), schema.both_ways)
    if not (rules := [column for column, role in schema.roles.items() if role == "rule"]):
        return instance
    rows = [[instance.label(r), *(row[c] for c in rules)] for r, row in enumerate(table.rows)]
    header = ["name", *map(table.title, rules)]
    return instance.with_provenance(header=header, rows=rows, decimal=schema.decimal)


def _triangle(table: Table, labels: list[str]) -> Instance:
    schema = table.schema
    is_lower = table.schema.triangle == "lower"
    size = len(schema.columns) + (not schema.diagonal)
    costs = np.full((size, size), np.nan)
    rows = written_costs(table, schema.columns)
    if len(rows) > size:
        raise InputError(f"line {table.lines[0]} has no diagonal entry")
    for index, row in enumerate(rows):
        if is_lower:
            costs[index + size - len(rows), : len(row)] = row
        else:
            costs[index, index + (not schema.diagonal) :] = row[: len(row) - index]
    # With no diagonal, one place has no row and only the header names it.
    if len(labels) == size - 1:
        rest = [title for title in schema.titles if title not in labels][-1:] or [""]
        labels = rest + labels if is_lower else labels + rest
    names = labels or schema.titles
    return matrix_instance(costs, names if len(names) == size else None, schema.both_ways)


def _network(table: Table) -> Instance:
    schema = table.schema
    ends = [row[end] for row in table.rows for end in schema.columns]
    label_of = {cell: _label(cell) for cell in dict.fromkeys(ends)}
    places = list(dict.fromkeys(label_of.values()))
    if all(place.isdecimal() and len(place) < 19 for place in places):
        places.sort(key=int)
    row_of = {place: row for row, place in enumerate(places)}
    row_of_cell = {cell: row_of[label] for cell, label in label_of.items()}
    a, b = np.array([row_of_cell[cell] for cell in ends]).reshape(-1, 2).T
    cost = schema.column_of("cost")
    back = schema.column_of("reverse_cost")
    there = np.ones(len(a)) if cost is None else written_costs(table, [cost])[:, 0]
    arcs = Arcs(a, b, there)
    ways = ways_held(table)
    if back is not None:
        costs = np.append(there, written_costs(table, [back]))
        costs[costs < 0] = np.nan  # as pgRouting marks a one-way street
        arcs = Arcs(np.append(a, b), np.append(b, a), costs)
    elif ways is not None:
        # A two-way row holds both ways, unless another two-way row gives the way back.
        two_way = ways.all(axis=0)
        count = len(places)
        ways[1] &= ~(two_way & np.isin(b * count + a, (a * count + b)[two_way]))
        arcs = Arcs(np.append(a, b), np.append(b, a), np.append(there, there))
    if ways is not None:
        arcs = Arcs(*(part[ways.ravel()] for part in arcs))
    instance = network_instance(places, arcs, schema.both_ways, schema.has_stops)
    return instance.with_provenance(may_mark_arcs=bool((arcs.costs == -1).any()))


def _label(cell: str) -> str:
    """Make a cell a place's label. A spreadsheet may write the id 3 as 3.0."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC" if cell.isdecimal() else "NFC", cell)
    return cell.partition(".")[0] if cell.endswith("0") and re.fullmatch(r"\d+\.0+", cell) else cell
