"""Find the vehicles for anyone's routes, where vehicles are not all alike."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.rules.judging import Judge

Routes = list[list[int]]
WRONG_END = 1000  # counts as so many broken rules


def assigned(judge: Judge, routes: Routes, given: Any) -> tuple[Routes, list[int]]:
    """Give the routes that are used, each with its ends, and their vehicles.

    Unless those are given, a list with an empty route has one for each vehicle in turn. Otherwise
    routes get the vehicles with which they break fewest rules, and then cost least.
    """
    fleet = judge.fleet
    depots = set(fleet.depots)
    used = [index for index, route in enumerate(routes) if not depots.issuperset(route)]
    if given is not None:
        numbers = checked_numbers(given, len(routes), fleet)
        vehicles = [numbers[index] for index in used]
    elif len(used) < len(routes) <= fleet.count:
        vehicles = used
    else:
        vehicles = _cheapest(judge, [routes[index] for index in used])
    pairs = zip(used, vehicles, strict=True)
    return [_with_ends(routes[i], fleet[number].ends, depots) for i, number in pairs], vehicles


def checked_numbers(given: Any, routes: int, fleet: Fleet) -> list[int]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"vehicles must be a number for each route, not {shown(given)}")
    numbers = [whole_number("a route's vehicle", one, 0, fleet.count - 1) for one in given]
    if len(numbers) != routes:
        raise InputError(f"there are {routes:,} routes, and {len(numbers):,} vehicles for them")
    return numbers


def _with_ends(route: list[int], ends: Ends, depots: set[int]) -> list[int]:
    """A route need not name its ends. One that names others keeps them, and is judged for that."""
    if ends.start is not None and route[0] not in depots:
        route = [ends.start, *route]
    if ends.end is not None and route[-1] not in depots:
        return [*route, ends.end]
    return route[:-1] if not ends.open and route[-1] == route[0] else route


def _cheapest(judge: Judge, routes: Routes) -> list[int]:
    fleet = judge.fleet
    if len(fleet.kinds) == 1 or not routes:
        return list(range(len(routes)))
    from scipy.optimize import linear_sum_assignment

    marks = np.array([_marks(judge, routes, kind) for kind in range(len(fleet.kinds))])
    faults = marks[..., 0].T
    costs = marks[..., 1].T
    prices = faults + costs / (1 + costs.max(axis=1).sum())
    numbers = sorted(
        n for kind in range(len(fleet.kinds)) for n in fleet.numbers(kind, len(routes))
    )
    kinds = list(map(fleet.kind_of, numbers))
    # Among equals, the routes take the vehicles in turn.
    apart = np.abs(np.subtract.outer(np.arange(len(routes)), np.arange(len(numbers))))
    chosen = dict(zip(*linear_sum_assignment(prices[:, kinds] + 1e-14 * apart), strict=True))
    beyond = iter(range(fleet.count, fleet.count + len(routes)))
    return [numbers[chosen[i]] if i in chosen else next(beyond) for i in range(len(routes))]


def _marks(judge: Judge, routes: Routes, kind: int) -> Sequence[tuple[float, float]]:
    """Give each route's number of broken rules and its cost, with a vehicle of this kind."""
    fleet = judge.fleet
    vehicle = fleet.kinds[kind]
    depots = set(fleet.depots)
    own = [_with_ends(route, vehicle.ends, depots) for route in routes]
    schedules, violations = judge.schedules(own, fleet.numbers(kind, 1) * len(own))
    faults = np.bincount([one.route for one in violations], minlength=len(own))
    held = {row for one in fleet.kinds if one.kept and one is not vehicle for row in one.kept.rows}
    marks = []
    for route, schedule, count in zip(own, schedules, faults.tolist(), strict=True):
        stops = [row for row in route if row not in depots]
        is_wrong = route != vehicle.ends.around(stops) or not held.isdisjoint(stops)
        if vehicle.kept and vehicle.kept.is_finished:
            is_wrong |= tuple(stops) != vehicle.kept.rows
        costs = {"total": schedule.cost or 0.0, "duration": schedule.duration}
        cost = costs.get(judge.rules.objective or "total", schedule.length)
        is_barred = not math.isfinite(cost)
        faults = count + is_barred + (WRONG_END if is_wrong else 0)
        marks.append((faults, 0.0 if is_barred else cost))
    return marks
