"""The rules that routes must keep, beyond visiting every stop once."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, get_args

import numpy as np

from gpu_hdpso.keywords import Objective

OBJECTIVES: tuple[str, ...] = get_args(Objective)


@dataclass(frozen=True, eq=False)
class Constraints:
    """A problem's rules in one flat value, which results store. Cities are row numbers, and all
    times are in one unit. None is no rule."""

    routes: int | None = None  # at most so many
    objective: str | None = None
    windows: np.ndarray | None = None  # [city][opens, closes], infinite where there is no limit
    service: np.ndarray | None = None
    shift: tuple[float, float] | None = None
    pace: float | None = None  # the time for a unit of cost, if that is not 1
    demand: np.ndarray | None = None
    capacity: float | None = None
    after: tuple[tuple[int, int], ...] | None = None  # pairs of an earlier and a later city
    # The rest never change a route.
    speed: float | None = None  # from which the pace came
    unit_seconds: float | None = None  # in a unit of time, if that is known
    has_clock: bool = False  # whether times were written as times of day

    @cached_property
    def digest(self) -> str:
        """A checksum, which is part of a run's identity."""
        digest = hashlib.sha256()
        for name, value in list(self.given.items()):
            if name not in ("speed", "unit_seconds", "has_clock"):
                is_text = isinstance(value, str)
                content = value.encode() if is_text else (np.array(value, "<f8") + 0.0).tobytes()
                digest.update(name.encode() + content)
        return digest.hexdigest()[:16]

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constraints) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[str, float | None, bool]:
        return self.digest, self.unit_seconds, self.has_clock

    @property
    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: v for name, v in values.items() if v is not None and v is not False}

    @property
    def is_timed(self) -> bool:
        """Say whether a route can be late."""
        return self.windows is not None or self.shift is not None

    @property
    def has_times(self) -> bool:
        """Say whether arrivals mean more than the distance travelled."""
        return self.is_timed or self.service is not None or self.pace is not None

    @property
    def is_balanced(self) -> bool:
        return self.objective == "longest"

    @property
    def named(self) -> list[str]:
        """Its rules, in words for a message."""
        several = [f"up to {self.routes:,} routes"] if (self.routes or 1) > 1 else []
        return several + self.kinds

    @property
    def kinds(self) -> list[str]:
        """Its rules other than the number of routes."""
        rules = {
            "time windows": self.windows,
            "a shift": self.shift,
            "a capacity": self.capacity,
            "precedence": self.after or None,
        }
        return [kind for kind, rule in rules.items() if rule is not None]

    def keywords(self, cities: int) -> dict[str, Any]:
        """Give the keywords that ask for the same rules again, in values that JSON can hold."""
        names = (
            "routes",
            "objective",
            "windows",
            "service",
            "shift",
            "speed",
            "demand",
            "capacity",
        )
        given = {name: getattr(self, name) for name in names if name in self.given}
        for name in given.keys() & {"windows", "service", "shift", "demand"}:
            values = np.array(given[name])
            given[name] = np.where(np.isinf(values), np.array(None), values).tolist()
        if self.after:
            given["after"] = [[] for _ in range(cities)]
            for earlier, later in self.after:
                given["after"][later].append(earlier)
        return given

    def window(self, city: int) -> tuple[float, float]:
        return (-math.inf, math.inf) if self.windows is None else tuple(self.windows[city].tolist())

    def service_at(self, city: int) -> float:
        return 0.0 if self.service is None else float(self.service[city])

    def demand_at(self, city: int) -> float:
        return 0.0 if self.demand is None else float(self.demand[city])

    def working_day(self, start: int) -> tuple[float, float]:
        """Give when routes leave and by when they must end. The start's window bounds both."""
        (opens, closes) = self.window(start)
        (begins, ends) = self.shift or (-math.inf, math.inf)
        if (leaves := max(opens, begins)) == -math.inf:
            leaves = 0.0
        return leaves, min(closes, ends)

    def time_text(self, time: float) -> str:
        if not (self.has_clock and self.unit_seconds and math.isfinite(time)):
            return f"{round(time, 4):.12g}"
        hours, minutes = divmod(int(time * self.unit_seconds / 60 + 1e-6), 60)
        return f"{hours}:{minutes:02}"

    def duration_text(self, duration: float) -> str:
        if not self.unit_seconds or not math.isfinite(duration):
            return f"{duration:.6g}"
        seconds = duration * self.unit_seconds
        return f"{seconds:.2g} s" if 0 < seconds < 59 else f"{seconds / 60:.0f} min"


@dataclass(frozen=True)
class Declared:
    """What a file asks for by itself. Flags overrule each part."""

    constraints: Constraints
    start: int | None = None
    end: int | None = None
    open: bool = False
    opened_before: bool = False  # whether earlier releases solved such a file as a plain tour
