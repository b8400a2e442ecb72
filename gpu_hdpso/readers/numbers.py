"""Numbers as people and spreadsheets spell them. What cannot be read becomes NaN."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from gpu_hdpso.errors import InputError, shown

GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:[, '’]\d{3})+|(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
SEXAGESIMAL = re.compile(
    r"(?P<before>[NSEW]? *[-+]?) *(?P<degrees>[\d.,]+(?:[eE][-+]\d+)?)"
    r"(?:(?: *(?:[°o˚:d-]|deg) *| +)(?P<minutes>[\d.,]+)"
    r"(?:(?: *['′’:m-] *| +)(?P<seconds>[\d.,]+))?)?"
    r""" *(?:[°o˚'′’"”ms]|''|′′|deg)? *(?P<after>[NSEW]?)"""
)
# Without a header to say so, only these are angles. "N1" is a name.
EVIDENT_ANGLE = re.compile(r"°|^[NSEW] *\d+[ .,:-]\d|\d[ .,:'-]+\d+[\"']* *[NSEW]$")
UNITS = {
    "mm": "mm millimeters millimetres",
    "cm": "cm",
    "m": "m meter meters metre metres",
    "km": "km kms kilometer kilometers kilometre kilometres",
    "µm": "μm um",
    "mil": "mil mils thou",
    "in": "in inch inches",
    "ft": "ft feet",
    "yd": "yd yards",
    "mi": "mi mile miles",
    "px": "px",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "$": "$ usd",
    "€": "€ eur",
    "£": "£ gbp",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}
WITH_UNIT = re.compile(r"([$€£]) *(\S.*)|(.*\d) *([^\W\d]+|[$€£])\.?")
CLOCK_TIME = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def plain_number(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text.replace("\u2212", "-"))
    except ValueError:
        return math.nan


def plain_numbers(texts: Sequence[str]) -> np.ndarray:
    try:
        if "_" not in "".join(texts):
            return np.array(texts, np.float64)
    except ValueError:
        pass
    return np.array([plain_number(text) for text in texts])


def number(text: str, decimal: str, angle: bool = False) -> float:
    """Parses a number with the given decimal mark, and thousands grouped by any other."""
    text = _normalised(text)
    if angle and (match := SEXAGESIMAL.fullmatch(text)):
        return _angle(match, decimal)
    if clock := CLOCK_TIME.fullmatch(text):
        return float(np.dot([float(part or 0) for part in clock.groups()], (86400, 3600, 60, 1)))
    text = without_unit(text)[0]
    if GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[^-+\d" + decimal + "]", "", text)
    if decimal == ",":
        return math.nan if "." in text else plain_number(text.replace(",", "."))
    return plain_number(text)


def without_unit(text: str) -> tuple[str, str]:
    """The rest of the text, and its unit if it has one that is known."""
    if match := WITH_UNIT.fullmatch(text):
        word = match[1] or match[4]
        # A capital is more likely a compass point or a flat, as in 5S.
        if unit := UNIT_OF.get(word.lower() if len(word) > 1 else word):
            return match[2] or match[3], unit
    return text, "s" * bool(CLOCK_TIME.fullmatch(text))


def _angle(match: re.Match[str], decimal: str) -> float:
    parts = [match[part] for part in ("degrees", "minutes", "seconds") if match[part]]
    signs = set(match["before"] + match["after"])
    degrees, minutes, seconds = (number(part, decimal) for part in [*parts, "0", "0"][:3])
    if len(parts) == 1 and signs & set("NSEW") and (digits := len(parts[0].split(decimal)[0])) > 3:
        # Receivers and charts run the parts together, as DDMM.mm or DDMMSS.
        degrees, seconds = divmod(degrees, 100) if digits > 5 else (degrees, 0)
        degrees, minutes = divmod(degrees, 100)
    if max(minutes, seconds) > 60 or not all(part.isdecimal() for part in parts[:-1]):
        return math.nan
    size = degrees + minutes / 60 + seconds / 3600
    return -size if signs & set("-SW") else size


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    if not math.isnan(plain_number(text)):
        return True
    angle = bool(EVIDENT_ANGLE.search(text))
    return any(not math.isnan(number(text, decimal, angle)) for decimal in ".,")


def common_unit(cells: Sequence[str], lines: Sequence[int]) -> str | None:
    """The unit that a block's numbers carry, if any. Mixed units are refused."""
    if not "".join(cells).encode(errors="replace").translate(None, b"-+.,0123456789eE "):
        return None
    first: dict[str, int] = {}
    for index, cell in enumerate(cells):
        rest, unit = without_unit(_normalised(cell))
        if unit not in first and re.search("[1-9]", rest) and is_number(cell):
            first[unit] = index
    if len(first) > 1:
        places = (
            f"{shown(cells[i])} on line {lines[i * len(lines) // len(cells)]}"
            for i in first.values()
        )
        raise InputError(f"{' and '.join(places)} are not in one unit; convert them to one")
    return next(iter(first), None) or None


def read_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    separator: str,
    decimal: str | None,
    angles: bool = False,
) -> tuple[np.ndarray, str]:
    """A block of cells, row by row with `lines` giving each row's line, and its decimal mark."""
    decimal = decimal or _decimal_mark(cells, lines, separator, angles)
    joined = "\n".join(cells)
    if decimal == ".":
        values = plain_numbers(cells)
    elif "." not in joined:
        values = plain_numbers([cell.replace(",", ".") for cell in cells])
    else:
        values = np.full(len(cells), np.nan)
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if cells[index]:
            values[index] = number(cells[index], decimal, angles)
    return values.reshape(len(lines), -1), decimal


def _decimal_mark(cells: Sequence[str], lines: Sequence[int], separator: str, angles: bool) -> str:
    has_comma = "," in "".join(cells)
    if not has_comma and separator != ";":
        return "."
    doubtful: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if "," not in cell and "." not in cell:
            continue
        marks = [mark for mark in ".," if not math.isnan(number(cell, mark, angles))]
        if len(marks) == 1:
            return marks[0]  # a cell that disagrees is then refused as no number
        if marks:
            doubtful.setdefault("," if "," in cell else ".", index)
    if not doubtful:
        return "."
    mark, index = next(iter(doubtful.items()))
    # Beside whole numbers, 1,234 may well be one too. Degrees never reach a thousand.
    all_marked = all(mark in cell or not cell.strip("0") for cell in cells)
    if len(doubtful) == 1 and (angles or (separator == ";" and all_marked)):
        return mark
    line = lines[index * len(lines) // len(cells)]
    raise InputError(
        f"{shown(cells[index])} on line {line} could be a decimal or a number in the thousands; "
        "give --decimal . or --decimal ,"
    )


def _normalised(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    # Spreadsheets keep a number as text with a leading apostrophe, or as ="12".
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.removeprefix("'").strip()
