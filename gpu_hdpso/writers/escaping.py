"""Prepare text for people: users' own kept as text, and lengths."""

import html
import math
import re

from gpu_hdpso.readers.text.numbers import is_number

CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Put text on one line, without control characters that a terminal would obey."""
    return CONTROLS.sub(lambda match: " " if match[0].isspace() else "\ufffd", text)


def xml_text(text: str, most_characters: int | None = None) -> str:
    """Escape text for the inside of an XML element, and drop what XML does not allow."""
    allowed = re.sub("[\ufffe\uffff]", "", printable(text))
    return html.escape(allowed[:most_characters], quote=False)


def spreadsheet_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return "'" + cell if cell.startswith(tuple("=+-@\t\r")) and not is_number(cell) else cell


def length_text(length: float) -> str:
    if not math.isfinite(length):
        return "infinite"
    if length.is_integer() or not 0.1 <= abs(length) < 1e11:
        return f"{length:.15g}" if length.is_integer() else f"{length:.6g}"
    return f"{length:.4f}"
