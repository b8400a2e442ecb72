"""Convert between a problem as it is stated and the flat form that results store."""

from functools import lru_cache
from typing import Any

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.pace import pace_of
from gpu_hdpso.problem.rules.visits import Ends
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.vehicle import Vehicle


def flat_form(
    instance: Instance,
    stops: Stops,
    vehicle: Vehicle,
    routes: int,
    objective: str,
    time_unit_seconds: float | None,
    has_clock: bool,
) -> Constraints | None:
    """Give None for one route with no rule."""
    rules = (vehicle.capacity, vehicle.shift, vehicle.speed, *vars(stops).values())
    if routes == 1 and all(rule is None for rule in rules):
        return None
    return Constraints(
        routes=routes,
        objective=objective,
        windows=stops.windows,
        service=stops.service,
        shift=vehicle.shift,  # type: ignore[arg-type]
        pace=pace_of(instance, vehicle.speed, time_unit_seconds),
        demand=stops.demand,
        capacity=vehicle.capacity,
        after=stops.after,
        speed=vehicle.speed,
        unit_seconds=time_unit_seconds,
        has_clock=has_clock,
    )


@lru_cache(64)
def stated_form(ends: Ends, constraints: Constraints | None) -> dict[str, Any]:
    """Give the fields of a Problem beside its instance."""
    rules = constraints or Constraints()
    stops = Stops(
        windows=rules.windows, service=rules.service, demand=rules.demand, after=rules.after
    )
    vehicle = Vehicle(
        start=ends.start,
        end=ends.end if ends.open else "start",
        count=rules.routes or 1,
        capacity=rules.capacity,
        shift=rules.shift,
        speed=rules.speed,
    )
    return {
        "stops": stops,
        "vehicles": (vehicle,),
        "objective": rules.objective or "total",
        "time_unit_seconds": rules.unit_seconds,
        "has_clock": rules.has_clock,
    }
