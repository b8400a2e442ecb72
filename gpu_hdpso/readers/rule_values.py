"""Read the value of a rule for each stop, from a table's column or from an array."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.rules.pace import SECONDS_IN
from gpu_hdpso.readers.text.numbers import parse_numbers
from gpu_hdpso.readers.text.times import DAY, TIME_UNITS, parse_time, split_range
from gpu_hdpso.readers.text.words import words_of

COLUMN_KEYWORDS = ("windows", "service", "demand", "after", "by")
BLANKS = ("", "-", "–", "nan", "nat", "none", "null", "na", "n/a", "<na>")


class Cells(NamedTuple):
    """An entry for each stop, and what to call them in a message."""

    values: Sequence[Any]
    name: str
    title: str = ""  # of their column
    is_shared: bool = False  # whether one value was given for all


def column_names(keyword: str, given: Any) -> list[str]:
    """Give the columns that a keyword's value names. A number is no name, but the value of all."""
    if keyword == "windows" and isinstance(given, list | tuple) and len(given) == 2:
        is_pair = all(isinstance(one, str | None) and not _is_value(one) for one in given)
        return [one or "" for one in given] if is_pair and any(given) else []
    if not isinstance(given, str) or (keyword not in ("after", "by") and _is_value(given)):
        return []
    return [name.strip() for name in given.split(",")] if keyword == "windows" else [given]


def _is_value(text: str | None) -> bool:
    parts = text and (split_range(text) or [text])
    return bool(parts) and all(
        not part or parse_time(part) or re.fullmatch(r"-?[\d.]+", part) for part in parts or ()
    )


def cells_of(instance: Instance, keyword: str, given: Any) -> Cells:
    if column_names(keyword, given):
        return _column(instance, keyword, given)
    values = on_host(given)
    if isinstance(values, str) or not isinstance(values, Iterable):
        return Cells([values] * instance.cities, keyword, is_shared=True)
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    values = list(values)
    if len(values) != instance.cities:
        raise InputError(
            f"{keyword} has {len(values):,} entries, and there are {instance.cities:,} places, "
            "the start included"
        )
    return Cells(values, keyword)


def _column(instance: Instance, keyword: str, name: str) -> Cells:
    header = instance.provenance.header
    rows = instance.provenance.rows
    matches = [c for c, title in enumerate(header) if title.casefold() == name.casefold()]
    if len(matches) != 1:
        known = f"the headers are {shown(', '.join(header), 200)}" if rows else "it is no table"
        raise InputError(f"--{keyword}: {shown(name)} is not exactly one of its columns; {known}")
    return Cells([row[matches[0]] for row in rows], f"column {shown(name)}", name)


def window_cells(instance: Instance, given: Any) -> tuple[Cells, Cells]:
    """Give the openings and the closings, from two columns, or from a range or a pair for each."""
    names = column_names("windows", given)
    if len(names) > 2:
        raise InputError(f"--windows takes one column or two, not {shown(given)}")
    if len(names) == 2:
        blank = Cells([None] * instance.cities, "")
        opens, closes = (_column(instance, "windows", n) if n else blank for n in names)
        return opens, closes
    cells = cells_of(instance, "windows", given)
    pairs = []
    for row, value in enumerate(cells.values):
        if (pair := as_pair(value)) is None:
            raise InputError(
                f"{_place(instance, cells, row)} is no window such as 8:00-12:00. For a column of "
                "openings or of closings alone, give --windows OPENS, or --windows ,CLOSES"
            )
        pairs.append(pair)
    opens, closes = (cells._replace(values=ends) for ends in zip(*pairs, strict=True))
    return opens, closes


def as_pair(value: Any) -> Any:
    if is_blank(value):
        return None, None
    pair = split_range(value) if isinstance(value, str) else value
    return pair if isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 else None


def is_blank(value: Any) -> bool:
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return not is_many and str(value).strip().lower() in BLANKS


def plain_values(instance: Instance, cells: Cells) -> np.ndarray:
    """Read numbers. An empty cell becomes NaN."""
    return np.array([_number(instance, cells, row) for row in range(len(cells.values))])


