"""Read numbers as people and spreadsheets spell them. What cannot be read becomes NaN."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.readers.text.words import WORDS, meanings

GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:[, '’]\d{3})+|(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
SEXAGESIMAL = re.compile(
    r"(?P<before>[NSEW]? *[-+]?) *(?P<degrees>[\d.,]+(?:[eE][-+]\d+)?)"
    r"(?:(?: *(?:[°o˚:dh-]|deg) *| +)(?P<minutes>[\d.,]+)"
    r"(?:(?: *['′’:m-] *| +)(?P<seconds>[\d.,]+))?)?"
    r""" *(?:[°o˚'′’"”m]|''|′′|deg)? *(?P<after>[NSEW]?)"""
)
# Without a header to say so, only these are angles. "N1" is a name.
EVIDENT_ANGLE = re.compile(r"°|^[NSEWnsew] *\d+[ .,:-]\d|\d[ .,:'-]+\d+[\"']* *[NSEWnew]$")
UNIT_OF = meanings("units")
UNITS = UNIT_OF | meanings("amounts")  # with those that no length or cost has
NO_ARC = {"", *WORDS["no arc"]}
WITH_UNIT = re.compile(r"([$€£]) *(\S.*)|(.*\d) *([^\W\d]+|[$€£])\.?")
QUANTITY = re.compile(
    r"(?P<sign>[$€£]) ?(?P<price>[-+]?[\d.,' ]+)"
    r"|(?P<digits>[-+]?[.,]?\d[\d.,'’ ]*?(?:e[-+]?\d+)?) ?(?P<word>[$€£]|km/h|[^\W\d_]+[23]?)\.?"
)
MULTIPLES = ("k", "mio", "million", "thousand", "dozen", "e")  # which are no units
CLOCK_TIME = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


class Block(NamedTuple):
    """Some rows' cells as one list, and the line of each row."""

    cells: Sequence[str]
    lines: Sequence[int]

    def place(self, index: int) -> str:
        line = self.lines[index * len(self.lines) // len(self.cells)]
        return f"{shown(self.cells[index])} on line {line}"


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
    """Parse a number with the given decimal mark, and thousands grouped by any other."""
    text = normalised(text)
    if angle and (match := SEXAGESIMAL.fullmatch(_in_usual_case(text))):
        return _angle(match, decimal)
    if clock := CLOCK_TIME.fullmatch(text):
        return float(np.dot([float(part or 0) for part in clock.groups()], (86400, 3600, 60, 1)))
    text = without_unit(text)[0]
    if GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[^-+\d" + decimal + "]", "", text)
    if decimal == ",":
        return math.nan if "." in text else plain_number(text.replace(",", "."))
    return plain_number(text)


def rough_number(text: str) -> float:
    """Parse a number or an angle before its decimal mark is known."""
    value = plain_number(text)
    return number(text, "," if "," in text else ".", True) if math.isnan(value) else value


def without_unit(text: str) -> tuple[str, str]:
    """Give the rest of the text, and its unit if it has one that is known."""
    if match := WITH_UNIT.fullmatch(text):
        word = match[1] or match[4]
        # A capital is more likely a compass point or a flat, as in 5S.
        if unit := UNIT_OF.get(word.lower() if len(word) > 1 else word):
            return match[2] or match[3], unit
    return text, ("s" if CLOCK_TIME.fullmatch(text) else "")


def split_quantity(text: str) -> tuple[str, str] | None:
    """Give the number and the word of "120 kg", "3 pallets" or "$30"."""
    text = normalised(text[:80]).lower()
    match = QUANTITY.fullmatch(text) if math.isnan(plain_number(text.replace(",", "."))) else None
    if match is None or match["word"] in MULTIPLES:
        return None
    return match["price"] or match["digits"], match["sign"] or match["word"]


def _in_usual_case(angle: str) -> str:
    """Put marks in lower case and compass letters in capitals. After an m, an s is seconds."""
    angle = re.sub("DEG|Deg|[DHM]", lambda mark: mark[0].lower(), angle)
    angle = re.sub(r"(m *[\d.,]+ *)[sS]", r'\1"', angle)
    return re.sub("^[nsew]|[nsew]$", lambda letter: letter[0].upper(), angle)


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
    """Say whether the text is a number under either decimal mark."""
    if not math.isnan(plain_number(text)):
        return True
    angle = bool(EVIDENT_ANGLE.search(text))
    return any(not math.isnan(number(text, decimal, angle)) for decimal in ".,")


def is_entry(cell: str) -> bool:
    return cell.lower() in NO_ARC or is_number(cell)


def is_nil(cell: str) -> bool:
    """Say whether a cell is blank or zero, as a diagonal's entry is."""
    return cell.lower() in NO_ARC or not without_unit(cell)[0].strip("0.,+-eEx:")


def is_filler(diagonal: Sequence[str]) -> bool:
    """Say whether the cells are all one large number, as some tools write a diagonal."""
    return len(diagonal) > 2 and len(set(diagonal)) == 1 and plain_number(diagonal[0]) >= 999


def common_unit(blocks: Iterable[Block]) -> str | None:
    """Return the unit that the numbers carry, if any. Mixed units are refused."""
    first: dict[str, str] = {}
    for block in blocks:
        if not "".join(block.cells).encode(errors="replace").translate(None, b"-+.,0123456789eE "):
            continue
        for cell in dict.fromkeys(block.cells):
            rest, unit = without_unit(normalised(cell))
            if unit not in first and re.search("[1-9]", rest) and is_number(cell):
                first[unit] = block.place(block.cells.index(cell))
    if len(first) > 1:
        raise InputError(f"{' and '.join(first.values())} are not in one unit; convert them to one")
    return next(iter(first), None) or None


def parse_numbers(cells: Sequence[str], decimal: str, angles: bool = False) -> np.ndarray:
    if decimal == ".":
        values = plain_numbers(cells)
    elif "." not in "".join(cells):
        values = plain_numbers([cell.replace(",", ".") for cell in cells])
    else:
        values = np.full(len(cells), np.nan)
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if cells[index]:
            values[index] = number(cells[index], decimal, angles)
    return values


def decimal_mark(blocks: Callable[[], Iterable[Block]], separator: str, angles: bool) -> str:
    """The first cell that is a number under only one mark decides. One that disagrees is then
    refused as no number."""
    if separator != ";" and not any("," in "".join(block.cells) for block in blocks()):
        return "."
    ambiguous: dict[str, str] = {}
    for block in blocks():
        for index in (i for i, cell in enumerate(block.cells) if "," in cell or "." in cell):
            cell = block.cells[index]
            marks = [mark for mark in ".," if not math.isnan(number(cell, mark, angles))]
            if len(marks) == 1:
                return marks[0]
            if marks:
                ambiguous.setdefault("," if "," in cell else ".", block.place(index))
    if not ambiguous:
        return "."
    mark, place = next(iter(ambiguous.items()))
    # Beside whole numbers, 1,234 may well be one too. Degrees never reach a thousand.
    all_marked = all(mark in c or not c.strip("0") for block in blocks() for c in block.cells)
    if len(ambiguous) == 1 and (angles or (separator == ";" and all_marked)):
        return mark
    raise InputError(
        f"{place} could be a decimal or a number in the thousands; give --decimal . or --decimal ,"
    )


def normalised(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    # Spreadsheets keep a number as text with a leading apostrophe, or as ="12".
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.removeprefix("'").strip()
