"""Infer what qualifies a table's numbers: a reference system, a zone or a unit."""

import re

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.distances.crs import crs_kind, crs_name
from gpu_hdpso.problem.distances.metrics import fits_globe
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.angles import compass_axis, says_hemisphere
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.text.numbers import UNIT_OF
from gpu_hdpso.readers.text.words import mentions, words_of

NAMED_CRS = re.compile(r"(?:EPSG|SRID|WKID)\W{0,3}(\d{4,6})", re.I)
MERCATOR = "web Mercator"


def with_stated_crs(table: Table, hints: Hints) -> Table:
    """The system stands in a column, in WKT's SRID, in a title, or in a line above the table."""
    if hints.crs:
        return table.taking(crs=hints.crs)
    for column in table.unused:
        if mentions(table.title(column), "crs") or NAMED_CRS.fullmatch(table.rows[0][column]):
            table = table.with_roles({column: "crs"})
    columns = table.schema.columns
    source = table.schema.column_of("crs")
    found = NAMED_CRS.findall(" ".join(table.cells(columns[0]))) if len(columns) == 1 else []
    stated = found if source is None else table.values(source)
    names = {name.upper() for name in map(crs_name, set(stated)) if name}
    _refuse_mixed(table, columns[0] if source is None else source, names, "coordinate systems")
    texts = [*map(table.title, columns), *(cell for row in table.remarks for cell in row)]
    above = (f"EPSG:{code}" for code in NAMED_CRS.findall(" ".join(texts)))
    return table.taking(crs=next(iter(names), next(above, None)))


def measured_by_crs(table: Table, hints: Hints, points: np.ndarray) -> Table:
    """Put x and y on the globe if their system says so. `points` are some of them."""
    schema = table.schema
    name = shown(table.schema.crs)
    kind = crs_kind(schema.crs or "")
    if hints.wants_plane or (kind == "planar" and not hints.wants_globe):
        return table
    fits = kind == "degrees" and fits_globe(np.nan_to_num(points[:, 1::-1])).all()
    if not (kind == MERCATOR or hints.wants_globe or fits):
        message = (
            "is not known" if kind == "unknown" else "seems to be in degrees, which these are not"
        )
        return table.guessing(f"its crs {name} {message}, so distances are planar", "guessed-unit")
    table = table.taking(columns=schema.columns[:2], swapped=not schema.swapped, metric="haversine")
    if kind != MERCATOR:
        return table
    message = (
        f"{name} is web Mercator, which stretches distances, so its points are converted to "
        "degrees and measured in km; --metric euclidean takes them as they are"
    )
    return (table if hints.metric else table.guessing(message, "guessed-unit", "metric")).taking(
        unit=MERCATOR
    )


def with_one_zone(table: Table, points: np.ndarray) -> Table:
    """Eastings and northings of two zones, or of two hemispheres, do not share a plane."""
    zones = [column for column, role in table.schema.roles.items() if role == "zone"]
    is_large = (np.abs(np.nan_to_num(points[:, :2])).max(axis=0) > 1e5).all()
    for column in table.unused if is_large else ():  # or else a zone is only a district
        title = table.title(column)
        first = table.rows[0][column]
        is_side = compass_axis(table, column) == "latitude" and (
            not title or says_hemisphere(title)
        )
        is_numbered = mentions(title, "zone") and re.search(r"\d", first)
        if is_side or is_numbered or re.fullmatch(r"\d\d ?[C-X]", first):
            zones.append(column)
    for column in zones:
        _refuse_mixed(table, column, set(map(_plane_of, table.values(column))), "zones")
    return table.with_roles(dict.fromkeys(zones, "zone"))


def _plane_of(zone: str) -> str:
    """Latitude bands on one side of the equator share a plane."""
    if not (match := re.fullmatch(r"0?(\d*) ?([c-x])", zone)):
        return zone
    return f"{match[1]} {'south' if match[2] < 'n' or match[2] == 's' else 'north'}".strip()


def with_stated_unit(table: Table, columns: list[int]) -> Table:
    """The unit stands in the titles of these columns, or in a column of units."""
    titles = [words_of(table.title(column)) for column in columns]
    least = 0 if table.schema.layout == "edges" else 1  # a cost may be headed by its unit alone
    units = {UNIT_OF[words[-1]] for words in titles if len(words) > least and words[-1] in UNIT_OF}
    _refuse_mixed(table, columns[-1], units, "units")
    for column in table.unused:
        is_next = column == columns[-1] + 1 and table.rows[0][column].lower() in UNIT_OF
        if is_next or mentions(table.title(column), "unit"):
            is_units = set() < table.values(column) <= UNIT_OF.keys()
            table = table.with_roles({column: "unit"}) if is_units else table
    if (source := table.schema.column_of("unit")) is not None:
        units = {UNIT_OF.get(value, value) for value in table.values(source)}
        _refuse_mixed(table, source, units, "units")
    return table.taking(unit=table.schema.unit or next(iter(units), None))


def _refuse_mixed(table: Table, column: int, values: set[str], what: str) -> None:
    if len(values) > 1:
        named = " and ".join(map(shown, sorted(values)[:3]))
        raise InputError(
            f"column {table.named(column)}: numbers in two {what} cannot be compared ({named}); "
            "convert them to one"
        )
