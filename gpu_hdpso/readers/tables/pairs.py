"""Read both coordinates in one cell: "59.1, 11.2", or WKT's POINT (11.2 59.1)."""

import re

from gpu_hdpso.readers.text.numbers import is_number

WKT = re.compile(r"(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^()]*\)", re.I)
CUTS = (r"\s*;\s*|,\s+", ",", r"(?<=[NS])\s+(?=\d)", r"\s+(?=[EW] ?\d)", r"\s+")
DECIMAL_PAIR = re.compile(r"[(\[]?-?\d+\.\d+, ?-?\d+\.\d+[)\]]?")


def halves(cell: str) -> list[str] | None:
    if len(cell) > 100 or is_number(cell):
        return None
    if point := WKT.fullmatch(cell):
        return list(point.groups())
    for cut in CUTS:
        parts = re.split(cut, cell.strip("()[] "))
        if len(parts) == 2 and all(map(is_number, parts)):
            return parts
    return None


def is_plainly_pair(cell: str) -> bool:
    """Say whether a cell is a pair of coordinates, and not two cells under another separator."""
    return bool(WKT.fullmatch(cell) or DECIMAL_PAIR.fullmatch(cell))
