"""A kind of vehicle: its ends, what it can carry and when, and what it costs."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, Literal, NamedTuple

from gpu_hdpso.checks import finite_number, switch, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.ends import Ends

Load = float | tuple[float, ...]  # one amount, or one for each dimension
# The first release with rules knew only these, and stored runs are identified by them.
PLAIN_FIELDS = ("start", "end", "count", "capacity", "shift", "speed")


class Break(NamedTuple):
    """A rest of this duration, which begins between two times."""

    duration: float
    opens: float
    closes: float


class Kept(NamedTuple):
    """What stays of a vehicle's earlier route.

    Attributes:
        done: The rows with which its route begins.
        promised: The rows that follow in this order, with or without others between them.
        left_at: When its day began, if that is past.
        is_finished: Whether it takes no other stop.
    """

    done: tuple[int, ...] = ()
    promised: tuple[int, ...] = ()
    left_at: float | None = None
    is_finished: bool = False

    @property
    def rows(self) -> tuple[int, ...]:
        return self.done + self.promised


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """One vehicle, or several alike. Each makes at most one route, and costs nothing if it makes
    none. None is no limit.

    Attributes:
        name: What a plan calls it.
        start: The row at which it begins, or None for any.
        end: The row at which it ends, or None for any. By default it returns to its start.
        count: How many there are. Not all need be used.
        capacity: The most load on board, as one number or as one for each of up to four dimensions.
        shift: When it may leave, and by when it must have ended. Either may be None. With no shift
            it may leave at 0.
        max_duration: The longest time from leaving to ending, with waits and the break.
        max_length: The longest that its route may be.
        skills: What it offers, as names or as one text with semicolons. Case does not count.
        speed: Kilometres an hour if the lengths have a unit, or miles an hour if that is the mile.
            Otherwise it is the cost that the vehicle covers in a unit of time, by default 1.
        break_: Its duration, and the first and the last time at which it may begin. It is taken
            after a stop, unless the route ends before the last time or leaves after the break.
        fixed_cost: What using it costs.
        cost_per_length: What each unit of length costs.
        cost_per_hour: What each hour of its duration costs, or each unit of time if times have no
            known unit.
        kept: What stays of an earlier plan. The keyword `keep` fills it in.
    """

    name: str | None = None
    start: int | None = 0
    end: int | Literal["start"] | None = "start"
    count: int = 1
    capacity: Load | None = None
    shift: tuple[float | None, float | None] | None = None
    max_duration: float | None = None
    max_length: float | None = None
    skills: Iterable[str] = ()
    speed: float | None = None
    break_: tuple[float, float, float] | None = None
    fixed_cost: float = 0.0
    cost_per_length: float = 1.0
    cost_per_hour: float = 0.0
    kept: Kept | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"count": whole_number("count", self.count, 1, MAX_CITIES)}
        if self.start is not None:
            checked["start"] = _row("start", self.start)
        if self.end is not None and not (isinstance(self.end, str) and self.end == "start"):
            end = _row("end", self.end)
            checked["end"] = "start" if end == self.start else end
        for name, check in CHECKS.items():
            value = getattr(self, name)
            if value is not DEFAULTS[name]:
                checked[name] = DEFAULTS[name] if value is None else check(name, value)
        vars(self).update(checked)
        if self.kept and self.kept.rows and self.count > 1:
            raise InputError("a vehicle with kept stops must have a count of 1")

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.given.items())
        return f"Vehicle({', '.join(given)})"

    @cached_property
    def ends(self) -> Ends:
        if self.end == "start":
            return Ends(False, self.start, None)
        return Ends(True, self.start, self.end)

    @cached_property
    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = ((name, getattr(self, name)) for name in DEFAULTS)
        return {name: value for name, value in values if value != DEFAULTS[name]}

    @property
    def kind(self) -> tuple[tuple[str, Any], ...]:
        """All that matters to a route. Vehicles of one kind can change places."""
        return tuple(item for item in self.given.items() if item[0] not in ("name", "count"))

    @property
    def capacities(self) -> tuple[float, ...]:
        if self.capacity is None:
            return ()
        return self.capacity if isinstance(self.capacity, tuple) else (self.capacity,)

    @property
    def is_timed(self) -> bool:
        """Whether it has a rule or a cost that needs a clock."""
        has_left = self.kept is not None and self.kept.left_at is not None
        return has_left or not self.given.keys().isdisjoint(TIMED_FIELDS)


DEFAULTS = {field.name: field.default for field in fields(Vehicle)}
COST_FIELDS = ("fixed_cost", "cost_per_length", "cost_per_hour")
TIMED_FIELDS = ("shift", "max_duration", "break_", "cost_per_hour")


def checked_fleet(given: Iterable[Vehicle], cities: int) -> tuple[Vehicle, ...]:
    fleet = tuple(given) if isinstance(given, Iterable) else (given,)
    if not fleet or not all(isinstance(vehicle, Vehicle) for vehicle in fleet):
        raise InputError(f"vehicles must be a list of Vehicle(...), not {shown(given)}")
    for vehicle in fleet:
        for row in (*vehicle.ends.rows, *(vehicle.kept.rows if vehicle.kept else ())):
            if row >= cities:
                raise InputError(f"a vehicle names row {row}, and the last is {cities - 1}")
    return fleet


def is_plain(fleet: tuple[Vehicle, ...]) -> bool:
    """Say whether vehicles are alike, with at most one capacity, a shift and a speed."""
    first = fleet[0]
    return (
        len(first.capacities) <= 1
        and all(vehicle.given.keys() <= set(PLAIN_FIELDS) for vehicle in fleet)
        and all(vehicle.kind == first.kind for vehicle in fleet[1:])
    )


def skill_names(name: str, given: Any) -> tuple[str, ...]:
    """Give skills in one spelling and order."""
    if given is None or (isinstance(given, Real) and given != given):
        return ()
    if isinstance(given, Real) or not isinstance(given, Iterable):
        given = [given]
    parts = re.split("[;|]", given) if isinstance(given, str) else given
    texts = (f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
    return tuple(sorted({text.strip().casefold() for text in texts} - {""}))


def load_amounts(name: str, given: Any) -> tuple[float, ...]:
    """Give a load's amount in each dimension."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    amounts = tuple(given) if is_many else (given,)
    if not 1 <= len(amounts) <= RUIN.MAX_DIMENSIONS:
        raise InputError(
            f"{name} has {len(amounts)} dimensions, and may have 1 to {RUIN.MAX_DIMENSIONS}"
        )
    return tuple(_amount(name, amount) for amount in amounts)


