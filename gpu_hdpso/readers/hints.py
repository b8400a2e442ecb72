"""What the user has said about an input. A hint always beats what would be inferred."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple

from gpu_hdpso.checks import finite_number, one_of, switch, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import COLUMN_ROLES, LAYOUTS
from gpu_hdpso.limits import MAX_ARC_ROWS
from gpu_hdpso.problem.distances.crs import crs_name
from gpu_hdpso.problem.distances.metrics import MATRIX_METRICS, METRICS, TENTHS, metric_name
from gpu_hdpso.readers.text.numbers import plain_number

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
FOR_TABLES = ("header", "skip_lines", "keep_lines", "roles", "crs", "diagonal", "skip_missing")
SIDE_KEYWORDS = ("vehicles", "shipments")  # which may name a sheet of the same workbook


@dataclass(frozen=True, eq=False)
class StopList:
    """The stops in any form, so that hints can still be hashed."""

    source: Any


class Nodes(NamedTuple):
    """What the reader of a list of stops must know of their network."""

    find: Callable[[Any], int | None]
    have_points: bool


@dataclass(frozen=True)
class Hints:
    """The user's flags for reading. None means "work it out". docs/files.md describes each
    field."""

    metric: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    skip_lines: tuple[int, ...] = ()
    keep_lines: tuple[int, ...] = ()
    skip_missing: bool = False
    roles: tuple[tuple[str, str], ...] = ()
    swap_axes: bool | None = None
    crs: str | None = None
    unit: str | None = None
    directed: bool | None = None
    diagonal: bool | None = None
    drill_format: str | None = None
    no_arc: float | str | None = None
    revisit: bool = False
    optimum: float | None = None
    stops: StopList | None = None
    # The rest are no flags of their own.
    nodes: Nodes | None = None
    side_tables: tuple[tuple[str, Any], ...] = ()  # the files and sheets that SIDE_KEYWORDS name

    @classmethod
    def of(cls, **keywords: Any) -> Hints:
        given = {name: value for name, value in keywords.items() if value is not None}
        if not given:
            return NO_HINTS
        for name in given.keys() & CHECKS.keys():
            given[name] = CHECKS[name](given[name])
        if given.get("metric") in MATRIX_METRICS and "columns" not in given:
            given.setdefault("layout", "matrix")
        return cls(**given)

    @property
    def given(self) -> dict[str, Any]:
        values = vars(self)
        return {name: values[name] for name, usual in DEFAULTS.items() if values[name] != usual}

    @property
    def for_network(self) -> Hints:
        """With stops, the columns of rules are theirs and not the network's."""
        roles = tuple(pair for pair in self.roles if pair[1] != "rule")
        return replace(self, roles=roles, skip_missing=False) if self.stops else self

    def for_stops(self, nodes: Nodes) -> Hints:
        roles = tuple(pair for pair in self.roles if pair[1] == "rule")
        return Hints(
            roles=roles, skip_missing=self.skip_missing, nodes=nodes, side_tables=self.side_tables
        )

    @property
    def wants_globe(self) -> bool:
        return self.metric in METRICS and METRICS[self.metric].on_globe

    @property
    def wants_plane(self) -> bool:
        return self.metric in (*METRICS, TENTHS) and not self.wants_globe


def _separator(separator: str) -> str:
    spellings = {name: mark for mark, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
    separator = spellings.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"separator must be one character, tab or space, not {separator!r}")
    return separator


def _parts(given: Any) -> list[str]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(part).strip() for part in (given if is_list else str(given).split(","))]


def _columns(columns: str | int | Sequence[str | int]) -> tuple[str, ...]:
    names = _parts(columns)
    if not 1 <= len(names) == len(set(names)) <= 3:
        raise InputError("columns must be one to three different headers or column numbers")
    return tuple(names)


def _lines(given: Any) -> tuple[int, ...]:
    lines: set[int] = set()
    for part in _parts(given):
        span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= MAX_ARC_ROWS:
            raise InputError(f"lines are given as in 2,7-9, and {shown(part)} is none")
        lines.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return tuple(sorted(lines))


def _roles(given: Any) -> tuple[tuple[str, str], ...]:
    """Take "COLUMN=ROLE,..." or a dict of column to role, or the pairs that a replay holds."""
    pairs = given.items() if isinstance(given, Mapping) else given
    if not isinstance(given, Mapping | list | tuple):
        pairs = [part.rpartition("=")[::2] for part in _parts(given)]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] for pair in pairs):
        raise InputError(f"roles are given as in Shop=name,3=ignore, not {shown(given)}")
    return tuple((str(c).strip(), one_of("a role", role, COLUMN_ROLES)) for c, role in pairs)


def _no_arc(marker: Any) -> float | str:
    if isinstance(marker, bool) or not isinstance(marker, str | numbers.Real):
        raise InputError(f"no_arc must be a number or a word, not {shown(marker)}")
    value = plain_number(str(marker))
    return str(marker).strip() if math.isnan(value) else value


def _optimum(value: Any) -> float:
    if not 0 < finite_number("optimum", value) < 1e300:
        raise InputError(f"optimum must be a number above 0, not {shown(value)}")
    return float(value)


SWITCHES = ("skip_missing", "swap_axes", "directed", "diagonal", "revisit")
CHECKS: dict[str, Callable[[Any], Any]] = {
    "metric": metric_name,
    "layout": partial(one_of, "layout", choices=LAYOUTS),
    "columns": _columns,
    "separator": _separator,
    "decimal": partial(one_of, "decimal", choices=(".", ",")),
    "header": partial(whole_number, "header", least=0, most=MAX_ARC_ROWS),
    "skip_lines": _lines,
    "keep_lines": _lines,
    "roles": _roles,
    "crs": crs_name,
    "unit": str,
    "drill_format": str,
    "no_arc": _no_arc,
    "optimum": _optimum,
    "stops": lambda given: StopList(list(given) if isinstance(given, Iterator) else given),
    **{name: partial(switch, name) for name in SWITCHES},
}
NO_HINTS = Hints()
INNER_FIELDS = ("nodes", "side_tables")
DEFAULTS = {field.name: field.default for field in fields(Hints) if field.name not in INNER_FIELDS}
READING_KEYWORDS = tuple(DEFAULTS)
