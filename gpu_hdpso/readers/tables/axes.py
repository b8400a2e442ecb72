"""Infer which columns of a table are the coordinates."""

import re

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.distances.metrics import fits_globe
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.angles import compass_axis, finer_columns, hemisphere_columns
from gpu_hdpso.readers.tables.pairs import WKT, halves
from gpu_hdpso.readers.tables.qualifiers import NAMED_CRS
from gpu_hdpso.readers.tables.rows import GEOCODE
from gpu_hdpso.readers.tables.schema import Table, counts_up, integers
from gpu_hdpso.readers.text import headers
from gpu_hdpso.readers.text.headers import GLOBE, columns_by_role, globe_order, role_of, roles_in
from gpu_hdpso.readers.text.numbers import EVIDENT_ANGLE, is_number, rough_number
from gpu_hdpso.readers.text.words import WORDS, mentions, plain

SETTLE = "name the coordinates with --columns, by header or by number"


def with_axes(table: Table, hints: Hints) -> Table:
    if not hints.columns:
        return _named_axes(table, hints) or _guessed_axes(table, hints)
    columns = [table.column(name) for name in hints.columns]
    if len(columns) == 1:
        if columns[0] not in _pair_columns(table):
            raise InputError(f"column {table.named(columns[0])} holds no pairs; {SETTLE}")
        return _pair_axes(table, columns[0], hints)
    roles = columns_by_role([table.title(column) for column in columns])
    if len(columns) == 2 and set(GLOBE) <= roles.keys():
        return _taking(table, [columns[roles[role][0]] for role in GLOBE], not hints.wants_plane)
    return _taking(table, columns, hints.wants_globe and len(columns) == 2)


def _taking(table: Table, columns: list[int], on_globe: bool, swapped: bool = False) -> Table:
    metric = "haversine" if on_globe else "euclidean"
    return table.taking(columns=tuple(columns), metric=metric, swapped=swapped)


def _has_crs(table: Table, hints: Hints) -> bool:
    is_titled = any(mentions(title, "crs") for title in table.header)
    return bool(hints.crs) or is_titled or table.schema.column_of("crs") is not None


def _named_axes(table: Table, hints: Hints) -> Table | None:
    roles = columns_by_role(table.header)
    has_crs = _has_crs(table, hints)
    has_globe = set(GLOBE) <= roles.keys()
    has_plane = {"x", "y"} <= roles.keys()
    if has_globe and has_plane and not (hints.metric or has_crs):
        raise InputError(f"it has both x,y and latitude,longitude columns; {SETTLE}")
    if has_globe and not (has_plane and hints.wants_plane):
        wanted = list(GLOBE)
    elif not has_plane:
        return None
    elif hints.wants_globe and not has_crs:
        wanted = ["y", "x"]
    else:
        wanted = ["x", "y", "z"] if "z" in roles and any(table.cells(roles["z"][0])) else ["x", "y"]
    columns = []
    for role in wanted:
        parts = {c for rival in roles[role] for c in finer_columns(table, rival)}
        rivals = [c for c in roles[role] if c not in parts and not compass_axis(table, c)]
        if len(rivals) > 1:
            named = " and ".join(map(table.named, rivals))
            raise InputError(f"the columns {named} could each be {role}; {SETTLE}")
        columns.append((rivals or roles[role])[0])
    return _taking(table, columns, wanted[0] != "x" and not hints.wants_plane)


