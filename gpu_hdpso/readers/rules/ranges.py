"""Split windows and shifts into the cells of their beginnings and their ends."""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.rules.cells import Cells, cells_of, column_cells, column_names, is_blank
from gpu_hdpso.readers.rules.times import Ranges
from gpu_hdpso.readers.text.times import parse_time, split_range
from gpu_hdpso.readers.text.words import WORDS, plain

BETWEEN_WINDOWS = re.compile(r"[;|&\n]| \+ |\b(?:and|or|und)\b")
PAIR = re.compile(r"""[\[(] *['"]?([^][(),'"]*)['"]? *, *['"]?([^][(),'"]*)['"]? *[])]""")


def window_ranges(instance: Instance, given: Any) -> Ranges:
    """Take pairs of columns, or each row's ranges."""
    names = column_names("windows", given)
    if len(names) > 1 and len(names) % 2:
        raise InputError(f"--windows takes one column, or two for each window, not {shown(given)}")
    if len(names) > 1:
        blank = Cells([None] * instance.cities, "")
        return Ranges([column_cells(instance, "windows", one) if one else blank for one in names])
    cells = cells_of(instance, "windows", given)
    if cells.are_numbers and np.shape(cells.values)[-1:] == (2,):
        columns = np.reshape(cells.values, (instance.cities, -1)).T
        return Ranges([cells._replace(values=own) for own in columns])
    rows = []
    for row, value in enumerate(cells.values):
        pairs = list(map(_as_pair, _ranges_in(value)))
        if any(pair is None for pair in pairs):
            raise InputError(
                f"{cells.place(row)} is no window such as 8:00-12:00. For a column of openings or "
                "of closings alone, give --windows OPENS, or --windows ,CLOSES"
            )
        rows.append([time for pair in pairs for time in pair])
    return Ranges([cells._replace(values=own) for own in zip_longest(*rows)])


def shift_ranges(cells: Cells) -> Ranges:
    pairs = list(map(_as_pair, cells.values))
    for row, pair in enumerate(pairs):
        if pair is None:
            raise InputError(f"a shift must be two times, as in 8:00-17:00, not {cells.place(row)}")
    return Ranges([cells._replace(values=own) for own in zip(*pairs, strict=True)], "shift")


def shift_of(times: np.ndarray) -> tuple[float, float] | None:
    """Give a shift from its two times. An open end becomes an infinity."""
    begins, ends = times.tolist()
    if math.isnan(begins) and math.isnan(ends):
        return None
    return -math.inf if math.isnan(begins) else begins, math.inf if math.isnan(ends) else ends


def _ranges_in(value: Any) -> list[Any]:
    """Split the several windows of a stop. A comma does that only between whole ranges."""
    if isinstance(value, str):
        if plain(value).replace(" ", "") in WORDS["any time"]:
            return [None]
        if split_range(value):
            return [value]
        if value.startswith(("[", "(")) and not re.sub(r"[][(), ]", "", PAIR.sub("", value)):
            return PAIR.findall(value) or [None]
        for between in (r"\s*[,/]\s*", r"\s+"):
            parts = re.split(between, value.strip())
            if all(map(split_range, parts)):
                return parts
        return [part for part in BETWEEN_WINDOWS.split(value) if part.strip()] or [None]
    is_nested = isinstance(value, Sequence | np.ndarray) and all(map(_is_range, value))
    return (list(value) or [None]) if is_nested else [value]


def _is_range(value: Any) -> bool:
    is_text_range = isinstance(value, str) and split_range(value) and not parse_time(value)
    return bool(np.ndim(value) or is_text_range)


def _as_pair(value: Any) -> Any:
    if is_blank(value):
        return None, None
    pair = split_range(value) if isinstance(value, str) else value
    return pair if isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 else None
