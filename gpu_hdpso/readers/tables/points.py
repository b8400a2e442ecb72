"""A table with one city a row."""

from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.problem.instance import Instance, Origin
from gpu_hdpso.problem.metrics import GLOBE_BOUNDS
from gpu_hdpso.readers.headers import GLOBE, columns_by_role, role_of
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import read_numbers
from gpu_hdpso.readers.tables.axes import Axes, find_axes
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.table import TOTALS, Table


def read_points(table: Table, hints: Hints) -> Instance:
    header = table.aligned_header()
    roles, axes = columns_by_role(header), find_axes(table, header, hints)
    table.refuse_stray_rows(axes.columns)
    are_angles = axes.on_globe or role_of(table.title(axes.columns[0])) in GLOBE
    cells = axes.cells(table)
    points, decimal = read_numbers(cells, table.lines, table.separator, hints.decimal, are_angles)
    rows, notes = table.rows, list(table.notes)
    if _ends_in_total(rows, points):
        rows, points = rows[:-1], points[:-1]
        notes.append(f"the total on line {table.lines[-1]} skipped")
    _check(points, cells, axes, table.lines)

    taken = {*axes.columns, *table.numeric_columns()}
    id_column = _first(roles.get("id", []), axes.columns, axes.id_column)
    # Without a header to say so, text is taken for names only if it tells the rows apart.
    sample = rows[:SAMPLE_LINES]
    texts = [
        column
        for column in range(len(rows[0]))
        if column not in taken and 2 * len({row[column] for row in sample} - {""}) > len(sample)
    ]
    name_column = _first(roles.get("name", []) + texts, [*axes.columns, id_column])
    names = axes.names if len(axes.columns) > 1 else [" and ".join(axes.names)]
    used = dict(zip(axes.columns, names, strict=True))
    used |= {c: role for c, role in ((id_column, "id"), (name_column, "name")) if c is not None}
    described = (f"{role} from column {table.named(column)}" for column, role in used.items())
    notes += ["decimal comma"] * (decimal == ",")
    titles = header + [""] * (len(rows[0]) - len(header))
    origin = Origin(
        summary=", ".join([*notes, *described]),
        header=[title or used.get(c, f"column_{c + 1}") for c, title in enumerate(titles)],
        rows=rows,
        separator=";" if table.separator == ";" or decimal == "," else ",",
        decimal=decimal,
        warnings=tuple(table.warnings),
    )
    return replace(
        Instance.from_coordinates(points, "haversine" if axes.on_globe else "euclidean"),
        ids=None if id_column is None else [row[id_column] for row in rows],
        names=None if name_column is None else [row[name_column] for row in rows],
        origin=origin,
    )


def _check(points: np.ndarray, cells: list[str], axes: Axes, lines: list[int]) -> None:
    bounds = GLOBE_BOUNDS if axes.on_globe else MAX_COORDINATE
    for row, axis in np.argwhere(~(np.abs(points) <= bounds))[:1]:
        cell = cells[row * points.shape[1] + axis]
        found = "empty" if not cell else "NaN" if cell.lower() == "nan" else shown(cell)
        cure = "; for planar numbers give --metric euclidean" * axes.on_globe
        fault = "not a number" if np.isnan(points[row, axis]) else "out of range" + cure
        raise InputError(f"{axes.names[axis]} is {found} on line {lines[row]}: {fault}")


def _first(columns: list[int], taken: list, otherwise: int | None = None) -> int | None:
    return next((column for column in columns if column not in taken), otherwise)


def _ends_in_total(rows: list[list[str]], points: np.ndarray) -> bool:
    if len(rows) < 3 or not any(cell.lower().rstrip(":") in TOTALS for cell in rows[-1]):
        return False
    body, last = points[:-1], points[-1]
    sums = body.sum(axis=0)
    return bool(
        np.all(np.isnan(last) | np.isclose(last, sums) | np.isclose(last, sums / len(body)))
    )