def _guessed_axes(table: Table, hints: Hints) -> Table:
    """Take the columns of numbers that no header claims, less one that counts the rows."""
    columns = [c for c in table.unused if c in table.numeric and not _is_other(table.title(c))]
    if pairs := _pair_columns(table):
        title = table.title(pairs[0])
        is_sure = globe_order(title) or WKT.fullmatch(table.rows[0][pairs[0]])
        if len(pairs) == 1 and (is_sure or len(columns) < 2 or _says_position(title)):
            return _pair_axes(table, pairs[0], hints)
        if len(pairs) > 1 or not hints.metric:
            raise InputError(
                f"column {table.named(pairs[0])} could hold both coordinates, and so could others; "
                f"if it does, give --columns {pairs[0] + 1}"
            )
    if _has_leading_ids(table, columns):
        table = table.with_roles({columns.pop(0): "id"})
    _refuse_ambiguous(table, columns, hints)
    if len(columns) == 2 and not hints.wants_plane and (found := _on_globe(table, columns, hints)):
        return found
    table = _taking(table, columns, hints.wants_globe)
    listed = ",".join(str(column + 1) for column in columns)
    if any(table.title(column) and not is_number(table.title(column)) for column in columns):
        taken = " and ".join(f"{table.named(c)} as {table.schema.uses[c]}" for c in columns)
        message = f"the header is not understood, so this takes {taken}"
    elif len(table.rows) > 3 and counts_up(table.cells(columns[0])):
        message = f"column {columns[0] + 1} counts up like an id, but is taken as a coordinate"
    else:
        return table
    return table.guessing(
        f"{message}; if that is right, give --columns {listed}", "guessed-columns"
    )


def _on_globe(table: Table, columns: list[int], hints: Hints) -> Table | None:
    """Find unnamed degrees by their marks, by their hemispheres, or by a line above them."""
    first_cells = [table.rows[0][column] for column in columns]
    if all(map(EVIDENT_ANGLE.search, first_cells)):
        table = _taking(
            table, columns[:: -1 if re.search("[EW]|^[ew]|[ew]$", first_cells[0]) else 1], True
        )
        is_sure = re.search("[NSEW]|^[nsew]|[nsew]$", first_cells[0])
        return table if is_sure else _guessing_order(table, "its angles are", GLOBE, hints)
    for order in (columns, columns[::-1]):
        found = _taking(table, order, True)
        if len(hemisphere_columns(found)) == 2:
            return found
    mentioned = (globe_order(" ".join(row)) for row in table.remarks)
    if not table.schema.header and (said := next(filter(None, mentioned), None)):
        columns = columns if said == GLOBE else columns[::-1]
        if fits_globe(np.nan_to_num([table.rough_numbers(c) for c in columns]).T).all():
            subject = "as a line above suggests, the columns are"
            return _guessing_order(_taking(table, columns, True), subject, said, hints)
    return None


def _guessing_order(table: Table, subject: str, order: tuple[str, ...], hints: Hints) -> Table:
    message = f"{subject} taken as {' and '.join(order)}, in that order; if not, give --swap-axes"
    return (
        table.guessing(message, "guessed-axes", "swap_axes") if hints.swap_axes is None else table
    )


def _is_other(title: str) -> bool:
    if (role := role_of(title)) is None:
        return mentions(title, "crs", "zone") or bool(headers.rule_of(title))
    return role not in ("name", *headers.COORDINATES) or (role == "name" and title.isalpha())


def _says_position(title: str) -> bool:
    return any(stem in plain(title) for stem in WORDS["position"]) or _says_plane(title)


def _says_plane(title: str) -> bool:
    return {"x", "y"} <= {*roles_in(title)} or title.casefold() == "xy"


def _has_leading_ids(table: Table, columns: list[int]) -> bool:
    if len(columns) < 3:
        return False
    first = table.cells(columns[0])
    if counts_up(first) or role_of(table.title(columns[0])) == "name":
        return True
    ids = integers(first) if len(first) > 3 else []
    if ids and len(set(ids)) == len(first):
        stand_out = not any(integers(table.cells(column)) for column in columns[1:])
        if stand_out or ids == sorted(ids) or max(ids) - min(ids) < len(ids):
            raise InputError(f"column {table.named(columns[0])} could be ids or x; {SETTLE}")
    return False