def _amount(name: str, given: Any) -> float:
    amount = finite_number(name, given)
    if amount < 0:
        raise InputError(f"{name} must be 0 or more, not {amount:g}")
    return amount


def _capacity(name: str, given: Any) -> Load:
    """Among several dimensions, None or an infinity is no limit."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        return _amount(name, given)
    listed = list(given)
    is_open = [one is None or one == math.inf for one in listed]
    amounts = load_amounts(
        name, [0 if free else x for x, free in zip(listed, is_open, strict=True)]
    )
    limits = tuple(math.inf if free else x for x, free in zip(amounts, is_open, strict=True))
    return limits if len(limits) > 1 else _amount(name, limits[0])


def _speed(name: str, given: Any) -> float:
    if finite_number(name, given) <= 0:
        raise InputError(f"speed must be more than 0, not {given}")
    return float(given)


def _row(name: str, given: Any) -> int:
    if isinstance(given, str):
        raise InputError(
            f"a vehicle's {name} is a row number, such as instance.find({shown(given)}) gives"
        )
    return whole_number(f"a vehicle's {name}", given, 0, MAX_CITIES)


def _has_length(given: Any, length: int) -> bool:
    return not isinstance(given, str) and hasattr(given, "__len__") and len(given) == length


def _shift(name: str, given: Any) -> tuple[float, float]:
    """An open end becomes an infinity."""
    if not _has_length(given, 2) or not all(isinstance(time, Real | None) for time in given):
        raise InputError(f"a vehicle's shift must be two numbers, not {shown(given)}")
    begins, ends = given
    begins = -math.inf if begins is None else float(begins)
    ends = math.inf if ends is None else float(ends)
    if not (begins < math.inf and ends > -math.inf):
        raise InputError(f"a vehicle's shift cannot be {shown(given)}")
    return begins, ends


def _break(name: str, given: Any) -> Break:
    if not _has_length(given, 3):
        raise InputError(
            "a vehicle's break must be its duration, and the first and the last time at which it "
            f"may begin, not {shown(given)}"
        )
    duration, opens, closes = given
    rest = Break(
        _amount("a break's duration", duration),
        finite_number("a break's first time", opens),
        finite_number("a break's last time", closes),
    )
    if rest.closes < rest.opens:
        raise InputError(f"a break cannot begin between {rest.opens:g} and {rest.closes:g}")
    return rest


def _kept(name: str, given: Any) -> Kept:
    try:
        kept = Kept(**given) if isinstance(given, Mapping) else Kept(*given)
        done = tuple(_row("kept stop", row) for row in kept.done)
        promised = tuple(_row("kept stop", row) for row in kept.promised)
    except TypeError:
        raise InputError(f"a vehicle's kept must be Kept(...), not {shown(given)}") from None
    left_at = None if kept.left_at is None else finite_number("left_at", kept.left_at)
    return Kept(done, promised, left_at, switch("is_finished", kept.is_finished))


CHECKS: dict[str, Any] = {
    "name": lambda _, given: str(given),
    "capacity": _capacity,
    "shift": _shift,
    "max_duration": _amount,
    "max_length": _amount,
    "skills": skill_names,
    "speed": _speed,
    "break_": _break,
    "fixed_cost": _amount,
    "cost_per_length": _amount,
    "cost_per_hour": _amount,
    "kept": _kept,
}
