"""Read the rules in neural solvers' data sets: RL4CO's CVRP and orienteering, and the variants
of RouteFinder. Each rule is an array with the instances along its first axis."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.warning import WarningText

# Each rule by its names. Of two in one file, the first is read.
NAMES = {
    "depot": ("depot",),
    "demand": ("demand_linehaul", "demand"),
    "pickup": ("demand_backhaul",),
    "windows": ("time_windows",),
    "prize": ("prize",),
    "max_length": ("distance_limit", "max_length"),
    "open": ("open_route",),
    "capacity": ("vehicle_capacity", "capacity"),
    "service": ("service_time", "durations"),
    "speed": ("speed",),
    "backhaul_class": ("backhaul_class",),
}
# These mean nothing without one of the others.
NEEDED_BY = {
    "capacity": ("demand", "pickup"),
    "service": ("windows",),
    "speed": ("windows",),
    "backhaul_class": ("pickup",),
}
PRIZE_QUOTA = ("penalty", "deterministic_prize", "stochastic_prize")
ALL_NAMES = frozenset(name for names in NAMES.values() for name in names).union(PRIZE_QUOTA)
DELIVERIES_FIRST = 1  # the backhaul class; in class 2 a route may mix them with collections


def rule_names(names: Collection[str]) -> dict[str, str]:
    """Give the name of each rule's array, of those that a file has."""
    if quota := [name for name in PRIZE_QUOTA if name in names]:
        raise InputError(
            f"its array {shown(quota[0])} makes it a prize-collecting TSP, whose rule that the "
            "prizes add up to 1 is not supported; --sheet solves one array as plain tours"
        )
    found = {}
    for rule, spellings in NAMES.items():
        present = [name for name in spellings if name in names]
        has_effect = rule not in NEEDED_BY or any(other in found for other in NEEDED_BY[rule])
        if present and has_effect:
            found[rule] = present[0]
    if "prize" in found and "max_length" not in found:
        raise InputError(
            "it has the array 'prize', but no 'max_length' for the route that collects them; "
            "--sheet solves one array as plain tours"
        )
    return found


