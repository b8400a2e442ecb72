"""Convert between a problem as it is stated and the flat form that results store."""

from functools import lru_cache
from typing import Any

from gpu_hdpso.problem.constraints import ARRAYS, NO_CONSTRAINTS, Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.pace import pace_of
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.vehicle import Vehicle, is_plain

STOP_RULES = (*ARRAYS, "shipments", "skills", "after")  # named alike in Stops and Constraints


def flat_form(
    instance: Instance, stops: Stops, vehicles: tuple[Vehicle, ...], **others: Any
) -> Constraints | None:
    """Give None for one route with no rule. `others` are the remaining fields of Constraints."""
    first = vehicles[0]
    if not is_plain(vehicles):
        others["vehicles"] = vehicles
    elif first.given.keys() & {"capacity", "shift", "speed"}:
        others |= {"capacity": first.capacity, "shift": first.shift, "speed": first.speed}
        others["pace"] = pace_of(instance, first.speed, others["unit_seconds"])
    elif all(rule is None for rule in vars(stops).values()):
        is_length = others["objective"] in ("total", "longest")
        if others["routes"] == 1 and is_length and not others["drop"]:
            return None
    return Constraints(**{name: getattr(stops, name) for name in STOP_RULES}, **others)


def stated_form(ends: Ends, constraints: Constraints | None) -> dict[str, Any]:
    """Give the fields of a Problem beside its instance."""
    rules = constraints or NO_CONSTRAINTS
    return {
        "stops": stops_of(rules),
        "vehicles": vehicles_of(ends, rules),
        "objective": rules.objective or "total",
        "drop": rules.drop,
        "time_unit_seconds": rules.unit_seconds,
        "has_clock": rules.has_clock,
    }


def stops_of(rules: Constraints) -> Stops:
    """Their values were checked when the problem was first made."""
    stops = object.__new__(Stops)
    vars(stops).update({name: getattr(rules, name) for name in STOP_RULES}, group=None)
    return stops


def vehicles_of(ends: Ends, rules: Constraints) -> tuple[Vehicle, ...]:
    return rules.vehicles or _alike(
        ends, rules.routes or 1, rules.capacity, rules.shift, rules.speed
    )


@lru_cache(64, typed=True)
def _alike(ends: Ends, count: int, capacity: Any, shift: Any, speed: Any) -> tuple[Vehicle, ...]:
    end: Any = ends.end if ends.open else "start"
    return (
        Vehicle(
            start=ends.start, end=end, count=count, capacity=capacity, shift=shift, speed=speed
        ),
    )
