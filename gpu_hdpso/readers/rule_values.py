"""Read the value of a rule for each stop, from a table's column or from an array."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.rules.pace import SECONDS_IN
from gpu_hdpso.readers.text.numbers import parse_numbers
from gpu_hdpso.readers.text.times import DAY, TIME_UNITS, parse_time, split_range
from gpu_hdpso.readers.text.words import words_of

COLUMN_KEYWORDS = (
    *("windows", "service", "demand", "pickup", "shipments", "skills", "prize", "priority"),
    *("after", "by", "keep"),
)
NAMED_ONLY = ("after", "by", "skills", "shipments")  # no single value stands for all stops
NOES = ("0", "no", "n", "false", "f")
BLANKS = ("", "-", "–", "nan", "nat", "none", "null", "na", "n/a", "<na>")


class Cells(NamedTuple):
    """An entry for each stop, and what to call them in a message."""

    values: Sequence[Any] | np.ndarray
    name: str
    title: str = ""  # of their column
    is_shared: bool = False  # whether one value was given for all
    decimal: str | None = None  # if it is not that of the stops' table


def column_names(keyword: str, given: Any) -> list[str]:
    """Give the columns that a keyword's value names. A number is no name, but the value of all."""
    if keyword == "windows" and isinstance(given, list | tuple) and len(given) == 2:
        is_pair = all(isinstance(one, str | None) and not is_value(one) for one in given)
        return [one or "" for one in given] if is_pair and any(given) else []
    if not isinstance(given, str) or (keyword not in NAMED_ONLY and is_value(given)):
        return []
    if keyword == "keep" and ";" in given:
        return []
    return [name.strip() for name in given.split(",")] if keyword == "windows" else [given]


def is_value(text: str | None) -> bool:
    parts = text and (split_range(text) or [text])
    return bool(parts) and all(
        not part or parse_time(part) or re.fullmatch(r"-?[\d.]+", part) for part in parts or ()
    )


def cells_of(instance: Instance, keyword: str, given: Any) -> Cells:
    if column_names(keyword, given):
        return _column(instance, keyword, given)
    values: Any = on_host(given)
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        return Cells([values] * instance.cities, keyword, is_shared=True)
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    values = values if _are_numbers(values) else list(values)
    if len(values) != instance.cities:
        raise InputError(
            f"{keyword} has {len(values):,} entries, and there are {instance.cities:,} places, "
            "the start included"
        )
    return Cells(values, keyword)