def _number(instance: Instance, cells: Cells, row: int) -> float:
    value = cells.values[row]
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if is_blank(value):
        return math.nan
    decimal = instance.provenance.decimal if cells.title else "."
    digits = r"[\d.,]+" if decimal == "," else r"[\d.]+"
    if not (isinstance(value, str) and re.fullmatch(rf"[-+]?{digits}(e[-+]?\d+)?", value.strip())):
        raise InputError(f"{_place(instance, cells, row)} is not a number or a time")
    if decimal == "," and "," not in value and re.fullmatch(r"\d{1,3}\.\d{3}", value):
        raise InputError(f"{_place(instance, cells, row)} may have a thousands mark; remove it")
    try:
        return float(parse_numbers([value], "," if "," in value else ".")[0])
    except ValueError:
        raise InputError(f"{_place(instance, cells, row)} is not a number") from None


class TimeReader:
    """Reads times into one unit, and notes whether any was written as a time of day."""

    def __init__(self, instance: Instance, unit_seconds: float | None) -> None:
        self.instance = instance
        self.unit_seconds = unit_seconds
        self.has_clock = False

    def moments(self, *columns: Cells) -> list[np.ndarray]:
        """Times with dates count from the midnight of the earliest."""
        parsed = [[parse_time(value) for value in cells.values] for cells in columns]
        days = [time.day for times in parsed for time in times if time and time.day]
        found = [self.durations(cells, min(days, default=0)) for cells in columns]
        self.has_clock |= any(time for times in parsed for time in times)
        return found

    def durations(self, cells: Cells, first_day: int = 0) -> np.ndarray:
        """A plain number is in the unit of time, unless its column's header names another."""
        named = {TIME_UNITS[word] for word in words_of(cells.title) if word in TIME_UNITS}
        is_known = self.unit_seconds and len(named) == 1
        factor = SECONDS_IN[named.pop()] / (self.unit_seconds or 1) if is_known else 1
        values = []
        for row, value in enumerate(cells.values):
            if (time := parse_time(value)) is None:
                values.append(factor * _number(self.instance, cells, row))
            elif self.unit_seconds is None:
                raise InputError(f"{_place(self.instance, cells, row)} {self._needs_unit}")
            else:
                days = time.day - first_day if time.day else 0
                values.append((time.seconds + DAY * days) / self.unit_seconds)
        return np.array(values)

    @property
    def _needs_unit(self) -> str:
        if self.instance.matrix is not None:
            return "needs the unit of the matrix; give --unit s, --unit min or --unit h"
        return (
            "needs the unit of the coordinates and a pace; give --unit km or the like, and --speed"
        )


def precedence_pairs(instance: Instance, given: Any) -> tuple[tuple[int, int], ...]:
    """Take a column, an entry for each stop, or a dict of stop to the stops that come earlier."""
    if isinstance(given, Mapping):
        entries = [(instance.find(later), earlier) for later, earlier in given.items()]
    else:
        entries = list(enumerate(cells_of(instance, "after", given).values))
    rows = _rows_by_label(instance)
    pairs = set()
    for later, entry in entries:
        try:
            pairs |= {(rows.get(c) or instance.find(c), later) for c in _cities_in(entry, rows)}
        except InputError as error:
            raise InputError(f"the stops before {instance.label(later)}: {error}") from None
    return tuple(sorted(pairs))


def _rows_by_label(instance: Instance) -> dict[Any, int]:
    """Spare a search through all cities for each label that is an id, or a name of only one."""
    labels = instance.ids or instance.names or ()
    return {label: row for row, label in enumerate(labels)} if len({*labels}) == len(labels) else {}


def _cities_in(entry: Any, labels: Mapping[Any, int]) -> list[Any]:
    if is_blank(entry):
        return []
    if isinstance(entry, str):  # a name may hold a comma
        separator = "[;|]" if re.search("[;|]", entry) else ","
        parts = [entry] if entry in labels else re.split(separator, entry)
        return [part.strip() for part in parts if part.strip()]
    if isinstance(entry, np.ndarray) and entry.dtype == bool:
        return np.flatnonzero(entry).tolist()
    return list(entry) if isinstance(entry, Iterable) else [entry]


def _place(instance: Instance, cells: Cells, row: int) -> str:
    stop = f" of {instance.label(row)}" if len(cells.values) == instance.cities else ""
    return f"{shown(cells.values[row])} in {cells.name}{stop}"
