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
    r"(?P<before>[-+NSEW]?) *(?P<degrees>[\d.,]+) *(?:[°o] *(?:(?P<minutes>[\d.,]+) *['′’] *"
    r"""(?:(?P<seconds>[\d.,]+) *(?:["”]|''|′′))?)?)? *(?P<after>[NSEW]?)"""
)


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
    if GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[^-+\d" + decimal + "]", "", text)
    if angle and (match := SEXAGESIMAL.fullmatch(text)):
        degrees, minutes, seconds = (
            number(match[part] or "0", decimal) for part in ("degrees", "minutes", "seconds")
        )
        size = degrees + minutes / 60 + seconds / 3600 if max(minutes, seconds) <= 60 else math.nan
        return -size if set(match["before"] + match["after"]) & set("-SW") else size
    if decimal == ",":
        return math.nan if "." in text else plain_number(text.replace(",", "."))
    return plain_number(text)


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    if not math.isnan(plain_number(text)):
        return True
    angle = "°" in text
    return any(not math.isnan(number(text, decimal, angle)) for decimal in ".,")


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
