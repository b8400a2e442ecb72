"""What the user has said about an input."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import LAYOUTS
from gpu_hdpso.problem.metrics import MATRIX_METRICS, METRICS, metric_name
from gpu_hdpso.readers.numbers import plain_number

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}


@dataclass(frozen=True)
class Hints:
    """None means "work it out"."""

    metric: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    no_arc: float | str | None = None
    revisit: bool = False
    optimum: float | None = None

    @classmethod
    def of(cls, metric: str | None = None, **keywords: Any) -> Hints:
        given = {name: value for name, value in keywords.items() if value is not None}
        if metric is not None:
            given["metric"] = metric = metric_name(metric)
        for name in given.keys() & CHECKS.keys():
            given[name] = CHECKS[name](given[name])
        if metric in MATRIX_METRICS and "columns" not in given:
            given.setdefault("layout", "matrix")
        return cls(**given)

    @property
    def given(self) -> tuple[tuple[str, Any], ...]:
        """The keywords with which the input is read in the same way again."""
        changed = ((n, v) for n, v in vars(self).items() if v != getattr(Hints, n))
        return tuple((name, value) for name, value in changed if name != "optimum")

    @property
    def wants_globe(self) -> bool:
        return self.metric in METRICS and METRICS[self.metric].on_globe

    @property
    def wants_plane(self) -> bool:
        return self.metric in METRICS and not self.wants_globe


def _layout(layout: str) -> str:
    if layout not in LAYOUTS:
        raise InputError(f"layout must be points, matrix or edges, not {shown(layout)}")
    return layout


def _decimal(mark: str) -> str:
    if mark not in (".", ","):
        raise InputError(f"decimal must be . or , and not {shown(mark)}")
    return mark


def _separator(separator: str) -> str:
    spellings = {name: mark for mark, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
    separator = spellings.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"separator must be one character, tab or space, not {separator!r}")
    return separator


def _columns(columns: str | int | Sequence[str | int]) -> tuple[str, ...]:
    parts = str(columns).split(",") if isinstance(columns, str | int) else columns
    names = tuple(str(part).strip() for part in parts)
    if not 1 <= len(names) == len(set(names)) <= 3:
        raise InputError("columns must be one to three different headers or column numbers")
    return names


def _no_arc(marker: Any) -> float | str:
    if isinstance(marker, bool) or not isinstance(marker, str | numbers.Real):
        raise InputError(f"no_arc must be a number or a word, not {shown(marker)}")
    value = plain_number(str(marker))
    return str(marker).strip() if math.isnan(value) else value


def _revisit(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"revisit must be true or false, not {shown(value)}")
    return bool(value)


def _optimum(value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < 1e300
    ):
        raise InputError(f"optimum must be a number above 0, not {shown(value)}")
    return float(value)


CHECKS: dict[str, Any] = {
    "layout": _layout,
    "decimal": _decimal,
    "separator": _separator,
    "columns": _columns,
    "no_arc": _no_arc,
    "revisit": _revisit,
    "optimum": _optimum,
}
READING_KEYWORDS = tuple(field.name for field in fields(Hints))
