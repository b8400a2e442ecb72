"""Infer how latitudes and longitudes are written: their parts, hemispheres and unit."""

import re

import numpy as np

from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.text.headers import GLOBE, role_of
from gpu_hdpso.readers.text.numbers import plain_number, rough_number
from gpu_hdpso.readers.text.words import meanings, mentions, plain, words_of

LETTER_OF = meanings("compass")


def with_angle_parts(table: Table, hints: Hints) -> Table:
    finer = [finer_columns(table, column) for column in table.schema.columns]
    if len(finer) == 2 and all(finer):
        for axis, parts in zip(GLOBE, finer, strict=True):
            roles = (f"{axis}_minutes", f"{axis}_seconds")
            table = table.with_roles(dict(zip(parts, roles, strict=False)))
    if len(finer) == 2:
        sides = hemisphere_columns(table)
        table = table.with_roles({column: f"{axis}_hemisphere" for axis, column in sides.items()})
    return table if hints.unit or not table.schema.on_globe else _with_unit(table)


def compass_axis(table: Table, column: int) -> str | None:
    """Name the axis whose compass letters a column holds, if it holds nothing else."""
    if any(plain(row[column]) not in (*LETTER_OF, "", "o") for row in table.sample[:9]):
        return None
    if not (letters := {LETTER_OF.get(value, value) for value in table.values(column)}):
        return None
    return GLOBE[0] if letters <= {*"NS"} else GLOBE[1] if letters <= {*"EWo"} else None


def finer_columns(table: Table, degrees: int) -> list[int]:
    """Find the columns of minutes and seconds that follow one of whole degrees."""
    found: list[int] = []
    for column in range(degrees + 1, min(degrees + 3, table.width)):
        title = table.title(column)
        is_whole = all(row[column - 1].strip("-+NSEW °'").isdecimal() for row in table.sample)
        fits = is_whole and all(0 <= rough_number(row[column]) <= 60 for row in table.sample)
        if not fits or (title and not mentions(title, "minutes")):
            break
        found.append(column)
    return found


def hemisphere_columns(table: Table) -> dict[str, int]:
    """Compass letters are hemispheres if their header says so, or if both coordinates have them
    alongside and have no sign. Any others may be a direction of travel, or sí and no."""
    compass = {c: axis for c in table.unused if (axis := compass_axis(table, c))}
    if not compass:
        return {}
    axes = dict(zip(GLOBE, table.schema.columns, strict=True))
    before = {axis: column - 1 for axis, column in axes.items()}
    after = {axis: max([c, *finer_columns(table, c)]) + 1 for axis, c in axes.items()}
    after_both = {} if table.schema.titles else {axis: c + 2 for axis, c in axes.items()}
    is_signed = any("-" in "".join(table.cells(column)) for column in axes.values())
    found: dict[str, int] = {}
    for beside in () if is_signed else (after_both, before, after):
        found = beside if [compass.get(c) for c in beside.values()] == list(GLOBE) else found
    for column in sorted(compass, key=lambda c: -abs(c - axes[compass[c]])):
        if says_hemisphere(table.title(column)):
            found[compass[column]] = column
    return found


def says_hemisphere(title: str) -> bool:
    return mentions(title, "hemisphere") or role_of(title) in GLOBE


def hemisphere_letters(table: Table, column: int) -> list[str]:
    """An O is east beside a W, as in German, and west beside an E. Alone it is refused later."""
    seen = table.values(column) | set(re.sub(r"\W", "", table.title(column).lower())[:3])
    letters = LETTER_OF | ({"o": "E"} if "w" in seen else {"o": "W"} if "e" in seen else {})
    return [letters.get(plain(cell), cell) for cell in table.cells(column)]


def _with_unit(table: Table) -> Table:
    column = table.schema.columns[-1]
    title = table.title(column)
    cell = table.rows[0][column]
    if power := re.search(r"\be ([5-7])$", " ".join(words_of(title))):
        return table.taking(unit=f"E{power[1]}")
    if mentions(title, "radians"):
        return table.taking(unit="rad")
    if not mentions(title, "right ascension") or re.search("deg|°", f"{title} {cell}", re.I):
        return table
    if mentions(title, "units h") or "h" in cell:
        return table.taking(unit="hours")
    if (table.rough_numbers(column) > 24).any():
        return table
    # Astronomers write hours in three parts, and degrees as one number.
    unit, other = ("hours", "deg") if np.isnan(plain_number(cell)) else ("deg", "hours")
    message = f"the unit of column {table.named(column)} is taken to be {unit}"
    return table.taking(unit=unit).guessing(
        f"{message}; if not, give --unit {other}", "guessed-unit", "unit"
    )
