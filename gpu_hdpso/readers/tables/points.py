"""A table with one city a row."""

import re
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import GLOBE_BOUNDS
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.readers.headers import (
    GLOBE,
    columns_by_role,
    mentions,
    names_coordinates,
    role_of,
    words_of,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import common_unit, is_number, read_numbers
from gpu_hdpso.readers.projections import placed
from gpu_hdpso.readers.tables.axes import Axes, find_axes
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.leftovers import account_of
from gpu_hdpso.readers.tables.qualifiers import check_zones, compass_axis, stated_crs, stated_unit
from gpu_hdpso.readers.tables.summaries import without_summaries
from gpu_hdpso.readers.tables.table import Table


def read_points(table: Table, hints: Hints) -> Instance:
    header = table.aligned_header()
    roles, axes = columns_by_role(header), find_axes(table, header, hints)
    table.refuse_stray_rows(axes.columns)
    names = axes.names if len(axes.columns) > 1 else [" and ".join(axes.names)]
    table.uses |= dict(zip(axes.columns, names, strict=True))
    are_angles = axes.on_globe or role_of(table.title(axes.columns[0])) in GLOBE
    cells = axes.cells(table)
    points, decimal = read_numbers(cells, table.lines, table.separator, hints.decimal, are_angles)
    points = points * axes.factors(table)
    crs = stated_crs(table, axes.columns)
    unit = (
        None if are_angles else common_unit(cells, table.lines) or stated_unit(table, axes.columns)
    )

    numeric = table.numeric_columns()
    kept = without_summaries(
        table, points, [c for c in table.unused_columns() if c not in numeric or c == 0]
    )
    _check(np.where(kept[:, None], points, 0), cells, axes, table.lines)
    if not kept.all():
        table.rows, points = list(compress(table.rows, kept)), points[kept]
    on_globe = axes.on_globe
    if not (on_globe or crs):
        check_zones(table, points)
    if crs and not are_angles:
        points, on_globe, warnings = placed(points, crs, hints)
        points = points[:, ::-1] if on_globe else points
        table.warnings += warnings

    rows = table.rows
    id_column = _first(roles.get("id", []), list(table.uses), axes.id_column)
    # Without a header to say so, text is taken for names only if it tells the rows apart.
    sample = rows[:SAMPLE_LINES]
    texts = [
        column
        for column in table.unused_columns()
        if column not in numeric and 2 * len({row[column] for row in sample} - {""}) > len(sample)
    ]
    name_column = _first(roles.get("name", []) + texts, [*table.uses, id_column])
    table.uses |= {c: use for c, use in ((id_column, "id"), (name_column, "name")) if c is not None}
    described = (f"{use} from column {table.named(column)}" for column, use in table.uses.items())
    titles = header + [""] * (len(rows[0]) - len(header))
    is_named = names_coordinates([table.title(column) for column in axes.columns])
    provenance = Provenance(
        summary=", ".join([*table.notes, *["decimal comma"] * (decimal == ","), *described]),
        header=[title or table.uses.get(c, f"column_{c + 1}") for c, title in enumerate(titles)],
        rows=rows,
        separator=";" if table.separator == ";" or decimal == "," else ",",
        decimal=decimal,
        warnings=tuple(table.warnings),
        account=account_of(table, partial(_doubt, table, on_globe, bool(hints.columns))),
        crs=crs,
        axes=None if crs or unit else "named" if is_named else "guessed",
        unit=unit,
    )
    return replace(
        Instance.from_coordinates(points, "haversine" if on_globe else "euclidean"),
        ids=None if id_column is None else [row[id_column] for row in rows],
        names=None if name_column is None else [row[name_column] for row in rows],
        provenance=provenance,
    )


def _doubt(table: Table, on_globe: bool, were_chosen: bool, column: int) -> str:
    title, cell = table.title(column), table.rows[0][column]
    role, is_corner = role_of(title), cell.upper() in ("NE", "NW", "SE", "SW")
    is_side = compass_axis(table, column) or (is_corner and mentions(title, "hemisphere"))
    is_district = role == "other" or mentions(title, "zone")
    if on_globe and is_side and not is_district and len(table.values(column)) > 1:
        return "it may give hemispheres; if so, write south and west as negative numbers"
    is_error = {"error", "err", "accuracy", "size", "uncertainty"} & set(words_of(title))
    if (
        role in (GLOBE if on_globe else ("x", "y"))
        and is_number(cell)
        and not (were_chosen or is_error)
    ):
        return "it may hold other places, or a part of these; --columns chooses the coordinates"
    return ""


def _check(points: np.ndarray, cells: list[str], axes: Axes, lines: list[int]) -> None:
    for axis, wrong in enumerate(("[EW]", "[NS]") if axes.on_globe else ()):
        if match := re.search(
            rf"^{wrong} *\d.*|.*[^a-zA-Z]{wrong}$", "\n".join(cells[axis::2][:1000]), re.M
        ):
            raise InputError(
                f"{shown(match[0])} is no {axes.names[axis]}; are the columns swapped?"
            )
    bounds = GLOBE_BOUNDS if axes.on_globe else MAX_COORDINATE
    for row, axis in np.argwhere(~(np.abs(points) <= bounds))[:1]:
        cell = cells[row * points.shape[1] + axis]
        found = "empty" if not cell else "NaN" if cell.lower() == "nan" else shown(cell)
        cure = "; for planar numbers give --metric euclidean" * axes.on_globe
        fault = "not a number" if np.isnan(points[row, axis]) else "out of range" + cure
        raise InputError(f"{axes.names[axis]} is {found} on line {lines[row]}: {fault}")


def _first(columns: list[int], taken: list, otherwise: int | None = None) -> int | None:
    return next((column for column in columns if column not in taken), otherwise)
