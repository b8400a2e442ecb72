"""What each stop asks of its route."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.constraints import ARRAYS, Shipment
from gpu_hdpso.problem.instance import float_array
from gpu_hdpso.problem.vehicle import load_amounts, skill_names

MAX_WINDOWS = 64
MAX_PRIORITY = 1_000_000


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Stops:
    """The rules of the stops, as plain numbers in the problem's units. Each array has an entry for
    every row of the instance, the depot included. None is no rule.

    Attributes:
        windows: The first and the last time at which service may begin, in two columns. None or an
            infinity is no limit. The start's window bounds the whole route. For several windows,
            give each row a list of pairs.
        service: How long each stop takes.
        demand: The goods that come from the vehicle's start, with a column for each of up to four
            dimensions if there are several.
        pickup: The goods that go to the vehicle's end, in the same form.
        shipments: The row of a pickup, that of its delivery, and its load. One vehicle serves both
            rows, in that order.
        skills: What each stop needs of its vehicle, as names or as one text with semicolons.
        prize: What it costs to leave a stop out. With None or an infinity, it must be served. Stops
            that are tied by `shipments` or `after` are served together or not at all.
        priority: Whole numbers by which a Problem with `drop` chooses its stops. It serves the
            highest sum first, and then the most stops.
        after: Pairs of an earlier and a later row, which must be on one route in that order.
        group: The name of the route that each stop belongs to. Each name gets one route. A
            vehicle's start and end need none. With rules and no start, a route leaves from the
            first row of its group.
    """

    windows: np.ndarray | None
    service: np.ndarray | None
    demand: np.ndarray | None
    pickup: np.ndarray | None
    shipments: tuple[Shipment, ...] | None
    skills: tuple[tuple[str, ...], ...] | None
    prize: np.ndarray | None
    priority: np.ndarray | None
    after: tuple[tuple[int, int], ...] | None
    group: tuple[str | None, ...] | None

    def __init__(
        self,
        *,
        windows: ArrayLike | Sequence[Any] | None = None,
        service: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        pickup: ArrayLike | None = None,
        shipments: Iterable[Sequence[Any]] | None = None,
        skills: Iterable[Any] | None = None,
        prize: ArrayLike | Sequence[float | None] | None = None,
        priority: ArrayLike | None = None,
        after: Iterable[Sequence[int]] | None = None,
        group: Iterable[object] | None = None,
    ) -> None:
        vars(self).update(
            windows=None if windows is None else _windows(windows),
            service=None if service is None else _amounts("service", service),
            demand=None if demand is None else _loads("demand", demand),
            pickup=None if pickup is None else _loads("pickup", pickup),
            shipments=None if shipments is None else _shipments(shipments),
            skills=None if skills is None else _skills(skills),
            prize=None if prize is None else _prizes(prize),
            priority=None if priority is None else _priorities(priority),
            after=None if after is None else _pairs(after),
            group=None if group is None else _names(group),
        )
        self._check_dimensions()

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

    def _check_dimensions(self) -> None:
        loads = {"demand": self.demand, "pickup": self.pickup}
        sizes = {name: one[0].size for name, one in loads.items() if one is not None and len(one)}
        for pickup, _, amounts in self.shipments or ():
            if amounts and len(amounts) not in sizes.values():
                sizes[f"the shipment from row {pickup}"] = len(amounts)
        if len(set(sizes.values())) > 1:
            listed = " and ".join(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"all loads need the same number of dimensions, but {listed}")

    def check_rows(self, cities: int) -> None:
        for name in (*ARRAYS, "skills", "group"):
            entries = getattr(self, name)
            if entries is not None and len(entries) != cities:
                raise InputError(
                    f"{name} has {len(entries):,} entries, and there are {cities:,} places, the "
                    "start included"
                )
        for name in ("after", "shipments"):
            for pair in (one[:2] for one in getattr(self, name) or ()):
                if max(pair) >= cities:
                    raise InputError(
                        f"{name} has the pair {pair}, and the last row is {cities - 1}"
                    )

    def subset(self, rows: list[int]) -> Stops:
        """Give the rules of these rows, as one group."""
        new_row = {row: place for place, row in enumerate(rows)}

        def among(pairs: Iterable[tuple] | None) -> list[tuple]:
            inside = (pair for pair in pairs or () if new_row.keys() >= set(pair[:2]))
            return [(new_row[earlier], new_row[later], *rest) for earlier, later, *rest in inside]

        arrays = {name: own[rows] for name in ARRAYS if (own := getattr(self, name)) is not None}
        return Stops(
            **arrays,
            shipments=among(self.shipments),
            skills=self.skills and [self.skills[row] for row in rows],
            after=among(self.after),
        )


def _windows(given: Any) -> np.ndarray:
    """Several windows are put in order, and a row with fewer than others repeats its last."""
    if isinstance(given, list | tuple) and any(map(_is_nested, given)):
        given = _padded([list(own) if _is_nested(own) else [own] for own in given])
    windows = float_array(given, "windows")
    if windows.ndim not in (2, 3) or windows.shape[-1] != 2 or not windows.size:
        raise InputError(
            f"windows need a pair of times for each row, not the shape {windows.shape}"
        )
    if windows.ndim == 3:
        windows = np.array(_padded(list(map(_merged, windows.tolist()))))
        if windows.shape[1] > MAX_WINDOWS:
            raise InputError(f"a stop may have {MAX_WINDOWS} windows, not {windows.shape[1]:,}")
        windows = windows[:, 0] if windows.shape[1] == 1 else windows
    return _frozen(np.where(np.isnan(windows), (-np.inf, np.inf), windows))


def _is_nested(windows: Any) -> bool:
    return isinstance(windows, list | tuple | np.ndarray) and all(map(np.ndim, windows))


def _padded(rows: list[list[Any]]) -> list[list[Any]]:
    rows = [own or [(None, None)] for own in rows]
    most = max(map(len, rows))
    return [own + own[-1:] * (most - len(own)) for own in rows]


def _merged(windows: list[list[float]]) -> list[list[float]]:
    """Sort a stop's windows, and join those that overlap. A pair with no time is no window."""
    pairs = [
        [-math.inf if math.isnan(opens) else opens, math.inf if math.isnan(closes) else closes]
        for opens, closes in windows
        if not (math.isnan(opens) and math.isnan(closes))
    ]
    merged: list[list[float]] = []
    for opens, closes in sorted(pairs):
        if merged and opens <= min(merged[-1][1], closes):
            merged[-1][1] = max(merged[-1][1], closes)
        else:
            merged.append([opens, closes])
    return merged or [[-math.inf, math.inf]]


