"""A kind of vehicle: its ends, and what it can carry and when."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from gpu_hdpso.checks import finite_number, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.rules.visits import Ends


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """One vehicle, or several alike. Each makes at most one route.

    Attributes:
        start: The row at which it begins, or None for any.
        end: The row at which it ends, or None for any. By default it returns to its start.
        count: How many there are. Not all need be used.
        capacity: The most demand on its route.
        shift: When it leaves, and by when it must have ended. Either may be None. With no shift it
            leaves at 0.
        speed: Kilometres an hour if the lengths have a unit, or miles an hour if that is the mile.
            Otherwise it is the cost that the vehicle covers in a unit of time, by default 1.
    """

    start: int | None = 0
    end: int | Literal["start"] | None = "start"
    count: int = 1
    capacity: float | None = None
    shift: tuple[float | None, float | None] | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"count": whole_number("count", self.count, 1, MAX_CITIES)}
        if self.start is not None:
            checked["start"] = _row("start", self.start)
        if self.end is not None and not (isinstance(self.end, str) and self.end == "start"):
            end = _row("end", self.end)
            checked["end"] = "start" if end == self.start else end
        if self.capacity is not None:
            checked["capacity"] = finite_number("capacity", self.capacity)
            if self.capacity < 0:
                raise InputError(f"capacity must be 0 or more, not {self.capacity:g}")
        if self.speed is not None:
            checked["speed"] = finite_number("speed", self.speed)
            if self.speed <= 0:
                raise InputError(f"speed must be more than 0, not {self.speed}")
        if self.shift is not None:
            checked["shift"] = _shift(self.shift)
        vars(self).update(checked)

    @property
    def ends(self) -> Ends:
        if self.end == "start":
            return Ends(False, self.start, None)
        return Ends(True, self.start, self.end)


def checked_fleet(given: Iterable[Vehicle], cities: int) -> tuple[Vehicle, ...]:
    fleet = tuple(given) if isinstance(given, Iterable) else (given,)
    if not fleet or not all(isinstance(vehicle, Vehicle) for vehicle in fleet):
        raise InputError(f"vehicles must be a list of Vehicle(...), not {shown(given)}")
    first = fleet[0]
    for index, vehicle in enumerate(fleet[1:], 1):
        for name, value in vars(vehicle).items():
            if name != "count" and value != getattr(first, name):
                raise InputError(
                    f"vehicles must be alike, and vehicles[{index}] has another {name}"
                )
    for row in first.ends.rows:
        if row >= cities:
            raise InputError(f"a vehicle names row {row}, and the last is {cities - 1}")
    return fleet


def _row(name: str, given: Any) -> int:
    if isinstance(given, str):
        raise InputError(
            f"a vehicle's {name} is a row number, such as instance.find({shown(given)}) gives"
        )
    return whole_number(f"a vehicle's {name}", given, 0, MAX_CITIES)


def _shift(given: Any) -> tuple[float, float]:
    """An open end becomes an infinity."""
    is_pair = not isinstance(given, str) and hasattr(given, "__len__") and len(given) == 2
    if not is_pair or not all(time is None or isinstance(time, Real) for time in given):
        raise InputError(f"a vehicle's shift must be two numbers, not {shown(given)}")
    begins, ends = given
    begins = -math.inf if begins is None else float(begins)
    ends = math.inf if ends is None else float(ends)
    if not (begins < math.inf and ends > -math.inf):
        raise InputError(f"a vehicle's shift cannot be {shown(given)}")
    return begins, ends
