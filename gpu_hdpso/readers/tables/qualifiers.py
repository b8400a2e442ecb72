"""Columns that qualify a table's numbers: minutes, hemispheres, zones, a crs or a unit."""

import re

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.account import unexplained
from gpu_hdpso.problem.crs import crs_name
from gpu_hdpso.readers.headers import GLOBE, mentions, role_of, words_of
from gpu_hdpso.readers.numbers import UNIT_OF, number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.table import Table

COMPASS = {
    "N": "n north nord norte noord с 北 北纬",
    "S": "s south süd sud sur sul zuid ю 南 南纬",
    "E": "e east ost est este leste oost в 东 东经",
    "W": "w west ouest oeste ovest з 西 西经",
}
LETTER_OF = {word: letter for letter, words in COMPASS.items() for word in words.split()}
MIXED_UNITS = "numbers in two units cannot be compared"
NAMED_CRS = re.compile(r"(?:EPSG|SRID|WKID)\W{0,3}(\d{4,6})", re.I)


def compass_axis(table: Table, column: int) -> str | None:
    """The axis whose hemispheres a column holds, if it holds nothing else."""
    if any(row[column].casefold() not in (*LETTER_OF, "", "o") for row in table.rows[:9]):
        return None
    letters = {LETTER_OF.get(value, value) for value in table.values(column)}
    if not letters:
        return None
    return GLOBE[0] if letters <= {*"NS"} else GLOBE[1] if letters <= {*"EWo"} else None


def finer_columns(table: Table, degrees: int) -> list[int]:
    """The columns of minutes and seconds that follow one of whole degrees."""
    sample, found = table.rows[:SAMPLE_LINES], list[int]()
    for column in range(degrees + 1, min(degrees + 3, len(sample[0]))):
        title = table.title(column)
        is_whole = all(row[column - 1].strip("-+NSEW °'").isdecimal() for row in sample)
        fits = all(0 <= number(row[column].replace(",", "."), ".", True) <= 60 for row in sample)
        if not (is_whole and fits and (not title or mentions(title, "minutes"))):
            break
        found.append(column)
    return found


def angle_cells(table: Table, columns: list[int]) -> list[list[str]]:
    """The latitudes and the longitudes, each joined with its minutes, seconds and hemisphere."""
    finer = [finer_columns(table, column) for column in columns]
    compass = {c: axis for c in table.unused_columns() if (axis := compass_axis(table, c))}
    joined = []
    for axis, column, parts in zip(GLOBE, columns, finer if all(finer) else ([], []), strict=True):
        table.uses |= dict.fromkeys(parts, f"minutes or seconds of {axis}")
        cells = [row[column] for row in table.rows]
        if parts:
            cells = [" ".join(row[c] for c in (column, *parts)) for row in table.rows]
        # A lone column of S and N may as well be sí and no.
        sides = [
            c
            for c, held in compass.items()
            if held == axis and (len(set(compass.values())) == 2 or _names_hemisphere(table, c))
        ]
        if side := sorted(sides, key=lambda c: (not _names_hemisphere(table, c), abs(c - column)))[
            :1
        ]:
            table.uses[side[0]] = f"hemisphere of {axis}"
            words = (row[side[0]] for row in table.rows)
            meanings = LETTER_OF | _meaning_of_o(table, side[0])
            letters = (meanings.get(word.casefold(), word) for word in words)
            cells = [
                f"{cell} {letter}".strip() for cell, letter in zip(cells, letters, strict=True)
            ]
        joined.append(cells)
    return joined


def _meaning_of_o(table: Table, column: int) -> dict[str, str]:
    """It is east beside a W, as in German, and west beside an E. Alone it is refused later."""
    seen = table.values(column) | set(re.sub(r"\W", "", table.title(column).lower())[:3])
    return {"o": "E"} if "w" in seen else {"o": "W"} if "e" in seen else {}


def _names_hemisphere(table: Table, column: int) -> bool:
    title = table.title(column)
    return not title or mentions(title, "hemisphere") or role_of(title) in GLOBE


def stated_crs(table: Table, columns: list[int]) -> str | None:
    """From a column, from WKT's SRID, or from a line above the table. Two are refused."""
    sources = {
        c: set(filter(None, map(crs_name, table.values(c))))
        for c in table.unused_columns()
        if mentions(table.title(c), "crs") or NAMED_CRS.fullmatch(table.rows[0][c])
    }
    table.uses |= dict.fromkeys(sources, "crs")
    if len(columns) == 1:
        found = NAMED_CRS.findall(" ".join(row[columns[0]] for row in table.rows))
        sources[columns[0]] = {f"EPSG:{code}" for code in found}
    for column, names in sources.items():
        _refuse_mixed(table, column, names, "two coordinate systems cannot be compared")
    titles = " ".join(map(table.title, columns))
    above = (f"EPSG:{code}" for code in NAMED_CRS.findall(f"{titles} {table.remarks()}"))
    return next((name.upper() for names in sources.values() for name in names), next(above, None))


def check_zones(table: Table, points: np.ndarray) -> None:
    """Eastings and northings of two zones, or of two hemispheres, do not share a plane."""
    if not (np.abs(points[:, :2]).max(axis=0) > 1e5).all():
        return  # then a zone is only a district
    for column in table.unused_columns():
        title, first = table.title(column), table.rows[0][column]
        is_hemisphere = compass_axis(table, column) == GLOBE[0] and _names_hemisphere(table, column)
        is_numbered = mentions(title, "zone") and re.search(r"\d", first)
        if is_hemisphere or is_numbered or re.fullmatch(r"\d\d ?[C-X]", first):
            table.uses[column] = "zone"
            _refuse_mixed(
                table,
                column,
                set(map(_plane_of, table.values(column))),
                "eastings of two zones do not share a plane",
            )


def _plane_of(zone: str) -> str:
    """Latitude bands on one side of the equator share a plane."""
    if not (match := re.fullmatch(r"0?(\d*) ?([c-x])", zone)):
        return zone
    return f"{match[1]} {'south' if match[2] < 'n' or match[2] == 's' else 'north'}".strip()


def stated_unit(table: Table, columns: list[int]) -> str | None:
    """From the columns' titles or a column of units. Two are refused."""
    last_words = (words_of(table.title(c))[1:][-1:] for c in columns)
    units = {UNIT_OF[word] for words in last_words for word in words if word in UNIT_OF}
    _refuse_mixed(table, columns[-1], units, MIXED_UNITS)
    for column in table.unused_columns():
        is_titled = mentions(table.title(column), "unit")
        if is_titled or table.rows[0][column] in UNIT_OF and column == columns[-1] + 1:
            values = table.values(column)
            if values and values <= UNIT_OF.keys():
                table.uses[column] = "unit"
                _refuse_mixed(
                    table, column, units := {UNIT_OF[value] for value in values}, MIXED_UNITS
                )
    return next(iter(units), None)


def _refuse_mixed(table: Table, column: int, values: set[str], fault: str) -> None:
    if len(values) > 1:
        named = " and ".join(map(shown, sorted(values)[:3]))
        doubt = f"{fault} ({named}); convert them to one"
        table.account.append(unexplained(f"column {table.named(column)}", doubt, is_fatal=True))
