"""Which columns of a table are the coordinates."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.metrics import fits_globe
from gpu_hdpso.readers.headers import (
    COORDINATES,
    GLOBE,
    columns_by_role,
    globe_order,
    mentions,
    role_of,
    roles_in,
    words_of,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import EVIDENT_ANGLE, is_number, number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.pairs import WKT, halves
from gpu_hdpso.readers.tables.qualifiers import NAMED_CRS, angle_cells, compass_axis, finer_columns
from gpu_hdpso.readers.tables.table import Table, counts_up, integers

SETTLE = "name the coordinates with --columns, such as --columns 2,3"


@dataclass(frozen=True)
class Axes:
    """The coordinate columns. If one column holds both, `swapped` says that the second is first."""

    columns: list[int]
    on_globe: bool
    id_column: int | None = None
    swapped: bool = False

    @property
    def names(self) -> list[str]:
        return list(GLOBE if self.on_globe else "xyz"[: max(2, len(self.columns))])

    def cells(self, table: Table) -> list[str]:
        """The coordinate cells, row by row."""
        if len(self.columns) > 1 and self.on_globe:
            return [
                cell
                for pair in zip(*angle_cells(table, self.columns), strict=True)
                for cell in pair
            ]
        if len(self.columns) > 1:
            return [row[column] for row in table.rows for column in self.columns]
        pairs = (halves(row[self.columns[0]]) or [row[self.columns[0]], ""] for row in table.rows)
        return [
            half for pair in pairs for half in (pair[::-1] if self.swapped and pair[1] else pair)
        ]

    def factors(self, table: Table) -> list[float]:
        """What turns each column into degrees, if its title says radians or, say, E7."""
        titles = [" ".join(words_of(table.title(c))) if self.on_globe else "" for c in self.columns]
        return [
            10.0 ** -int(title[-1])
            if re.search(r"\be [5-7]$", title)
            else math.degrees(1)
            if re.search(r"\brad(ians?)?$", title)
            else 1.0
            for title in titles
        ]


def find_axes(table: Table, header: list[str], hints: Hints) -> Axes:
    if hints.columns:
        return _given_axes(table, [table.column(name) for name in hints.columns], hints)
    return _named_axes(table, header, hints) or _guessed_axes(table, hints)


def _given_axes(table: Table, columns: list[int], hints: Hints) -> Axes:
    if len(columns) == 1:
        if columns[0] not in _pair_columns(table):
            raise InputError(f"column {table.named(columns[0])} holds no pairs; {SETTLE}")
        return _pair_axes(table, columns[0], hints)
    roles = columns_by_role([table.title(column) for column in columns])
    if len(columns) == 2 and set(GLOBE) <= roles.keys():
        return Axes([columns[roles[role][0]] for role in GLOBE], not hints.wants_plane)
    return Axes(columns, hints.wants_globe and len(columns) == 2)


def _named_axes(table: Table, header: list[str], hints: Hints) -> Axes | None:
    roles = columns_by_role(header)
    has_globe, has_plane = set(GLOBE) <= roles.keys(), {"x", "y"} <= roles.keys()
    has_crs = any(mentions(title, "crs") for title in header)
    if has_globe and has_plane and not (hints.metric or has_crs):
        raise InputError(f"it has both x,y and latitude,longitude columns; {SETTLE}")
    if has_globe and not (has_plane and hints.wants_plane):
        wanted = list(GLOBE)
    elif has_plane:
        wanted = (
            ["y", "x"]
            if hints.wants_globe and not has_crs
            else ["x", "y", "z"][: 2 + ("z" in roles)]
        )
    else:
        return None
    for role in wanted:
        qualifying = {c for rival in roles[role] for c in finer_columns(table, rival)}
        qualifying |= {c for c in roles[role] if compass_axis(table, c)}
        roles[role] = [c for c in roles[role] if c not in qualifying] or roles[role]
        if len(roles[role]) > 1:
            rivals = " and ".join(shown(header[column]) for column in roles[role])
            raise InputError(f"the columns {rivals} could each be {role}; {SETTLE}")
    columns = [roles[role][0] for role in wanted]
    if len(columns) == 3 and not any(row[columns[2]] for row in table.rows):
        columns.pop()
    return Axes(columns, wanted[0] != "x" and not hints.wants_plane)


def _guessed_axes(table: Table, hints: Hints) -> Axes:
    """The columns of numbers that no header claims, less a leading one that counts the rows."""
    columns = [c for c in table.numeric_columns() if not _is_something_else(table.title(c))]
    if pairs := _pair_columns(table):
        titles = [table.title(column) for column in pairs]
        is_sure = globe_order(titles[0]) or WKT.fullmatch(table.rows[0][pairs[0]])
        if len(pairs) == 1 and (is_sure or len(columns) < 2 or _says_position(titles[0])):
            return _pair_axes(table, pairs[0], hints)
        if len(pairs) > 1 or not hints.metric:
            raise InputError(
                f"column {table.named(pairs[0])} could hold both coordinates, and so could others; "
                f"choose with --columns, such as --columns {pairs[0] + 1}"
            )
    id_column = _leading_ids(table, columns)
    columns = [column for column in columns if column != id_column]
    _refuse_doubtful(table, columns, hints)
    first_cells = [table.rows[0][column] for column in columns]
    if len(columns) == 2 and all(map(EVIDENT_ANGLE.search, first_cells)) and not hints.wants_plane:
        if not re.search("[NSEW]", first_cells[0]):
            table.warnings.append("its angles are taken as latitude and longitude, in that order")
        return Axes(columns[:: -1 if re.search("[EW]", first_cells[0]) else 1], True, id_column)
    sides = [axis for c in table.unused_columns() if (axis := compass_axis(table, c))]
    if len(columns) == 2 and sorted(sides) == list(GLOBE) and not hints.wants_plane:
        return Axes(columns[:: 1 if sides[0] == GLOBE[0] else -1], True, id_column)
    if order := _mentioned_order(table, columns):
        table.warnings.append(
            f"the columns are taken as {' and '.join(order)}, which a line above mentions"
        )
        return Axes(columns if order == GLOBE else columns[::-1], not hints.wants_plane, id_column)
    axes = Axes(columns, hints.wants_globe, id_column)
    taken = " and ".join(
        f"{table.named(c)} as {n}" for c, n in zip(columns, axes.names, strict=True)
    )
    if any(table.title(column) and not is_number(table.title(column)) for column in columns):
        table.warnings.append(
            f"the header is not understood, so this takes {taken}; --columns and "
            "--metric can say otherwise"
        )
    elif len(table.rows) > 3 and counts_up([row[columns[0]] for row in table.rows]):
        table.warnings.append(
            f"column {columns[0] + 1} counts up like an id, but is taken as {axes.names[0]}"
        )
    elif table.rows[0] == list("012"[: len(columns)]) and all(
        "." in row[0] for row in table.rows[1:]
    ):
        table.warnings.append(
            f"line {table.lines[0]} looks like column numbers, but is taken as a city"
        )
    return axes


def _is_something_else(title: str) -> bool:
    role = role_of(title)
    if mentions(title, "crs", "zone") and role is None:
        return True
    return role not in (None, "name", *COORDINATES) or (role == "name" and title.isalpha())


def _says_position(title: str) -> bool:
    stems = ("coord", "koord", "pos", "loc", "gps", "geo", "point", "xy", "坐标", "коорд")
    return any(stem in title.casefold() for stem in stems) or {"x", "y"} <= {*roles_in(title)}


def _leading_ids(table: Table, columns: list[int]) -> int | None:
    if len(columns) < 3:
        return None
    first = [row[columns[0]] for row in table.rows]
    if counts_up(first) or role_of(table.title(columns[0])) == "name":
        return columns[0]
    if len(first) > 3 and (ids := integers(first)) and ids == sorted(set(ids)):
        raise InputError(f"column {columns[0] + 1} could be ids or x; {SETTLE}")
    return None


def _refuse_doubtful(table: Table, columns: list[int], hints: Hints) -> None:
    roles = [role_of(table.title(column)) for column in columns]
    for one, other in (("x", "y"), ("y", "x")):
        if roles.count(one) == 1 and roles != [one, "z"]:
            raise InputError(f"the header has {one} but no {other} column; {SETTLE}")
    if set(roles) & set(GLOBE) and not hints.metric:
        raise InputError(
            "its header names only one of latitude and longitude; give --columns "
            "LATITUDE,LONGITUDE and --metric haversine, or --metric euclidean"
        )
    first = shown((table.separator or ",").join(table.rows[0]))
    if len(columns) < 2 and table.header:
        raise InputError(
            "it has no coordinate columns (addresses and postcodes are not coordinates); its "
            f"header is {shown(', '.join(table.header), 200)}. If two columns are, {SETTLE}"
        )
    if len(columns) < 2:
        raise InputError(f"two columns of numbers are needed, but line {table.lines[0]} is {first}")
    if len(columns) > (2 if table.header or hints.wants_globe else 3):
        raise InputError(
            f"it has {len(table.rows)} rows and {len(columns)} columns of numbers, so it is no "
            f"matrix, and no header says x,y or latitude,longitude; {SETTLE}"
        )
    others = [cell for c, cell in enumerate(table.rows[-1]) if c not in columns]
    if not table.header and any(not is_number(c) and is_number(c.strip("[]{}()")) for c in others):
        raise InputError(f"line {table.lines[-1]} has brackets among its numbers; {SETTLE}")
    is_apart = columns[1] > columns[0] + 1 and len(table.rows) > 2
    if is_apart and counts_up([row[columns[0]] for row in table.rows]):
        raise InputError(f"column {table.named(columns[0])} could be ids or x; {SETTLE}")


def _mentioned_order(table: Table, columns: list[int]) -> tuple[str, ...]:
    """The order of latitude and longitude in a title or a comment, if the numbers bear it out."""
    for _, row in table.above if len(columns) == 2 and not table.header else ():
        if order := globe_order(" ".join(row)):
            points = _sampled([row[c] for c in columns] for row in table.rows)
            return order if fits_globe(points if order == GLOBE else points[:, ::-1]).all() else ()
    return ()


def _pair_columns(table: Table) -> list[int]:
    sample = table.rows[:SAMPLE_LINES]
    return [
        column
        for column in range(min(len(sample[0]), 100))
        if 2 * sum(bool(halves(row[column])) for row in sample) > len(sample)
        and (_says_position(table.title(column)) or not _is_something_else(table.title(column)))
    ]


def _pair_axes(table: Table, column: int, hints: Hints) -> Axes:
    title, cells = table.title(column), [row[column] for row in table.rows]
    order, is_wkt = globe_order(title), any(map(WKT.fullmatch, cells[:SAMPLE_LINES]))
    is_planar = {"x", "y"} <= {*roles_in(title)} or title.casefold() == "xy"
    has_crs = NAMED_CRS.match(cells[0]) or any(mentions(t, "crs") for t in table.header or ())
    if (
        hints.wants_plane
        or (is_wkt and has_crs)
        or (is_planar and not order and not hints.wants_globe)
    ):
        return Axes([column], False)
    points = _sampled(filter(None, map(halves, cells)))
    fits, fits_swapped = (bool(fits_globe(pairs).all()) for pairs in (points, points[:, ::-1]))
    if order or is_wkt or is_planar:
        swapped = is_wkt or order != GLOBE
        if order or fits_swapped or hints.wants_globe:
            return Axes([column], True, swapped=swapped)
    elif fits or hints.wants_globe:
        pair = " and ".join(GLOBE if fits or not fits_swapped else GLOBE[::-1])
        table.warnings.append(f"column {table.named(column)} is taken as {pair}, in that order")
        return Axes([column], True, swapped=not fits and fits_swapped)
    elif fits_swapped:
        raise InputError(
            f"column {table.named(column)} could be x and y, or longitude and latitude; give "
            "--metric euclidean or --metric haversine"
        )
    table.warnings.append(f"column {table.named(column)} does not fit the globe, so it is x and y")
    return Axes([column], False)


def _sampled(pairs: Iterable[list[str]]) -> np.ndarray:
    """Some rows as numbers. A bad cell counts as 0 here, and is refused later with its line."""
    rows = [[number(c, "," if "," in c else ".", True) for c in pair] for pair in pairs]
    return np.nan_to_num(np.array(rows).reshape(-1, 2))
