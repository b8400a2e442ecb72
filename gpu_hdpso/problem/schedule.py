"""Follow routes stop by stop, for their lengths, times and loads, and the rules that they break."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance, exact_sum

TOLERANCE = 1e-10  # of a limit, for what adding up floats loses
NO_ROUTE = -1


class Schedule(NamedTuple):
    """One route. Each list has an entry for every stop, and the start comes first.

    Attributes:
        stops: The row numbers.
        load: The sum of the demands, or None if there are none.
        arrivals: When each stop is reached. At the start it is when the day begins.
        waits: The time from each arrival until the window opens.
        ends: When the route is back at the start, or else has served its last stop.
    """

    stops: list[int]
    length: float
    load: float | None
    arrivals: list[float]
    waits: list[float]
    ends: float


class Violation(NamedTuple):
    """One broken rule.

    Attributes:
        rule: "late" at a stop, "overtime" at the end of a route, "overloaded" from a stop on, or
            "order" for a stop that comes too early or on another route. `Problem.evaluate` also
            finds stops that are "missing" or "repeated", a wrong "start" or "end", too many
            "vehicles", a lacking "fixed_edge", and a stop among those of another "group".
        route: The route's index, or -1 if it concerns none.
        city: The stop's row number.
        amount: By how much. For "order", "fixed_edge" and "group" it is the other stop's row.
    """

    rule: str
    route: int
    city: int
    amount: float


def schedule_of(
    instance: Instance, rules: Constraints, stops: list[int], is_open: bool, end: int | None
) -> Schedule:
    path = stops if is_open else stops + stops[:1]
    legs = instance.distances(path[:-1], path[1:]).tolist() if path[1:] else []
    now = rules.working_day(stops[0])[0]
    arrivals = []
    waits = []
    for place, city in enumerate(stops):
        arrivals.append(now)
        waits.append(max(rules.window(city)[0] - now, 0.0) if now < math.inf else 0.0)
        now += waits[-1] + rules.service_at(city) + (rules.pace or 1) * sum(legs[place : place + 1])
    served = [city for city in stops[1:] if city != end]
    load = None if rules.demand is None else math.fsum(map(rules.demand_at, served))
    return Schedule(stops, exact_sum(legs), load, arrivals, waits, now)


def violations_in(
    schedules: Sequence[Schedule], rules: Constraints, end: int | None
) -> Iterator[Violation]:
    places: dict[int, tuple[int, int]] = {}
    for index, route in enumerate(schedules):
        load = 0.0
        closes = rules.working_day(route.stops[0])[1]
        for place, (city, arrival) in enumerate(zip(route.stops, route.arrivals, strict=True)):
            if place and (late := _excess(arrival, rules.window(city)[1])):
                yield Violation("late", index, city, late)
            if place and city != end:
                places[city] = (index, place)
                demand = rules.demand_at(city)
                load += demand
                if demand and (overload := _excess(load, rules.capacity)):
                    yield Violation("overloaded", index, city, overload)
        if overtime := _excess(route.ends, closes):
            yield Violation("overtime", index, route.stops[-1], overtime)
    for earlier, later in rules.after or ():
        if {earlier, later} <= places.keys():
            (first_route, first_place), (index, place) = places[earlier], places[later]
            if first_route != index or first_place > place:
                yield Violation("order", index, later, earlier)


def violation_text(violation: Violation, instance: Instance, rules: Constraints | None) -> str:
    rules = rules or Constraints()
    stop = instance.label(violation.city)
    route = f"route {violation.route + 1}"
    amount = violation.amount
    match violation.rule:
        case "overtime":
            return f"{route} ends {rules.duration_text(amount)} late"
        case "late":
            return f"{stop} is reached {rules.duration_text(amount)} late"
        case "overloaded":
            return f"{stop} takes {route} to {amount:.6g} over its capacity"
        case "missing":
            return f"{stop} is on no route"
        case "repeated":
            return f"{route} visits {stop} once more"
        case "start":
            return f"{route} begins at {stop}, and not at the start"
        case "end":
            return f"{route} finishes at {stop}, and not at the end"
        case "vehicles":
            return f"there is no vehicle for {route}{' or later ones' if amount > 1 else ''}"
        case "fixed_edge":
            return f"the fixed edge from {stop} to {instance.label(int(amount))} is not used"
        case "group":
            return f"{stop} is on {route} with {instance.label(int(amount))}, of another group"
    return f"{stop} does not follow {instance.label(int(amount))}"


def _excess(value: float, limit: float | None) -> float:
    is_over = limit is not None and value > limit + TOLERANCE * abs(limit)
    return value - limit if limit is not None and is_over else 0.0