class RuleArrays:
    """The entries of one instance in each rule's array."""

    def __init__(self, entries: Mapping[str, np.ndarray], names: Mapping[str, str]) -> None:
        self.entries = {rule: np.asarray(own, np.float64) for rule, own in entries.items()}
        self.names = names
        self.warnings: list[WarningText] = []

    def instance(self, points: np.ndarray, metric: str) -> Instance:
        instance = Instance.from_coordinates(self._with_depot(points), metric)
        if self.entries.keys() == {"depot"}:
            return instance
        is_open = bool(self._number("open", 0))
        rules = self._rules(instance.cities, is_open)
        if rules.pickup is not None and self._delivers_first():
            instance = _with_deliveries_first(instance, rules)
        declared = Declared(rules, start=0, open=is_open, opened_before=True)
        return replace(instance, declared=declared).with_warnings(*self.warnings)

    def _with_depot(self, points: np.ndarray) -> np.ndarray:
        """With no array of its own, the depot is the first point."""
        if "depot" not in self.entries:
            return points
        depot = self.entries["depot"].ravel()
        if depot.shape != points.shape[1:]:
            raise InputError(f"its depot has {depot.size} numbers, and a point {points.shape[1]}")
        sizes = {self.entries[rule].size for rule in ("demand", "prize") if rule in self.entries}
        if sizes == {len(points) - 1} and (depot == points[0]).all():
            return points
        return np.concatenate([depot[None], points])

    def _rules(self, cities: int, is_open: bool) -> Constraints:
        windows = self._windows(cities, is_open)
        demand = self._amounts("demand", cities)
        pickup = self._amounts("pickup", cities)
        prize = self._amounts("prize", cities)
        speed = self._number("speed", 1) if windows is not None else 1
        max_length = self._number("max_length", math.inf)
        vehicle = Vehicle(
            end=None if is_open else "start",
            count=1 if prize is not None else max(cities - 1, 1),
            capacity=self._capacity(demand, pickup),
            speed=None if speed == 1 else speed,
            max_length=None if max_length == math.inf else max_length,
            cost_per_length=1.0 if prize is None else 0.0,
        )
        rules = Constraints(
            objective="total",
            windows=windows,
            service=None if windows is None else self._amounts("service", cities),
            demand=demand,
            pickup=pickup if pickup is not None and pickup.any() else None,
            prize=prize,
        )
        if prize is not None or vehicle.max_length is not None:
            return rules.changed(vehicles=(vehicle,))
        return rules.changed(routes=vehicle.count, capacity=vehicle.capacity, speed=vehicle.speed)

    def _number(self, rule: str, default: float) -> float:
        if rule not in self.entries:
            return default
        entry = self.entries[rule]
        if entry.size != 1:
            raise InputError(f"{self.names[rule]} has {entry.size} numbers, and needs one")
        if not entry.item() >= 0:
            raise InputError(f"{self.names[rule]} must be 0 or more, not {entry.item():g}")
        return entry.item()

    def _by_row(self, rule: str, cities: int, at_depot: np.ndarray) -> np.ndarray | None:
        """An array may leave the depot out."""
        if rule not in self.entries:
            return None
        entry = self.entries[rule]
        if entry.size not in (cities * at_depot.size, (cities - 1) * at_depot.size):
            raise InputError(
                f"{self.names[rule]} has the shape {entry.shape}, which does not fit a depot and "
                f"{cities - 1:,} stops"
            )
        rows = entry.reshape(-1, *at_depot.shape)
        return rows if len(rows) == cities else np.concatenate([at_depot[None], rows])

    def _amounts(self, rule: str, cities: int) -> np.ndarray | None:
        amounts = self._by_row(rule, cities, np.zeros(()))
        if amounts is None:
            return None
        is_usable = (amounts >= 0) & (amounts < np.inf)
        if not is_usable.all():
            stop = is_usable.argmin()
            raise InputError(
                f"{self.names[rule]} of stop {stop} must be 0 or more, not {amounts[stop]:g}"
            )
        return amounts

    def _windows(self, cities: int, is_open: bool) -> np.ndarray | None:
        windows = self._by_row("windows", cities, np.array([0, np.inf]))
        if windows is None:
            return None
        if np.isnan(windows).any():
            stop = np.isnan(windows).any(axis=1).argmax()
            raise InputError(f"{self.names['windows']} of stop {stop} is not a number")
        if is_open:  # such a route need not be anywhere when the depot closes
            windows = np.concatenate([[[windows[0, 0], np.inf]], windows[1:]])
        return windows if np.isfinite(windows[:, 1]).any() else None

    def _capacity(self, demand: np.ndarray | None, pickup: np.ndarray | None) -> float | None:
        """With no capacity, demands are shares of 1. RL4CO's generators keep such shares beside the
        capacity by which they were divided."""
        given = [amounts for amounts in (demand, pickup) if amounts is not None]
        capacity = self._number("capacity", 1)
        if not given or capacity == math.inf:
            return None
        amounts = np.concatenate(given)
        undivided = amounts * capacity
        are_shares = amounts.max() < 1 < amounts.sum() < capacity
        if not (are_shares and np.allclose(undivided, np.rint(undivided), rtol=1e-6, atol=0)):
            return capacity
        text = (
            "its demands are taken as shares of the capacity, since they are whole numbers that "
            "were divided by it; --capacity gives one in their own unit"
        )
        self.warnings.append(WarningText(text, "guessed-unit", ["capacity"]))
        return 1.0

    def _delivers_first(self) -> bool:
        kind = self._number("backhaul_class", DELIVERIES_FIRST)
        if kind not in (1, 2):
            raise InputError(f"backhaul_class must be 1 or 2, not {kind:g}")
        return kind == DELIVERIES_FIRST


def _with_deliveries_first(instance: Instance, rules: Constraints) -> Instance:
    """Forbid every arc from a stop that collects to one that delivers, or collects nothing."""
    assert rules.pickup is not None
    collects = rules.pickup > 0
    comes_first = ~collects if rules.demand is None else ~collects | (rules.demand > 0)
    collects[0] = comes_first[0] = False
    rows = np.arange(instance.cities)
    costs = np.where(
        np.outer(collects, comes_first), np.inf, instance.distances(rows[:, None], rows)
    )
    drawing = instance.coordinates
    return Instance.from_matrix(costs).with_provenance(drawing=drawing)
