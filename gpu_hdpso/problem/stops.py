"""What each stop asks of its route."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.instance import float_array


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Stops:
    """The rules of the stops, as plain numbers in the problem's units. Each array has an entry for
    every row of the instance, the depot included. None is no rule.

    Attributes:
        windows: The first and the last time at which service may begin, in two columns. None or an
            infinity is no limit. The start's window bounds the whole route.
        service: How long each stop takes.
        demand: Each stop's load.
        after: Pairs of an earlier and a later row, which must be on one route in that order.
        group: The name of the route that each stop belongs to. Each name gets one route. A
            vehicle's start and end need none. With rules and no start, a route leaves from the
            first row of its group.
    """

    windows: np.ndarray | None
    service: np.ndarray | None
    demand: np.ndarray | None
    after: tuple[tuple[int, int], ...] | None
    group: tuple[str | None, ...] | None

    def __init__(
        self,
        *,
        windows: ArrayLike | None = None,
        service: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        after: Iterable[Sequence[int]] | None = None,
        group: Iterable[object] | None = None,
    ) -> None:
        vars(self).update(
            windows=None if windows is None else _windows(windows),
            service=None if service is None else _amounts("service", service),
            demand=None if demand is None else _amounts("demand", demand),
            after=None if after is None else _pairs(after),
            group=None if group is None else _names(group),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        Stops.__init__(self, **state)  # a copied array would be writable again

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stops) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        rules = (
            f"{name} ({len(value):,})" for name, value in vars(self).items() if value is not None
        )
        return f"Stops({', '.join(rules)})"

    def _identity(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(one.tobytes() if isinstance(one, np.ndarray) else one for one in values)

    def check_rows(self, cities: int) -> None:
        for name in ("windows", "service", "demand", "group"):
            entries = getattr(self, name)
            if entries is not None and len(entries) != cities:
                raise InputError(
                    f"{name} has {len(entries):,} entries, and there are {cities:,} places, the "
                    "start included"
                )
        for pair in self.after or ():
            if max(pair) >= cities:
                raise InputError(f"after has the pair {pair}, and the last row is {cities - 1}")

    def subset(self, rows: list[int]) -> Stops:
        """Give the rules of these rows, as one group."""
        new_row = {row: place for place, row in enumerate(rows)}
        pairs = [pair for pair in self.after or () if new_row.keys() >= set(pair)]
        return Stops(
            windows=None if self.windows is None else self.windows[rows],
            service=None if self.service is None else self.service[rows],
            demand=None if self.demand is None else self.demand[rows],
            after=[(new_row[earlier], new_row[later]) for earlier, later in pairs],
        )


def _windows(given: ArrayLike) -> np.ndarray:
    windows = float_array(given, "windows")
    if windows.shape[1:] != (2,):
        raise InputError(
            f"windows need a pair of times for each row, not the shape {windows.shape}"
        )
    return _frozen(np.where(np.isnan(windows), (-np.inf, np.inf), windows))


def _amounts(name: str, given: ArrayLike) -> np.ndarray:
    amounts = float_array(given, name)
    if amounts.ndim != 1:
        raise InputError(f"{name} needs one number for each row, not the shape {amounts.shape}")
    unusable = np.flatnonzero(~np.isfinite(amounts) | (amounts < 0))
    if unusable.size:
        row = unusable[0]
        raise InputError(f"{name} of row {row} must be 0 or more, not {amounts[row]:g}")
    return _frozen(amounts)


def _pairs(given: Iterable[Sequence[int]]) -> tuple[tuple[int, int], ...] | None:
    try:
        listed = [(earlier, later) for earlier, later in given]
    except (TypeError, ValueError):
        raise InputError(
            f"after needs pairs of an earlier and a later row, not {shown(given)}"
        ) from None

    def row(number: int) -> int:
        return whole_number("a row in after", number, 0, MAX_CITIES)

    return tuple(sorted({(row(earlier), row(later)) for earlier, later in listed})) or None


def _names(given: Iterable[object]) -> tuple[str | None, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"group needs a name for each row, not {shown(given)}")
    return tuple(None if name is None or name != name else str(name) for name in given)


def _frozen(array: np.ndarray) -> np.ndarray:
    array += 0.0  # -0.0 would make equal rules differ
    array.flags.writeable = False
    return array


NO_RULES = Stops()
