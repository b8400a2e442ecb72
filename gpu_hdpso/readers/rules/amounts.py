"""Read a column of amounts. Its decimal mark and its unit are decided from all of its cells."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN
from gpu_hdpso.readers.rules.cells import Cells, is_blank
from gpu_hdpso.readers.text.numbers import UNITS, number, split_quantity
from gpu_hdpso.readers.text.words import plain

# The units of one kind, as multiples of the first.
SCALES = (
    {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125},
    {"l": 1.0, "ml": 1e-3, "hl": 100.0, "m3": 1e3},
    {"km": 1.0, "m": 1e-3, "mi": 1.609344},
    {"km/h": 1.0, "mph": 1.609344},
)
LAST_WORD = re.compile(r"(?:^|[\s_(\[])([^\s_()\[\]]+)[)\]]?$")


class Amounts(NamedTuple):
    values: np.ndarray  # NaN for an empty cell
    unit: str | None = None


def read_amounts(cells: Cells, unit: str | None = None) -> Amounts:
    """Give them in `unit`. With none, it is that of the header, or else that of most cells."""
    if cells.are_numbers:
        return Amounts(np.array(cells.values, float), unit)
    written = list(map(_split, cells.values))
    values = plain_values(cells, [digits for digits, _ in written])
    counted = np.nan_to_num(values) != 0
    units = [own for (_, own), counts in zip(written, counted, strict=True) if counts]
    named = [own for own, _ in Counter(filter(None, units)).most_common()]
    usual = unit_in_title(cells.title) or next(iter(named), None)
    possible = list(dict.fromkeys([*named, unit] if unit else named))
    if None in units and possible[1:] and not unit_in_title(cells.title):
        row = int(np.flatnonzero(counted)[units.index(None)])
        raise InputError(f"{cells.place(row)} could be in {' or '.join(possible)}; write its unit")
    unit = unit or usual
    for row in np.flatnonzero(counted).tolist():
        own = written[row][1] or usual
        factor = _factor(own, unit)
        if factor is None:
            raise InputError(f"{cells.place(row)} is in {own}, which cannot be turned into {unit}")
        if factor != 1:
            values[row] = float(f"{values[row] * factor:.15g}")
    return Amounts(values, unit)


def read_load(given: Any, name: str, units: Sequence[str | None]) -> Any:
    """Read one load, such as "900; 4.5". All else than text stays as it is."""
    if not isinstance(given, str):
        return given
    parts = load_parts(given, len(units))
    known = [*units, *[None] * len(parts)]
    amounts = [
        float(read_amounts(Cells([part], name), unit).values[0])
        for part, unit in zip(parts, known, strict=False)
    ]
    return amounts[0] if len(amounts) == 1 else amounts


def load_parts(load: Any, dimensions: int, separator: str = ",") -> list[Any]:
    """Split a load into its amounts. A comma does that only where loads have several dimensions."""
    if not isinstance(load, str):
        return list(load) if np.ndim(load) else [load]
    parts = re.split("[;|/]", load)
    is_listed = separator == "," and len(parts) == 1 and dimensions > 1
    if is_listed and re.fullmatch(r"\s*\d{1,3}(,\d00)+\s*", load):
        raise InputError(f"{shown(load)} may have a thousands mark; remove it, or write a ; there")
    return [part.strip() for part in (load.split(",") if is_listed else parts)]


def speed_unit(length_unit: str | None) -> str | None:
    """Beside lengths with no unit, a speed has none."""
    if length_unit not in KILOMETRES_IN:
        return None
    return "mph" if length_unit == "mi" else "km/h"


def unit_in_title(title: str) -> str | None:
    """A unit ends a header, as in "kg", "weight_kg" and "capacity (t)". One letter counts only
    after another word."""
    match = LAST_WORD.search(plain(title).strip())
    if not match or (len(match[1]) == 1 and match.start(1) == 0):
        return None
    unit = UNITS.get(match[1])
    return unit if any(unit in scale for scale in SCALES) else None


def _split(value: Any) -> tuple[Any, str | None]:
    quantity = split_quantity(value) if isinstance(value, str) else None
    if quantity is None:
        return value, None
    digits, word = quantity
    return digits, UNITS.get(word, word)


def _factor(unit: str | None, wanted: str | None) -> float | None:
    if unit is None or wanted is None or _singular(unit) == _singular(wanted):
        return 1.0
    scale = next((scale for scale in SCALES if unit in scale and wanted in scale), None)
    return scale[unit] / scale[wanted] if scale else None


def _singular(word: str) -> str:
    return word.removesuffix("s").removesuffix("e")


def plain_values(cells: Cells, values: Sequence[Any], kind: str = "number") -> np.ndarray:
    """Read `values`, which are the cells without their units. An empty one becomes NaN."""
    texts = {value: None for value in values if isinstance(value, str) and not is_blank(value)}
    decimal = _decimal_mark(cells, values, list(texts))
    parsed = {text: number(text, decimal) for text in texts}
    found = np.full(len(values), math.nan)
    for row, value in enumerate(values):
        if isinstance(value, Real) and not isinstance(value, bool):
            found[row] = value
        elif not is_blank(value):
            found[row] = parsed.get(value, math.nan) if isinstance(value, str) else math.nan
            if not math.isfinite(found[row]) or ":" in value:
                raise InputError(f"{cells.place(row)} is not a {kind}")
    return found


def _decimal_mark(cells: Cells, values: Sequence[Any], texts: list[str]) -> str:
    """The first cell that is a number under only one mark decides, and else the table does."""
    ambiguous = None
    for text in texts:
        if "," in text or "." in text:
            marks = [mark for mark in ".," if not math.isnan(number(text, mark))]
            if len(marks) == 1:
                return marks[0]
            ambiguous = ambiguous or (text if marks else None)
    source = cells.source
    if source.decimal or not ambiguous or ("," not in ambiguous and source.separator != ";"):
        return source.decimal or "."
    whole = re.sub(r"\D", "", ambiguous)
    part = ambiguous.replace(",", ".") + "0"
    raise InputError(
        f"{cells.place(list(values).index(ambiguous))} could be a decimal or a number in the "
        f"thousands; write {part} or {whole}"
    )
