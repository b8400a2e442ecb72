"""The rules that routes must keep, beyond visiting every stop once."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Any, cast, get_args

import numpy as np

from gpu_hdpso.keywords import Objective
from gpu_hdpso.problem.vehicle import COST_FIELDS, Vehicle, is_plain

OBJECTIVES: tuple[str, ...] = get_args(Objective)
# The rules that are an array with an entry for each row.
ARRAYS = ("windows", "service", "demand", "pickup", "prize", "priority")
ANY_TIME = [(-math.inf, math.inf)]

Shipment = tuple[int, int, tuple[float, ...]]  # the rows of its pickup and delivery, and its load


@dataclass(frozen=True, eq=False)
class Constraints:
    """A problem's rules in one flat value, which results store. Cities are row numbers, and all
    times are in one unit. None is no rule."""

    routes: int | None = None  # at most so many
    objective: str | None = None
    windows: np.ndarray | None = None  # [city][opens, closes], or with an axis for several between
    service: np.ndarray | None = None
    shift: tuple[float, float] | None = None
    pace: float | None = None  # the time for a unit of cost, if that is not 1
    demand: np.ndarray | None = None
    capacity: float | None = None
    after: tuple[tuple[int, int], ...] | None = None  # pairs of an earlier and a later city
    pickup: np.ndarray | None = None
    shipments: tuple[Shipment, ...] | None = None
    skills: tuple[tuple[str, ...], ...] | None = None
    prize: np.ndarray | None = None  # infinite where a stop must be served
    priority: np.ndarray | None = None
    drop: bool = False
    # Unless they are plain, the vehicles are here, and not in the shift, the pace and the capacity.
    vehicles: tuple[Vehicle, ...] | None = None
    # The rest never change a route.
    speed: float | None = None  # from which the pace came
    unit_seconds: float | None = None  # in a unit of time, if that is known
    has_clock: bool = False  # whether times were written as times of day

    @cached_property
    def digest(self) -> str:
        """A checksum, which is part of a run's identity."""
        digest = hashlib.sha256()
        for name, value in self.given.items():
            if name not in ("speed", "unit_seconds", "has_clock"):
                digest.update(name.encode() + self._content(name, value))
        return digest.hexdigest()[:16]

    @property
    def outline(self) -> dict[str, Any]:
        """Each rule as a number, or else as a short checksum. Reports name rules by it."""
        unnamed = ("objective", "unit_seconds", "has_clock", "pace" if self.speed else "")
        outline = {name: value for name, value in self.given.items() if name not in unnamed}
        for name, value in outline.items():
            if not isinstance(value, int | float) or not math.isfinite(value):
                outline[name] = "#" + hashlib.sha256(self._content(name, value)).hexdigest()[:4]
        return outline

    def _content(self, name: str, value: Any) -> bytes:
        if name == "vehicles":  # whose speeds and hourly costs depend on the unit of time
            return repr(([(one.count, one.kind) for one in value], self.unit_seconds)).encode()
        if name in ("objective", "shipments", "skills"):
            return str(value).encode()
        return (np.array(value, "<f8") + 0.0).tobytes()

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS}

    def changed(self, **changes: Any) -> Constraints:
        """Do as `dataclasses.replace`, which is too slow for a large batch."""
        copy = object.__new__(Constraints)
        vars(copy).update(zip(FIELDS, _field_values(self), strict=True), **changes)
        return copy

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constraints) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.digest, self.unit_seconds, self.has_clock, self.vehicles

    @property
    def given(self) -> dict[str, Any]:
        values = zip(FIELDS, _field_values(self), strict=True)
        return {name: value for name, value in values if value is not None and value is not False}

    @property
    def shape(self) -> tuple[Any, ...]:
        """All but the numbers of the stops. Problems that agree in it can be planned together."""
        return tuple(
            (name, value.shape if name in ARRAYS else value) for name, value in self.given.items()
        )

    @cached_property
    def is_timed(self) -> bool:
        """Say whether times can decide anything."""
        if self.windows is not None or self.shift is not None or self.objective == "duration":
            return True
        return any(vehicle.is_timed for vehicle in self.vehicles or ())

    @cached_property
    def has_times(self) -> bool:
        """Say whether arrivals mean more than the distance travelled."""
        if self.is_timed or self.service is not None or self.pace is not None:
            return True
        return any(vehicle.speed for vehicle in self.vehicles or ())

    @property
    def has_peaks(self) -> bool:
        """Say whether a load can grow along a route."""
        return self.pickup is not None or self.shipments is not None

    @property
    def has_costs(self) -> bool:
        """Say whether a vehicle costs anything else than its length."""
        return any(one.given.keys() & COST_FIELDS for one in self.vehicles or ())

    @property
    def has_optional_stops(self) -> bool:
        return self.drop or self.prize is not None

    @property
    def is_balanced(self) -> bool:
        return self.objective == "longest"

    @property
    def named(self) -> list[str]:
        """Its rules, in words for a message."""
        several = [f"up to {self.routes:,} routes"] if (self.routes or 1) > 1 else []
        return several + self.kinds

    @cached_property
    def kinds(self) -> list[str]:
        """Its rules other than the number of routes."""
        rules = {
            "time windows": self.windows,
            "a shift": self.shift,
            "a capacity": self.capacity,
            "precedence": self.after or None,
            "shipments": self.shipments,
            "skills": self.skills,
            "optional stops": self.has_optional_stops or None,
            "vehicles with rules of their own": self.vehicles,
            "the least working time": self.objective == "duration" or None,
            "the fewest vehicles": self.objective == "vehicles" or None,
        }
        return [kind for kind, rule in rules.items() if rule is not None]

    @property
    def kinds_in_any_form(self) -> list[str]:
        """The same, whether a capacity and a shift are given for all or by listed vehicles."""
        if not (vehicles := self.vehicles):
            return self.kinds
        return self.changed(
            capacity=next((one.capacity for one in vehicles if one.capacity is not None), None),
            shift=next((one.shift for one in vehicles if one.shift), None),
            vehicles=None if is_plain(vehicles) else vehicles,
        ).kinds

    def keywords(self, cities: int) -> dict[str, Any]:
        """Give the keywords that ask for the same rules again, in values that JSON can hold."""
        left_out = ("pace", "unit_seconds", "has_clock", "routes" if self.vehicles else "")
        given = {name: value for name, value in self.given.items() if name not in left_out}
        if self.after:
            given["after"] = [[] for _ in range(cities)]
            for earlier, later in self.after:
                given["after"][later].append(earlier)
        if self.vehicles:
            given["vehicles"] = vehicle_keywords(self.vehicles)
        return _for_json(given)

    @cached_property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """Each earlier and later row that share a route, by precedence or as a shipment."""
        shipped = [(pickup, delivery) for pickup, delivery, _ in self.shipments or ()]
        return (*(self.after or ()), *shipped)

    @cached_property
    def _window_lists(self) -> list[list[tuple[float, float]]]:
        assert self.windows is not None
        by_row = self.windows.reshape(len(self.windows), -1, 2).tolist()
        return [list(dict.fromkeys(map(tuple, own))) for own in by_row]

    def windows_of(self, city: int) -> list[tuple[float, float]]:
        return ANY_TIME if self.windows is None else self._window_lists[city]

    def window(self, city: int) -> tuple[float, float]:
        """Give when its first window opens, and when its last closes."""
        windows = self.windows_of(city)
        return windows[0][0], windows[-1][1]

    def service_at(self, city: int) -> float:
        return 0.0 if self.service is None else self.service.item(city)

    def demand_at(self, city: int) -> float:
        """Give its demand in the first dimension."""
        return 0.0 if self.demand is None else self.demand_lists[0][city]

    @cached_property
    def demand_lists(self) -> list[list[float]]:
        """The demands by dimension and row."""
        assert self.demand is not None
        return self.demand.reshape(len(self.demand), -1).T.tolist()

    @cached_property
    def shipped_amounts(self) -> list[tuple[float, ...]]:
        return [amounts for _, _, amounts in self.shipments or () if amounts]

    @property
    def dimensions(self) -> int:
        """The number of amounts in a load, or 0 if nothing is carried."""
        for amounts in (self.demand, self.pickup):
            if amounts is not None:
                return amounts[0].size
        return len(self.shipped_amounts[0]) if self.shipped_amounts else 0

    def goods(self, cities: int) -> tuple[np.ndarray, np.ndarray]:
        """Give [row][dimension] twice: what comes from the start, and what is taken on board. A
        shipment's delivery takes on a negative amount."""
        if "_goods" not in vars(self):
            shape = (cities, max(self.dimensions, 1))
            delivered = np.zeros(shape) if self.demand is None else self.demand.reshape(shape)
            taken = np.zeros(shape) if self.pickup is None else self.pickup.reshape(shape).copy()
            for pickup, delivery, amounts in self.shipments or ():
                taken[pickup] += amounts or 0.0
                taken[delivery] -= amounts or 0.0
            vars(self)["_goods"] = delivered, taken
        return vars(self)["_goods"]

    def dropped(self, unserved: list[int]) -> tuple[float, int]:
        """Give the priorities and the number of the unserved stops that have no prize."""
        rows = [row for row in unserved if self.prize is None or self.prize[row] == math.inf]
        return 0.0 if self.priority is None else float(self.priority[rows].sum()), len(rows)

    def working_day(self, vehicle: Vehicle) -> tuple[float, float]:
        """Give when a vehicle may leave and when it must end. Its start's window bounds both."""
        opens, closes = ANY_TIME[0] if vehicle.start is None else self.window(vehicle.start)
        begins, ends = cast(tuple[float, float], vehicle.shift or ANY_TIME[0])
        leaves = max(opens, begins)
        if vehicle.kept and vehicle.kept.left_at is not None:
            leaves = vehicle.kept.left_at
        return 0.0 if leaves == -math.inf else leaves, min(closes, ends)

    def time_text(self, time: float) -> str:
        if not (self.has_clock and self.unit_seconds and math.isfinite(time)):
            return f"{round(time, 4):.12g}"
        hours, minutes = divmod(int(time * self.unit_seconds / 60 + 1e-6), 60)
        return f"{hours}:{minutes:02}"

    def shown_duration(self, duration: float) -> float:
        """Beside times of day, a duration is shown in minutes whatever the unit of time."""
        if self.has_clock:
            return round(duration * (self.unit_seconds or 60) / 60, 1)
        return round(duration, 6)

    def duration_text(self, duration: float) -> str:
        if not self.unit_seconds or not math.isfinite(duration):
            return f"{duration:.6g}"
        seconds = duration * self.unit_seconds
        return f"{seconds:.2g} s" if 0 < seconds < 59 else f"{seconds / 60:.0f} min"


FIELDS = tuple(field.name for field in fields(Constraints))
_field_values = attrgetter(*FIELDS)
NO_CONSTRAINTS = Constraints()


def vehicle_keywords(vehicles: tuple[Vehicle, ...]) -> list[dict[str, Any]]:
    return [_for_json({"start": one.start, "end": one.end} | one.given) for one in vehicles]


def _for_json(value: Any) -> Any:
    """Give lists for arrays and tuples, and None for an infinity."""
    if isinstance(value, np.ndarray):
        return np.where(np.isinf(value), np.array(None), value).tolist()
    if isinstance(value, dict):
        return {name: _for_json(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    return None if isinstance(value, float) and math.isinf(value) else value


@dataclass(frozen=True)
class Declared:
    """What a file asks for by itself. Flags overrule each part."""

    constraints: Constraints
    start: int | None = None
    end: int | None = None
    open: bool = False
    opened_before: bool = False  # whether earlier releases solved such a file as a plain tour
