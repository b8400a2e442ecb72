"""Work a stack of problems out into the tables of kernels/ruin/state.cuh."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin import scales
from gpu_hdpso.methods.ruin.scales import loosened, power_of_two_under, stacked, whole
from gpu_hdpso.problem.rules.allowed import allowed_kinds
from gpu_hdpso.problem.rules.pace import hours_in_unit, pace_of
from gpu_hdpso.problem.rules.precision import tolerance
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.problem.vehicle import Vehicle

TIE_SHARE = 0.02  # of the price of driving, that guides by length where the objective does not
VEHICLE_ARCS = 4  # with only fixed costs, a vehicle is worth so many of the longest arcs
DROP_ROUTES = 4  # dropping a stop costs so many times the costliest route to it alone
PRIORITY_STOPS = 4  # and the least priority adds so many times that
HORIZON_SHARE = 64  # lateness in all is at most so many times 2^SUM_BITS


def structs(name: str, *shape: int) -> np.ndarray:
    return np.zeros(shape, declarations("ruin.cu").dtype(name))


class Costs(NamedTuple):
    """What each kind of vehicle costs under the objective, in the problem's units."""

    fixed: np.ndarray
    per_length: np.ndarray
    per_time: np.ndarray


class Encoding:
    """The numbers of a stack. An array's first axis is for the members, unless they share it."""

    def __init__(self, problem: StackedProblem, leaders: dict[int, list[int]]) -> None:
        """`leaders` has the groups that move as a whole, each by its first stop."""
        self.problem = problem
        self.leaders = leaders
        self.rules = problem.judge.rules
        self.members = problem.constraints_by_member
        self.kinds = problem.fleet.kinds
        self.count = len(problem.stack)
        self.rows = problem.instance.cities
        self.longest = scales.longest_arcs(problem.stack)
        self.paces = np.array([self._pace(vehicle) for vehicle in self.kinds])
        self.slowest = self.paces.max()  # its travel times are the lengths themselves

    def _pace(self, vehicle: Vehicle) -> float:
        pace = pace_of(self.problem.instance, vehicle.speed, self.rules.unit_seconds)
        return pace if pace and self.rules.is_timed else 1.0

    def _by_kind(self, name: str, default: Any) -> np.ndarray:
        values = (getattr(vehicle, name) for vehicle in self.kinds)
        return np.array([default if value is None else value for value in values], float)

    # Times

    @cached_property
    def windows(self) -> np.ndarray:
        """[member][city][window][opens, closes]"""
        given = stacked(self.members, "windows")
        most = 1 if given is None or given.ndim == 3 else given.shape[2]
        windows = np.empty((self.count, self.rows + 1, most, 2))
        windows[...] = -np.inf, np.inf
        if given is not None:
            windows[:, :-1] = given.reshape(self.count, self.rows, most, 2)
        return windows

    @cached_property
    def service(self) -> np.ndarray:
        given = stacked(self.members, "service") if self.rules.is_timed else None
        return self._with_anywhere(given, 0.0)

    def _with_anywhere(self, given: np.ndarray | None, default: float) -> np.ndarray:
        values = np.full((self.count, self.rows + 1), default)
        if given is not None:
            values[:, :-1] = given
        return values

    @cached_property
    def starts(self) -> list[int]:
        """A closed tour that may begin anywhere begins at the first row."""
        return [self._city(one.start, self.rows if one.ends.open else 0) for one in self.kinds]

    @cached_property
    def ends(self) -> list[int]:
        pairs = zip(self.kinds, self.starts, strict=True)
        return [
            self._city(one.ends.end, self.rows if one.ends.open else start) for one, start in pairs
        ]

    @staticmethod
    def _city(row: int | None, otherwise: int) -> int:
        return otherwise if row is None else row

    @cached_property
    def days(self) -> tuple[np.ndarray, np.ndarray]:
        """[member][kind] twice: when it may leave, and by when it must end."""
        shifts = self._by_kind("shift", (-np.inf, np.inf))
        at_start = self.windows[:, self.starts, 0]
        begins = np.maximum(shifts[:, 0], at_start[..., 0])
        begins = np.where(np.isnan(self.left_at), begins, self.left_at)
        return np.where(np.isinf(begins), 0.0, begins), np.minimum(shifts[:, 1], at_start[..., 1])

    @cached_property
    def left_at(self) -> np.ndarray:
        return np.array([one.kept and one.kept.left_at for one in self.kinds], float)

    @cached_property
    def breaks(self) -> np.ndarray:
        return self._by_kind("break_", (0.0, -np.inf, np.inf))

    @cached_property
    def origin(self) -> np.ndarray:
        return self.days[0].min(axis=1)

    @cached_property
    def reach(self) -> np.ndarray:
        """A time that no route outlasts. A later limit, such as 1e9, is none."""
        opens = np.maximum(self.windows[..., 0].max(axis=(1, 2)), self.days[0].max(axis=1))
        opens = np.maximum(opens, self.breaks[:, 1].max())
        busy = self.service.sum(axis=1) + self.breaks[:, 0].max()
        return opens + 2 * busy + 2 * (self.rows + 1) * self.longest * self.slowest

    @cached_property
    def scale(self) -> np.ndarray:
        """That of lengths. Times have the same, once they are divided by the slowest pace."""
        total = 2 * (self.rows + 1) * self.longest
        if self.rules.is_timed:
            horizon = (self.reach - self.origin) / self.slowest
            total = np.maximum(total, horizon * max(self.rows / HORIZON_SHARE, 1))
        return power_of_two_under(2.0**RUIN.SUM_BITS / total)

    @cached_property
    def time_tolerance(self) -> np.ndarray:
        own = np.maximum(tolerance(self.windows, True), tolerance(self.service, True))
        return np.maximum(own, min(tolerance(vehicle.shift) for vehicle in self.kinds))

    def _each(self, values: np.ndarray, like: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *[1] * (like.ndim - 1))

    def _durations(self, durations: np.ndarray) -> np.ndarray:
        return whole(durations / self.slowest * self._each(self.scale, durations))

    def _moments(self, times: np.ndarray) -> np.ndarray:
        return self._durations(np.maximum(times - self._each(self.origin, times), 0.0))

    def _deadlines(self, times: np.ndarray) -> np.ndarray:
        """One that has passed when the day begins is missed by any route."""
        origin = self._each(self.origin, times)
        since = loosened(times, self.time_tolerance) - origin
        since = np.where(times > self._each(self.reach, times), np.inf, since)
        return np.maximum(
            self._durations(since), -whole(self._each(self.scale * self.longest, times))
        )

    def _fill(self, segments: np.ndarray, opens: Any, closes: Any, busy: np.ndarray) -> None:
        segments["busy"] = self._durations(busy)
        segments["earliest_end"] = self._moments(opens) + segments["busy"]
        segments["latest_start"] = self._deadlines(closes)

    def visit_times(self) -> np.ndarray:
        segments = structs("TimeSegment", *self.windows.shape[:3])
        if self.rules.is_timed:
            self._fill(
                segments, self.windows[..., 0], self.windows[..., 1], self.service[..., None]
            )
        else:
            segments["latest_start"] = RUIN.NEVER
        return segments

    def window_counts(self) -> np.ndarray:
        return 1 + (self.windows[:, :, 1:] != self.windows[:, :, :-1]).any(axis=3).sum(axis=2)

    def _fill_times(self, vehicles: np.ndarray) -> None:
        for name in ("leaving", "arriving", "rest"):
            vehicles[name]["latest_start"] = RUIN.NEVER
        vehicles["max_duration"] = RUIN.NEVER
        vehicles["pace"] = self.paces / self.slowest
        if not self.rules.is_timed:
            return
        begins, ends = self.days
        latest = np.where(np.isnan(self.left_at), np.inf, begins)
        self._fill(vehicles["leaving"], begins, latest, self.service[:, self.starts])
        # A closed route is not served again at its start.
        last = [e if v.ends.open else self.rows for v, e in zip(self.kinds, self.ends, strict=True)]
        opens, closes = np.moveaxis(self.windows[:, last, 0], 2, 0)
        service = self.service[:, last]
        self._fill(vehicles["arriving"], opens, np.minimum(closes, ends - service), service)
        duration, opens, closes = np.broadcast_to(self.breaks.T[:, None], (3, *begins.shape))
        self._fill(vehicles["rest"], opens, closes, duration)
        vehicles["has_break"] = [vehicle.break_ is not None for vehicle in self.kinds]
        most = np.broadcast_to(self._by_kind("max_duration", np.inf), begins.shape)
        vehicles["max_duration"] = self._durations(loosened(most, self.time_tolerance))

    # Loads

    @cached_property
    def amounts(self) -> tuple[np.ndarray, np.ndarray]:
        """[member][city][dimension] twice: what comes from the start, and what is taken on."""
        is_limited = any(vehicle.capacity is not None for vehicle in self.kinds)
        shape = (self.count, self.rows + 1, self.rules.dimensions if is_limited else 1)
        delivered = np.zeros(shape)
        taken = np.zeros(shape)
        if is_limited and (demand := stacked(self.members, "demand")) is not None:
            delivered[:, :-1] = demand.reshape(self.count, self.rows, -1)
        if self.has_peaks:
            taken[:, :-1] = [own.goods(self.rows)[1] for own in self.members]
        delivered[:, self.problem.fleet.depots] = 0
        taken[:, self.problem.fleet.depots] = 0
        return delivered, taken

    @property
    def has_peaks(self) -> bool:
        return self.rules.has_peaks and any(one.capacity is not None for one in self.kinds)

    @cached_property
    def load_scales(self) -> np.ndarray:
        """[member][dimension]. Each dimension's amounts add up to the same."""
        delivered, taken = self.amounts
        totals = (delivered + np.abs(taken)).sum(axis=1)
        return 2.0**RUIN.SUM_BITS / np.where(totals > 0, totals, 1.0)

    def goods(self) -> np.ndarray:
        delivered, taken = (whole(one * self.load_scales[:, None]) for one in self.amounts)
        goods = structs("Goods", *delivered.shape)
        goods["delivered"] = delivered
        if self.has_peaks:
            goods["change"] = taken - delivered
        return goods

    def _fill_capacities(self, vehicles: np.ndarray) -> None:
        dimensions = self.load_scales.shape[1]
        limits = np.array([one.capacities or (np.inf,) * dimensions for one in self.kinds])
        given = (stacked(self.members, name) for name in ("demand", "pickup"))
        tolerances = np.full(self.count, tolerance(self.rules.shipped_amounts))
        for amounts in (one for one in given if one is not None):
            tolerances = np.maximum(tolerances, tolerance(amounts, True))
        own = np.array([tolerance(vehicle.capacities) for vehicle in self.kinds])
        slack = np.maximum.outer(tolerances, own)[..., None] / 2
        vehicles["capacity"] = RUIN.NEVER
        vehicles["capacity"][..., :dimensions] = whole(
            limits * (1 + slack) * self.load_scales[:, None]
        )

    # Costs

    @cached_property
    def costs(self) -> Costs:
        none = np.zeros(len(self.kinds))
        if self.problem.objective == "total":
            hourly = hours_in_unit(self.rules.unit_seconds) * self._by_kind("cost_per_hour", 0)
            return Costs(
                self._by_kind("fixed_cost", 0), self._by_kind("cost_per_length", 0), hourly
            )
        return {
            "longest": Costs(none, none + 1, none),
            "duration": Costs(none, none, none + 1),
            "vehicles": Costs(none + 1, none, none),
        }[self.problem.objective]

    @cached_property
    def driving(self) -> np.ndarray:
        """What each kind pays for a unit of length, with the time that it takes."""
        return self.costs.per_length + self.costs.per_time * self.paces

    @cached_property
    def tie(self) -> np.ndarray:
        if not self.driving.any():
            return (self.costs.fixed.max() or 1.0) / (VEHICLE_ARCS * self.longest)
        share = 0.0 if self.costs.per_length.all() else TIE_SHARE
        return np.full(self.count, share * self.driving.mean())

    @cached_property
    def costliest_trip(self) -> np.ndarray:
        """A bound on what a route to one stop costs."""
        trip = self.costs.fixed.max() + 2 * self.longest * (self.driving.max() + self.tie)
        if self.costs.per_time.any():
            opens = self.windows[..., 0].max(axis=(1, 2))
            waiting = np.maximum(np.maximum(opens, self.breaks[:, 1].max()) - self.origin, 0)
            busy = 3 * self.service.max(axis=1) + self.breaks[:, 0].max()
            trip = trip + self.costs.per_time.max() * (waiting + busy)
        return trip * (RUIN.LAST_STEEPNESS if self.rules.is_balanced else 1)

    @cached_property
    def absences(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[member][city] three times: the absence, the prize and the priority of a City, the first
        two in the problem's units. A group that moves as a whole has them on its leader."""
        prizes = self._with_anywhere(stacked(self.members, "prize"), np.inf)
        priorities = self._with_anywhere(stacked(self.members, "priority"), 0.0)
        is_dropped = np.isinf(prizes) & self.rules.drop
        least = priorities.min(axis=1, keepdims=True, where=priorities > 0, initial=np.inf)
        trips = DROP_ROUTES * (1 + PRIORITY_STOPS * priorities / least)
        # The search pays for all lengths, and the longest route has only its share of them.
        sharers = self.problem.most_routes if self.rules.is_balanced else 1
        absences = np.where(is_dropped, trips * self.costliest_trip[:, None], sharers * prizes)
        ranks = np.where(is_dropped, 1 + priorities * self.rows, 0.0)
        prizes = np.where(is_dropped, 0.0, prizes)
        for leader, group in self.leaders.items():
            for values in (absences, prizes, ranks):
                sums = values[:, group].sum(axis=1)
                values[:, group] = np.where(np.isinf(sums), np.inf, 0.0)[:, None]
                values[:, leader] = sums
        kept = self.problem.kept_rows
        tied = [row for own in self.problem.tied_groups if not kept.isdisjoint(own) for row in own]
        absences[:, [*kept, *tied, *self.problem.fleet.depots, self.rows]] = np.inf
        is_optional = np.isfinite(absences)
        return absences, np.where(is_optional, prizes, 0.0), np.where(is_optional, ranks, 0.0)

    @cached_property
    def cost_scale(self) -> np.ndarray:
        most = (self.rows * self.costliest_trip) * 2**scales.FORBIDDEN_BITS
        if self.rules.has_optional_stops:
            absences = self.absences[0]
            most = most + absences.sum(axis=1, where=np.isfinite(absences))
        fine_enough = self.scale / (self.driving.max() + self.tie)
        return power_of_two_under(np.minimum(2.0**scales.COST_BITS / most, fine_enough))

    def fill_absences(self, cities: np.ndarray) -> None:
        cities["absence"] = -1
        if self.rules.has_optional_stops:
            absences, prizes, ranks = self.absences
            scale = self.cost_scale[:, None]
            cities["absence"] = np.where(np.isfinite(absences), whole(absences * scale), -1)
            cities["prize"] = whole(prizes * scale)
            cities["priority"] = whole(ranks)

    # Vehicles

    @cached_property
    def allowed(self) -> np.ndarray | None:
        allowed = allowed_kinds(self.rules, self.problem.fleet, self.rows)
        return None if allowed is None else np.pad(allowed, [(0, 1), (0, 0)])

    def vehicles(self) -> np.ndarray:
        vehicles = structs("Vehicle", self.count, len(self.kinds))
        self._fill_times(vehicles)
        self._fill_capacities(vehicles)
        most = self._by_kind("max_length", np.inf)
        most = most * (1 + tolerance(most, True) / 2)
        vehicles["max_length"] = whole(np.multiply.outer(self.scale, most))
        per_unit = self.cost_scale / self.scale
        vehicles["fixed_cost"] = np.multiply.outer(self.cost_scale, self.costs.fixed)
        vehicles["length_cost"] = np.multiply.outer(per_unit, self.costs.per_length)
        vehicles["time_cost"] = np.multiply.outer(per_unit * self.slowest, self.costs.per_time)
        vehicles["start"] = self.starts
        vehicles["end"] = self.ends
        vehicles["count"] = np.minimum(self.problem.fleet.counts, self.rows)
        families = _numbered([self._family(kind) for kind in range(len(self.kinds))])
        vehicles["family"] = families
        for family in set(families):
            members = np.equal(families, family)
            vehicles["room"][:, members] = vehicles["capacity"][:, members].max(
                axis=1, keepdims=True
            )
        vehicles["has_relatives"] = np.bincount(families)[families] > 1
        return vehicles

    def _family(self, kind: int) -> tuple:
        vehicle = self.kinds[kind]
        stops = b"" if self.allowed is None else self.allowed[:, kind].tobytes()
        return vehicle.ends, vehicle.shift, self.paces[kind], vehicle.break_, vehicle.kept, stops

    def prices(self) -> dict[str, np.ndarray]:
        """Give the fields of a RuinInstance that say what lengths and loads are worth."""
        per_unit = self.cost_scale / self.scale
        length_price = (self.driving.mean() + self.tie) * per_unit
        least = (self.costs.per_length.min() + self.tie) * per_unit
        usual_leg = self.longest * self.scale / math.sqrt(self.rows + 1)
        mean_load = math.ldexp(1, RUIN.SUM_BITS) / max(len(self.problem.stop_rows), 1)
        return {
            "usual_leg": whole(usual_leg),
            "tie_weight": self.tie * per_unit,
            "length_price": length_price,
            "least_length_price": least,
            "longest_for_price": 1 / least,
            "load_price": length_price * usual_leg / mean_load,
        }


def _numbered(keys: Sequence[Any]) -> list[int]:
    numbers: dict[Any, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