def _amounts(name: str, given: Any, may_be_infinite: bool = False) -> np.ndarray:
    amounts = float_array(given, name)
    if amounts.ndim != 1:
        raise InputError(f"{name} needs one number for each row, not the shape {amounts.shape}")
    if may_be_infinite:
        amounts[np.isnan(amounts)] = np.inf
    is_usable = (amounts >= 0) & (may_be_infinite | (amounts < np.inf))
    if not is_usable.all():
        row = is_usable.argmin()
        raise InputError(f"{name} of row {row} must be 0 or more, not {amounts[row]:g}")
    return _frozen(amounts)


def _loads(name: str, given: ArrayLike) -> np.ndarray:
    loads = float_array(given, name)
    if loads.ndim != 2:
        return _amounts(name, loads)
    if not 1 <= loads.shape[1] <= RUIN.MAX_DIMENSIONS:
        raise InputError(
            f"{name} has {loads.shape[1]} dimensions, and may have 1 to {RUIN.MAX_DIMENSIONS}"
        )
    columns = [_amounts(name, column) for column in loads.T]
    return _frozen(np.stack(columns, axis=1)) if columns[1:] else columns[0]


def _prizes(given: Any) -> np.ndarray:
    return _amounts("prize", given, may_be_infinite=True)


def _priorities(given: ArrayLike) -> np.ndarray:
    priorities = _amounts("priority", given)
    unusable = np.flatnonzero((priorities % 1 != 0) | (priorities > MAX_PRIORITY))
    if unusable.size:
        row = unusable[0]
        raise InputError(
            f"priority of row {row} must be a whole number up to {MAX_PRIORITY:,}, not "
            f"{priorities[row]:g}"
        )
    return priorities


def _skills(given: Iterable[Any]) -> tuple[tuple[str, ...], ...] | None:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"skills needs an entry for each row, not {shown(given)}")
    skills = tuple(skill_names("skills", own) for own in given)
    return skills if any(skills) else None


def _shipments(given: Iterable[Sequence[Any]]) -> tuple[Shipment, ...] | None:
    try:
        listed = [(pickup, delivery, load) for pickup, delivery, *load in given]
    except (TypeError, ValueError):
        raise InputError(
            f"shipments need a pickup's row, a delivery's row and a load, not {shown(given)}"
        ) from None
    shipments = []
    for pickup, delivery, load in listed:
        rows = [
            whole_number("a row in shipments", row, 0, MAX_CITIES) for row in (pickup, delivery)
        ]
        if pickup == delivery:
            raise InputError(f"a shipment cannot go from row {pickup} to itself")
        own = load[0] if len(load) == 1 else load
        is_empty = own is None or not np.size(own)
        amounts = () if is_empty else load_amounts(f"the shipment from row {pickup}", own)
        shipments.append((rows[0], rows[1], amounts))
    return tuple(sorted(shipments)) or None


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