def _are_numbers(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype.kind in "iuf"


def columns_of(instance: Instance, keyword: str, names: str) -> list[Cells]:
    """Give the columns that are named between commas, unless that is the title of one."""
    if names.casefold() in map(str.casefold, instance.provenance.header):
        return [_column(instance, keyword, names)]
    return [_column(instance, keyword, name.strip()) for name in names.split(",")]


def load_cells(instance: Instance, keyword: str, given: Any) -> list[Cells]:
    """Give the cells of each dimension of a load."""
    if column_names(keyword, given):
        return columns_of(instance, keyword, given)
    cells = cells_of(instance, keyword, given)
    if cells.is_shared or not np.ndim(cells.values[0]):
        return [cells]
    if len({np.shape(entry) for entry in cells.values}) > 1:
        raise InputError(f"{keyword} needs the same number of dimensions on every row")
    return [cells._replace(values=list(own)) for own in zip(*cells.values, strict=True)]


def _column(instance: Instance, keyword: str, name: str) -> Cells:
    header = instance.provenance.header
    rows = instance.provenance.rows
    matches = [c for c, title in enumerate(header) if title.casefold() == name.casefold()]
    if len(matches) != 1:
        known = f"the headers are {shown(', '.join(header), 200)}" if rows else "it is no table"
        raise InputError(f"--{keyword}: {shown(name)} is not exactly one of its columns; {known}")
    return Cells([row[matches[0]] for row in rows], f"column {shown(name)}", name)


def read_windows(times: TimeReader, given: Any) -> np.ndarray:
    """Give [row][window][opens, closes], from pairs of columns or from each row's ranges. A window
    that a row lacks is NaN."""
    columns = _window_cells(times.instance, given)
    moments = np.stack(times.moments(*columns), axis=1)
    return moments if len(columns) == 2 else moments.reshape(len(moments), -1, 2)


def _window_cells(instance: Instance, given: Any) -> list[Cells]:
    names = column_names("windows", given)
    if len(names) > 1 and len(names) % 2:
        raise InputError(f"--windows takes one column, or two for each window, not {shown(given)}")
    if len(names) > 1:
        blank = Cells([None] * instance.cities, "")
        return [_column(instance, "windows", name) if name else blank for name in names]
    cells = cells_of(instance, "windows", given)
    if _are_numbers(cells.values) and np.shape(cells.values)[-1:] == (2,):
        return [
            cells._replace(values=own) for own in np.reshape(cells.values, (instance.cities, -1)).T
        ]
    rows = []
    for row, value in enumerate(cells.values):
        pairs = list(map(as_pair, _ranges_in(value)))
        if any(pair is None for pair in pairs):
            raise InputError(
                f"{_place(instance, cells, row)} is no window such as 8:00-12:00. For a column of "
                "openings or of closings alone, give --windows OPENS, or --windows ,CLOSES"
            )
        rows.append([time for pair in pairs for time in pair])
    return [cells._replace(values=own) for own in zip_longest(*rows)]


def _ranges_in(value: Any) -> list[Any]:
    """Split the several windows of a stop. A comma does that only between whole ranges."""
    if isinstance(value, str):
        parts = [part for part in re.split(r"[;|&]|\b(?:and|or)\b", value) if part.strip()]
        if len(parts) == 1 and all(map(split_range, value.split(","))):
            return list(value.split(","))
        return parts or [None]
    is_nested = isinstance(value, Sequence | np.ndarray) and all(map(_is_range, value))
    return (list(value) or [None]) if is_nested else [value]


def _is_range(value: Any) -> bool:
    return bool(np.ndim(value) or (isinstance(value, str) and split_range(value)))


def shift_in(times: TimeReader, given: Any) -> tuple[float, float]:
    pair = as_pair(given)
    if pair is None:
        raise InputError(f"shift must be two times, as in 8:00-17:00, not {shown(given)}")
    begins, ends = times.moments(Cells(list(pair), "shift"))[0].tolist()
    return -math.inf if math.isnan(begins) else begins, math.inf if math.isnan(ends) else ends


def as_pair(value: Any) -> Any:
    if is_blank(value):
        return None, None
    pair = split_range(value) if isinstance(value, str) else value
    return pair if isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 else None


def is_blank(value: Any) -> bool:
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return not is_many and str(value).strip().lower() in BLANKS


def is_no(value: Any) -> bool:
    return is_blank(value) or str(value).strip().lower() in NOES


def plain_values(instance: Instance, cells: Cells) -> np.ndarray:
    """Read numbers. An empty cell becomes NaN."""
    if _are_numbers(cells.values):
        return np.array(cells.values, float)
    if cells.is_shared:
        return np.full(len(cells.values), _number(instance, cells, 0))
    return np.array([_number(instance, cells, row) for row in range(len(cells.values))])


def _number(instance: Instance, cells: Cells, row: int) -> float:
    decimal = cells.decimal or (instance.provenance.decimal if cells.title else ".")
    return number_in(cells.values[row], decimal, lambda: _place(instance, cells, row))


def number_in(value: Any, decimal: str = ".", place: Callable[[], str] | None = None) -> float:
    """`place` names the cell in a complaint. An empty one becomes NaN."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if is_blank(value):
        return math.nan
    digits = r"[\d.,]+" if decimal == "," else r"[\d.]+"
    if not (isinstance(value, str) and re.fullmatch(rf"[-+]?{digits}(e[-+]?\d+)?", value.strip())):
        fault = "is not a number or a time" if place else "is not a number"
    elif decimal == "," and "," not in value and re.fullmatch(r"\d{1,3}\.\d{3}", value):
        fault = "may have a thousands mark; remove it"
    else:
        fault = "is not a number"
        with suppress(ValueError):
            return float(parse_numbers([value], "," if "," in value else ".")[0])
    raise InputError(f"{place() if place else shown(value)} {fault}")


def amounts_in(given: Any, decimal: str = ".") -> Any:
    """Read the amounts of a load, such as "900; 4.5". All else than text stays as it is."""
    if not isinstance(given, str):
        return given
    parts = re.split("[;/|]" if decimal == "," else "[;/|,]", given)
    if decimal != "," and re.fullmatch(r"\s*\d{1,3}(,\d00)+\s*", given):
        raise InputError(f"{shown(given)} may have a thousands mark; remove it, or write a ; there")
    amounts = [number_in(part.strip(), decimal) for part in parts]
    return amounts[0] if len(amounts) == 1 else amounts


class TimeReader:
    """Reads times into one unit, and notes whether any was written as a time of day."""

    def __init__(self, instance: Instance, unit_seconds: float | None) -> None:
        self.instance = instance
        self.unit_seconds = unit_seconds
        self.has_clock = False

    def moments(self, *columns: Cells) -> list[np.ndarray]:
        """Times with dates count from the midnight of the earliest."""
        written = (cells.values for cells in columns if not _are_numbers(cells.values))
        parsed = [[parse_time(value) for value in values] for values in written]
        days = [time.day for times in parsed for time in times if time and time.day]
        found = [self.durations(cells, min(days, default=0)) for cells in columns]
        self.has_clock |= any(time for times in parsed for time in times)
        return found

    def durations(self, cells: Cells, first_day: int = 0) -> np.ndarray:
        """A plain number is in the unit of time, unless its column's header names another."""
        named = {TIME_UNITS[word] for word in words_of(cells.title) if word in TIME_UNITS}
        is_known = self.unit_seconds and len(named) == 1
        factor = SECONDS_IN[named.pop()] / (self.unit_seconds or 1) if is_known else 1
        if _are_numbers(cells.values):
            return factor * np.array(cells.values, float)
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


def row_finder(instance: Instance) -> Callable[[Any], int]:
    """Give `Instance.find`, made quick for many calls."""
    rows = _rows_by_label(instance)
    return lambda city: (isinstance(city, str) and rows.get(city)) or instance.find(city)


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
    if not cells.name:
        return shown(cells.values[row])
    stop = f" of {instance.label(row)}" if len(cells.values) == instance.cities else ""
    return f"{shown(cells.values[row])} in {cells.name}{stop}"
