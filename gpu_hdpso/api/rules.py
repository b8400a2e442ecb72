"""This module makes the rules of one instance from a call's keywords and from what its file
declares."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.checks import finite_number, one_of, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.constraints import OBJECTIVES, Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers import rule_values
from gpu_hdpso.readers.rule_values import Cells, TimeReader
from gpu_hdpso.readers.times import SECONDS_IN

TIME_KEYWORDS = ("windows", "service", "shift", "speed")
RULE_KEYWORDS = ("routes", "objective", *TIME_KEYWORDS, "demand", "capacity", "after")
# A speed is in miles an hour where lengths are in miles, and else in kilometres an hour.
KILOMETRES_IN = {
    "km": 1.0,
    "mi": 1.0,
    "m": 1e-3,
    "cm": 1e-5,
    "mm": 1e-6,
    "ft": 3.048e-4,
    "yd": 9.144e-4,
}


def rule_columns(given: Mapping[str, Any]) -> list[str]:
    """Gives the columns that the keywords name, which a reader must not take for anything else."""
    keywords = (keyword for keyword in rule_values.COLUMN_KEYWORDS if keyword in given)
    return [name for k in keywords for name in rule_values.column_names(k, given[k]) if name]


def settled_by_rules(instances: Sequence[Instance], given: Mapping[str, Any]) -> Sequence[Instance]:
    """Drops the doubts about columns whose rule has now been given, as after an earlier `load`."""
    flags = [f"give --{name} " for name in rule_values.COLUMN_KEYWORDS if name in given]
    if not flags or isinstance(instances, Stack):
        return instances
    return [
        one.with_provenance(
            warnings=tuple(w for w in one.warnings if not any(f in w for f in flags))
        )
        for one in instances
    ]


def with_rules(problem: Problem, given: Mapping[str, Any]) -> tuple[Problem, list[str]]:
    """Each keyword overrules that part of what the file declares. It also gives any doubts."""
    instance, doubts = problem.instance, []
    rules = instance.declared.constraints if instance.declared else Constraints()
    if rules.is_timed and instance.unit in KILOMETRES_IN and not given.keys() & TIME_KEYWORDS:
        rules = replace(rules, windows=None, service=None, shift=None)
        doubts.append(f"The time windows of {instance.name} are not kept; they need --speed.")
    ends = [city for city in (problem.depot, problem.end) if city is not None]
    if "routes" in given:
        rules = replace(rules, routes=whole_number("routes", given["routes"], 1, MAX_CITIES))
    if "objective" in given:
        rules = replace(rules, objective=one_of("objective", given["objective"], OBJECTIVES))
    if "after" in given:
        rules = replace(rules, after=rule_values.precedence_pairs(instance, given["after"]) or None)
    rules = _with_loads(instance, _with_times(instance, rules, given, ends), given, ends)
    routes = rules.routes or (1 if rules.capacity is None else instance.cities)
    rules = replace(rules, routes=min(routes, max(len(problem.stops), 1)))
    rules = replace(rules, objective=rules.objective or _usual_objective(problem, rules))
    if not (rules.named or rules.has_times or rules.demand is not None):
        return problem, doubts
    start = problem.depot if rules.named else problem.start
    return replace(problem, constraints=rules, start=start), [*doubts, *_doubts(problem, rules)]


def _doubts(problem: Problem, rules: Constraints) -> Iterator[str]:
    instance = problem.instance
    if rules.named and problem.open and problem.start is None:
        yield f"Routes leave from the first row, {instance.label(0)}; --start names another."
    for city in {problem.depot, problem.end} - {None}:
        if city is not None and rules.demand_at(city):
            yield f"The demand of {instance.label(city)} is not counted, since routes end there."


def _usual_objective(problem: Problem, rules: Constraints) -> str:
    """With no deadline and no load that needs a second route, one route is always shortest."""
    has_deadline = rules.shift is not None or (
        rules.windows is not None and bool(np.isfinite(rules.windows[:, 1]).any())
    )
    is_loaded = rules.capacity is not None and (
        math.fsum(map(rules.demand_at, problem.stops)) > rules.capacity
    )
    return "total" if rules.routes == 1 or has_deadline or is_loaded else "longest"


def _with_times(
    instance: Instance, rules: Constraints, given: Mapping[str, Any], ends: list[int]
) -> Constraints:
    if not (rules.has_times or given.keys() & TIME_KEYWORDS):
        return rules
    rules = _with_pace(instance, rules, given.get("speed"))
    reader = TimeReader(instance, rules.unit_seconds)
    if "windows" in given:
        opens, closes = reader.moments(*rule_values.window_cells(instance, given["windows"]))
        rules = replace(rules, windows=np.stack([_filled(opens, -1), _filled(closes, 1)], axis=1))
    if "shift" in given:
        if (pair := rule_values.as_pair(given["shift"])) is None:
            raise InputError(
                f"shift must be two times, as in 8:00-17:00, not {shown(given['shift'])}"
            )
        begins, finishes = reader.moments(Cells(list(pair), "shift"))[0]
        rules = replace(rules, shift=(float(_filled(begins, -1)), float(_filled(finishes, 1))))
    if "service" in given:
        cells = rule_values.cells_of(instance, "service", given["service"])
        rules = replace(rules, service=_amounts(instance, reader.durations(cells), cells, ends))
    return replace(rules, has_clock=rules.has_clock or reader.has_clock)


def _with_pace(instance: Instance, rules: Constraints, speed: Any) -> Constraints:
    """With a speed over lengths of a known unit, times are in minutes, unless the file's differ."""
    unit = instance.unit
    if speed is None:
        if unit in KILOMETRES_IN and rules.speed is None:
            per = "miles" if unit == "mi" else "km"
            raise InputError(f"its lengths are in {unit}, so times need --speed, in {per} an hour")
        return replace(rules, unit_seconds=rules.unit_seconds or SECONDS_IN.get(unit or ""))
    if not finite_number("speed", speed) > 0:
        raise InputError(f"speed must be more than 0, not {speed}")
    if unit in SECONDS_IN:
        raise InputError(f"its costs are times already, in {unit}, so it takes no speed")
    if unit not in KILOMETRES_IN:
        return replace(rules, speed=float(speed), pace=1 / speed)
    seconds = rules.unit_seconds or SECONDS_IN["min"]
    pace = KILOMETRES_IN[unit] * SECONDS_IN["h"] / seconds / speed
    return replace(rules, speed=float(speed), pace=pace, unit_seconds=seconds)


