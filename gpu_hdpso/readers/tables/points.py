"""A table with one city a row."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.problem.instance import Instance, Origin
from gpu_hdpso.readers.numbers import is_number, read_numbers
from gpu_hdpso.readers.tables.grid import TableHints, filled_width
from gpu_hdpso.readers.tables.headers import columns_by_role
from gpu_hdpso.readers.tables.table import TOTALS, Table

SETTLE = "name the coordinates with --columns, such as --columns 2,3"


@dataclass(frozen=True)
class Axes:
    columns: list[int]
    on_globe: bool
    id_column: int | None = None

    @property
    def names(self) -> list[str]:
        return ["latitude", "longitude"] if self.on_globe else list("xyz"[: len(self.columns)])


def read_points(table: Table, hints: TableHints) -> Instance:
    header = _aligned_header(table)
    roles = columns_by_role(header)
    axes = _chosen_axes(table, header, roles, hints) or _guessed_axes(table, roles, hints)
    _refuse_stray_rows(table, axes)
    cells = [row[column] for row in table.rows for column in axes.columns]
    points, decimal = read_numbers(
        cells, table.lines, table.separator, hints.decimal, axes.on_globe
    )
    rows, notes = table.rows, list(table.notes)
    if _ends_in_total(rows, points):
        rows, points = rows[:-1], points[:-1]
        notes.append(f"the total on line {table.lines[-1]} skipped")
    bounds = (90, 360) if axes.on_globe else MAX_COORDINATE
    for row, axis in np.argwhere(~(np.abs(points) <= bounds))[:1]:
        cell = rows[row][axes.columns[axis]]
        found = "empty" if not cell else "NaN" if cell.lower() == "nan" else shown(cell)
        fault = "not a number" if np.isnan(points[row, axis]) else "out of range"
        raise InputError(f"{axes.names[axis]} is {found} on line {table.lines[row]}: {fault}")

    taken = {*axes.columns, *table.numeric_columns()}
    id_column = _first(roles.get("id", []), axes.columns, axes.id_column)
    # Without a header to say so, text is taken for names only if it tells the rows apart.
    sample = rows[:60]
    texts = [
        column
        for column in range(len(rows[0]))
        if column not in taken and 2 * len({row[column] for row in sample} - {""}) > len(sample)
    ]
    name_column = _first(roles.get("name", []) + texts, [*axes.columns, id_column])
    used = dict(zip(axes.columns, axes.names, strict=True))
    used |= {c: role for c, role in ((id_column, "id"), (name_column, "name")) if c is not None}
    described = (
        f"{role} from column {shown(header[c]) if c < len(header) and header[c] else c + 1}"
        for c, role in used.items()
    )
    notes += ["decimal comma"] * (decimal == ",")
    titles = header + [""] * (len(rows[0]) - len(header))
    origin = Origin(
        summary=", ".join([*notes, *described]),
        header=[title or used.get(c, f"column_{c + 1}") for c, title in enumerate(titles)],
        rows=rows,
        separator=";" if table.separator == ";" or decimal == "," else ",",
        decimal=decimal,
    )
    return replace(
        Instance.from_coordinates(points, "haversine" if axes.on_globe else "euclidean"),
        ids=None if id_column is None else [row[id_column] for row in rows],
        names=None if name_column is None else [row[name_column] for row in rows],
        origin=origin,
    )


def _first(columns: list[int], taken: list, otherwise: int | None = None) -> int | None:
    return next((column for column in columns if column not in taken), otherwise)


def _aligned_header(table: Table) -> list[str]:
    header = table.header or []
    if not header:
        return header
    long_rows = [i for i, row in enumerate(table.rows) if any(row[len(header) :])]
    if len(long_rows) == len(table.rows) and len(table.rows[0]) == len(header) + 1:
        first_column = [row[0] for row in table.rows]
        if _counts_up(first_column) or not any(map(is_number, first_column[:60])):
            return ["", *header]  # row names have no header, as R writes them
    for index in long_rows[:1]:
        raise InputError(
            f"line {table.lines[index]} has {filled_width(table.rows[index])} cells, but the "
            f"header has {len(header)}; a name or a decimal comma may need quotes"
        )
    return header


def _chosen_axes(
    table: Table, header: list[str], roles: dict[str, list[int]], hints: TableHints
) -> Axes | None:
    """From --columns or from the header."""
    wants_globe = hints.metric in ("haversine", "GEO")
    if hints.columns:
        columns = [_column(name, header, len(table.rows[0])) for name in hints.columns]
        roles = {
            role: [c]
            for role, found in columns_by_role(
                [header[c] if c in columns else "" for c in range(len(header))]
            ).items()
            for c in found
        }
        if len(columns) == 3 or not {"latitude", "longitude"} <= roles.keys():
            return Axes(columns, wants_globe and len(columns) == 2)
    has_globe, has_plane = ({"latitude", "longitude"} <= roles.keys(), {"x", "y"} <= roles.keys())
    if has_globe and has_plane and not hints.metric:
        raise InputError(f"it has both x,y and latitude,longitude columns; {SETTLE}")
    if has_globe and (wants_globe or not has_plane):
        wanted = ["latitude", "longitude"]
    elif has_plane:
        wanted = ["y", "x"] if wants_globe else ["x", "y", "z"][: 2 + ("z" in roles)]
    else:
        return None
    for role in wanted:
        if len(roles[role]) > 1:
            rivals = " and ".join(shown(header[column]) for column in roles[role])
            raise InputError(f"the columns {rivals} could each be {role}; {SETTLE}")
    columns = [roles[role][0] for role in wanted]
    if len(columns) == 3 and not any(row[columns[2]] for row in table.rows):
        columns.pop()
    return Axes(columns, wanted[0] != "x")


def _column(name: str, header: list[str], width: int) -> int:
    matches = [c for c, title in enumerate(header) if title.casefold() == name.casefold()]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= width:
        return int(name) - 1
    if len(matches) == 1:
        return matches[0]
    choices = f"; the headers are {shown(', '.join(header), 200)}" if header else ""
    raise InputError(f"--columns: {shown(name)} is not exactly one of its {width} columns{choices}")


def _guessed_axes(table: Table, roles: dict[str, list[int]], hints: TableHints) -> Axes:
    """With no header to go by: the columns of numbers, less a leading one that counts rows."""
    columns, id_column = table.numeric_columns(), None
    if len(columns) > 2:
        labels = roles.get("id", []) + roles.get("name", [])
        first = [row[columns[0]] for row in table.rows]
        if columns[0] in labels or _counts_up(first):
            id_column = columns.pop(0)
        elif len(first) > 3 and (ids := _integers(first)) and ids == sorted(set(ids)):
            raise InputError(f"column {columns[0] + 1} could be ids or x; {SETTLE}")
    if len(columns) < 2:
        raise InputError(
            f"two columns of numbers are needed, but line {table.lines[0]} is "
            f"{shown((table.separator or ',').join(table.rows[0]))}"
        )
    on_globe = hints.metric in ("haversine", "GEO")
    if len(columns) > (2 if table.header or on_globe else 3):
        raise InputError(
            f"it has {len(table.rows)} rows and {len(columns)} columns of numbers, so it is no "
            f"matrix, and no header says x,y or latitude,longitude; {SETTLE}"
        )
    if roles.keys() & {"latitude", "longitude"} and not hints.metric:
        raise InputError(
            "its header names only one of latitude and longitude; give --columns "
            "LATITUDE,LONGITUDE and --metric haversine, or --metric euclidean"
        )
    return Axes(columns, on_globe, id_column)


def _integers(cells: list[str]) -> list[int]:
    digits = [cell.removesuffix(".0") for cell in cells]
    return [int(d) for d in digits] if all(d.isdecimal() and len(d) < 19 for d in digits) else []


def _counts_up(cells: list[str]) -> bool:
    ids = _integers(cells)
    if len(ids) < 2:
        return False
    run = list(range(min(ids), min(ids) + len(ids)))
    return ids == run or (run[0] <= 1 and len(ids) > 3 and sorted(ids) == run)


def _refuse_stray_rows(table: Table, axes: Axes) -> None:
    """A damaged row must not pass for a title, nor a cell slip into its neighbour's column."""
    above = table.above
    if table.header is not None and not columns_by_role(table.header):
        above = [] if not table.header[0] else [(table.lines[0] - 1, table.header)]
    elif table.header is not None:
        above = []
    for line, row in above:
        cells = [row[column] for column in axes.columns if column < len(row)]
        is_title = table.separator == " " and len(row) != table.widths[0]
        if filled_width(row) > 1 and any(map(is_number, cells)) and not is_title:
            raise InputError(f"line {line} is neither a header nor a city: {shown(' '.join(row))}")
    if table.separator == " " or table.header is None:
        widths = table.widths if table.separator == " " else [filled_width(r) for r in table.rows]
        for line, width, row in zip(table.lines, widths, table.rows, strict=True):
            if width != widths[0] and (table.separator == " " or is_number(row[width - 1])):
                raise InputError(
                    f"line {line} has {width} cells, but line {table.lines[0]} has {widths[0]}"
                )


def _ends_in_total(rows: list[list[str]], points: np.ndarray) -> bool:
    if len(rows) < 3 or not any(cell.lower().rstrip(":") in TOTALS for cell in rows[-1]):
        return False
    body, last = points[:-1], points[-1]
    sums = body.sum(axis=0)
    return bool(
        np.all(np.isnan(last) | np.isclose(last, sums) | np.isclose(last, sums / len(body)))
    )
