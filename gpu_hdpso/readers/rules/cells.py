"""Find the cells of a rule: a table's column, an array, or one value for all stops."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.text.numbers import UNITS, split_quantity
from gpu_hdpso.readers.text.times import is_time_or_number, parse_time, split_range
from gpu_hdpso.tensors import on_host

COLUMN_KEYWORDS = (
    "windows",
    "service",
    "demand",
    "pickup",
    "shipments",
    "skills",
    "prize",
    "priority",
    "after",
    "by",
    "keep",
)
NAMED_ONLY = ("after", "by", "skills", "shipments")  # no single value stands for all stops
NOES = ("0", "no", "n", "false", "f")
BLANKS = ("", "-", "–", "nan", "nat", "none", "null", "na", "n/a", "<na>")


class Source(NamedTuple):
    """What is known of the table that cells come from."""

    header: Sequence[str] = ()
    separator: str = ","
    decimal: str | None = None  # if the user has said it, or its other numbers show it
    row_name: Callable[[int], str] | None = None  # says where a row stands


NO_TABLE = Source()


class Cells(NamedTuple):
    """An entry for each row, and what to call them in a message."""

    values: Sequence[Any] | np.ndarray
    name: str
    title: str = ""  # of their column
    is_shared: bool = False  # whether one value was given for all
    source: Source = NO_TABLE

    @property
    def are_numbers(self) -> bool:
        return type(self.values) is np.ndarray and self.values.dtype.kind in "iuf"

    def place(self, row: int) -> str:
        row_name = self.source.row_name
        where = f" {row_name(row)}" if row_name else ""
        return f"{shown(self.values[row])} in {self.name}{where}"


def column_names(keyword: str, given: Any) -> list[str]:
    """Give the columns that a keyword's value names. A number is the value of all stops, where
    that could be meant."""
    if keyword == "windows" and isinstance(given, list | tuple) and len(given) == 2:
        is_pair = all(isinstance(one, str | None) and not is_value(one) for one in given)
        return [one or "" for one in given] if is_pair and any(given) else []
    if not isinstance(given, str):
        return []
    is_named = keyword in NAMED_ONLY or (keyword == "windows" and given.isdecimal())
    if not is_named and (is_value(given) or (keyword == "keep" and ";" in given)):
        return []
    return [name.strip() for name in given.split(",")] if keyword == "windows" else [given]


def is_value(text: str | None) -> bool:
    """Say whether a text is a time, an amount or some windows, and so no name of a column."""
    if not text or re.fullmatch(r"\d*(,\d*)+", text):
        return False
    return all(map(_is_one_value, map(str.strip, text.split(";"))))


def _is_one_value(text: str) -> bool:
    """A column may be called "2026 load" or "2026-04-01"."""
    if time := parse_time(text):
        return not time.is_date_alone
    quantity = split_quantity(text)
    return bool(is_time_or_number(text) or split_range(text) or (quantity and quantity[1] in UNITS))


def cells_of(instance: Instance, keyword: str, given: Any) -> Cells:
    if column_names(keyword, given):
        return column_cells(instance, keyword, given)
    values: Any = on_host(given)
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        return Cells([values] * instance.cities, keyword, is_shared=True)
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    cells = Cells(values, keyword, source=Source(row_name=lambda row: f"of {instance.label(row)}"))
    if not cells.are_numbers:
        cells = cells._replace(values=list(values))
    if len(cells.values) != instance.cities:
        raise InputError(
            f"{keyword} has {len(cells.values):,} entries, and there are {instance.cities:,} "
            "places, the start included"
        )
    return cells


def columns_of(instance: Instance, keyword: str, names: str) -> list[Cells]:
    """Give the columns that are named between commas, unless that is the title of one."""
    if names.casefold() in map(str.casefold, instance.provenance.header):
        return [column_cells(instance, keyword, names)]
    return [column_cells(instance, keyword, name.strip()) for name in names.split(",")]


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


def column_cells(instance: Instance, keyword: str, name: str) -> Cells:
    """`name` is a header, or a number from 1."""
    provenance = instance.provenance
    header = provenance.header
    # Of a matrix only the columns of rules are kept, so their numbers are lost.
    has_numbers = bool(provenance.place_columns or instance.network.roads)
    number = name if name in header else name.removeprefix("column_")
    if has_numbers and number.isdecimal() and 1 <= int(number[:9]) <= len(header):
        matches = [int(number) - 1]
    else:
        matches = [c for c, title in enumerate(header) if title.casefold() == name.casefold()]
    if len(matches) != 1:
        titles = shown(", ".join(header), 200)
        known = f"the headers are {titles}" if provenance.rows else "it is no table"
        raise InputError(f"--{keyword}: {shown(name)} is not exactly one of its columns; {known}")
    (column,) = matches
    source = Source(
        header,
        provenance.separator,
        provenance.decimal if provenance.is_decimal_known else None,
        lambda row: f"of {instance.label(row)}",
    )
    values = [row[column] for row in provenance.rows]
    return Cells(values, f"column {shown(header[column])}", header[column], source=source)


def is_blank(value: Any) -> bool:
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return not is_many and str(value).strip().lower() in BLANKS


def is_no(value: Any) -> bool:
    return is_blank(value) or str(value).strip().lower() in NOES