def _with_loads(
    instance: Instance, rules: Constraints, given: Mapping[str, Any], ends: list[int]
) -> Constraints:
    if "demand" in given:
        cells = rule_values.cells_of(instance, "demand", given["demand"])
        demand = rule_values.plain_values(instance, cells)
        rules = replace(rules, demand=_amounts(instance, demand, cells, ends))
    if "capacity" in given:
        if finite_number("capacity", given["capacity"]) < 0:
            raise InputError(f"capacity must be 0 or more, not {given['capacity']}")
        rules = replace(rules, capacity=float(given["capacity"]))
    if rules.capacity is not None and rules.demand is None:
        raise InputError("a capacity needs --demand, which may be 1 to count the stops")
    return rules


def _filled(times: Any, sign: int) -> np.ndarray:
    return np.where(np.isnan(times), sign * np.inf, times)


def _amounts(instance: Instance, values: np.ndarray, cells: Cells, ends: list[int]) -> np.ndarray:
    """An empty cell is 0. So are the ends of the routes, if one value was given for all."""
    for row in np.flatnonzero((values < 0) | np.isinf(values))[:1].tolist():
        raise InputError(
            f"{cells.name} of {instance.label(row)} must be 0 or more, not {values[row]:g}"
        )
    values = np.nan_to_num(values)
    values[ends if cells.is_shared else []] = 0
    return values