def _refuse_ambiguous(table: Table, columns: list[int], hints: Hints) -> None:
    roles = [role_of(table.title(column)) for column in columns]
    titles = table.schema.titles
    for one, other in (("x", "y"), ("y", "x")):
        if roles.count(one) == 1 and roles != [one, "z"]:
            raise InputError(f"the header has {one} but no {other} column; {SETTLE}")
    if set(roles) & set(GLOBE) and not hints.metric:
        raise InputError(
            "its header names only one of latitude and longitude; give --metric haversine, and "
            "name the latitude and then the longitude with --columns"
        )
    if len(columns) < 2 or _is_address_list(table, columns):
        first = shown((table.grid.separator or ",").join(titles or table.rows[0]), 200)
        raise InputError(
            f"it has no coordinate columns ({GEOCODE}); it begins with {first}. If two columns "
            f"are, {SETTLE}"
        )
    if len(columns) > (2 if titles or hints.wants_globe else 3):
        raise InputError(
            f"it has {len(table.rows)} rows and {len(columns)} columns of numbers, so it is no "
            f"matrix, and no header says x,y or latitude,longitude; {SETTLE}"
        )
    others = [cell for c, cell in enumerate(table.rows[-1]) if c not in columns]
    if not titles and any(not is_number(c) and is_number(c.strip("[]{}()")) for c in others):
        raise InputError(f"line {table.lines[-1]} has brackets among its numbers; {SETTLE}")
    if columns[1] > columns[0] + 1 and len(table.rows) > 2 and counts_up(table.cells(columns[0])):
        raise InputError(f"column {table.named(columns[0])} could be ids or x; {SETTLE}")


def _is_address_list(table: Table, columns: list[int]) -> bool:
    """Say whether rows have streets, and just one of the columns looks like postcodes or phones."""
    codes = sum(all(re.fullmatch(r"\d{4,}", row[c]) for row in table.sample) for c in columns)
    streets = sum(mentions(" ".join(row), "street") for row in table.sample)
    return codes == 1 and 2 * streets > len(table.sample)


def _pair_columns(table: Table) -> list[int]:
    return [
        column
        for column in table.unused[:100]
        if 2 * sum(bool(halves(row[column])) for row in table.sample) > len(table.sample)
        and (_says_position(table.title(column)) or not _is_other(table.title(column)))
    ]


def _pair_axes(table: Table, column: int, hints: Hints) -> Table:
    title = table.title(column)
    cells = table.cells(column)
    name = f"column {table.named(column)}"
    order = globe_order(title)
    is_wkt = any(WKT.fullmatch(row[column]) for row in table.sample)
    has_crs = is_wkt and (NAMED_CRS.match(cells[0]) or _has_crs(table, hints))
    is_planar = _says_plane(title) and not (order or hints.wants_globe)
    if hints.wants_plane or hints.crs or has_crs or is_planar:
        return _taking(table, [column], False)
    pairs = filter(None, map(halves, cells))
    points = np.nan_to_num([list(map(rough_number, pair)) for pair in pairs]).reshape(-1, 2)
    fits, fits_swapped = (bool(fits_globe(either).all()) for either in (points, points[:, ::-1]))
    if order or is_wkt or _says_plane(title):
        if order or fits_swapped or hints.wants_globe or (fits and hints.swap_axes):
            return _taking(table, [column], True, is_wkt or order != GLOBE)
    elif fits or hints.wants_globe or (fits_swapped and hints.swap_axes):
        swapped = fits_swapped and not fits and hints.swap_axes is None
        table = _taking(table, [column], True, swapped)
        return _guessing_order(table, f"{name} is", GLOBE[::-1] if swapped else GLOBE, hints)
    elif fits_swapped:
        raise InputError(
            f"{name} could be x and y, or longitude and latitude; give --metric euclidean or "
            "--metric haversine"
        )
    return _taking(table, [column], False).guessing(
        f"{name} does not fit the globe, so it is x and y", "guessed-unit"
    )
