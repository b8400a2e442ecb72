"""Take the routes of an earlier plan for a problem with rules, whose stops may have changed."""

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.hints import NO_HINTS
from gpu_hdpso.readers.routes.plans import read_plans
from gpu_hdpso.readers.routes.visits import Matched, Matcher, Plan, Visit
from gpu_hdpso.search.batch_results import PADDING
from gpu_hdpso.search.result import Result
from gpu_hdpso.tensors import on_host
from gpu_hdpso.warning import WarningText

StopsByVehicle = tuple[tuple[int, ...], ...]


def earlier_plan(problem: Problem, source: Any) -> tuple[StopsByVehicle, list[WarningText]]:
    """Give the stops of each vehicle in turn, and warnings if some have gone or come since. The
    list ends with an unused vehicle if there is one, and so it is read again in the same way."""
    warnings: list[WarningText] = []
    if isinstance(source, str | os.PathLike):
        runs, warnings = read_plans(source, problem, NO_HINTS, may_have_changed=True)
        matched = runs[0]
    else:
        matched = Matcher(problem, warnings, may_have_changed=True).routes(
            _plan_in(problem, source)
        )
    routes, vehicles = _with_vehicles(problem, matched)
    depots = set(problem.fleet.depots)
    by_vehicle: dict[int, tuple[int, ...]] = {}
    for route, number in zip(routes, vehicles, strict=True):
        if number < problem.count and number not in by_vehicle:
            by_vehicle[number] = tuple(row for row in route if row not in depots)
    counts = Counter(row for stops in by_vehicle.values() for row in stops)
    repeated = [row for row, count in counts.items() if count > 1]
    if repeated:
        label = problem.instance.label(repeated[0])
        raise InputError(f"the initial plan visits {label} more than once")
    is_required = problem.is_required
    new = sum(bool(is_required[row]) for row in problem.stop_rows if row not in counts)
    if matched.gone or new:
        text = f"The initial plan was changed to fit: {matched.gone:,} dropped, {new:,} inserted."
        warnings.append(WarningText(text, "changed-initial-tour"))
    listed = min(max(by_vehicle, default=-1) + 2, problem.count)
    return tuple(by_vehicle.get(number, ()) for number in range(listed)), warnings


def _with_vehicles(problem: Problem, matched: Matched) -> tuple[list[list[int]], list[int]]:
    """With no vehicles named, a list that has an empty route, or one for each, is taken in turn."""
    routes = matched.routes
    vehicles = matched.vehicles
    is_in_turn = len(routes) == problem.count or (len(routes) < problem.count and not all(routes))
    if vehicles is None and is_in_turn:
        vehicles = list(range(len(routes)))
    if vehicles is None and len(routes) == 1:
        return problem.listed_routes(routes[0])
    return problem.listed_routes(routes, vehicles)


def _plan_in(problem: Problem, source: Any) -> Plan:
    if hasattr(source, "routes"):
        return _plan_of_result(problem, source)
    given = on_host(source)
    if not isinstance(given, Iterable):
        raise InputError(
            f"initial_tour must be a plan, its routes or its file, not {shown(source)}"
        )
    entries = list(given)
    if all(isinstance(entry, Iterable) and not isinstance(entry, str) for entry in entries):
        return [list(map(_visit, route)) for route in entries]
    return [[_visit(entry) for entry in entries if entry != PADDING]]


def _visit(entry: Any) -> Visit:
    if isinstance(entry, str):
        return Visit(label=entry)
    if isinstance(entry, bool) or not hasattr(entry, "__int__") or entry != int(entry):
        raise InputError(f"the initial plan has {shown(entry)}, which is no row number or name")
    return Visit(int(entry))


def _plan_of_result(problem: Problem, source: Any) -> Plan:
    """A result that still has its problem tells its stops and its vehicles by name."""
    earlier = source.problem if isinstance(source, Result) and "_source" in vars(source) else None
    instance = problem.instance
    has_labels = earlier and all(one.names or one.ids for one in (instance, earlier.instance))
    plan = []
    for route, number in zip(source.routes, source.vehicles, strict=True):
        vehicle = earlier.fleet.name(number) if earlier and earlier.fleet[number].name else number
        labels = [earlier.instance.label(row) if earlier and has_labels else "" for row in route]
        plan.append([Visit(*own, vehicle=vehicle) for own in zip(route, labels, strict=True)])
    return plan
