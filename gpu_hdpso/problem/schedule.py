"""What a route does at each stop, and the rules that it breaks."""

from collections.abc import Sequence
from typing import NamedTuple

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import Load

NO_ROUTE = -1


class _ScheduleTuple(NamedTuple):
    stops: list[int]
    length: float
    load: Load | None
    arrivals: list[float]
    waits: list[float]
    ends: float


class Schedule(_ScheduleTuple):
    """One route. Each list has an entry for every row of it, and the start comes first. It unpacks
    into its first six attributes.

    Attributes:
        stops: The row numbers.
        load: The sum of the demands, or None if there are none. It is a tuple for several
            dimensions.
        arrivals: When each stop is reached. At the start it is when the vehicle's day begins.
        waits: The time from each arrival until the window opens.
        ends: When the route is back at the start, or else has served its last stop.
        vehicle: The vehicle's number, from 0.
        departure: When it leaves the start, which is as late as it can without ending later.
        cost: The vehicle's fixed cost, and those of this length and this duration.
        windows: The number of the window that each stop uses, if there are time rules.
        break_after: The place in `stops` after which the break is taken, if it is on the way.
        break_begins: When that is.
    """

    vehicle: int | None = None
    departure: float | None = None
    cost: float | None = None
    windows: Sequence[int] = ()
    break_after: int | None = None
    break_begins: float | None = None

    @property
    def duration(self) -> float:
        """The working time, with waits and the break."""
        return self.ends - self.arrivals[0]


class Violation(NamedTuple):
    """One broken rule.

    Attributes:
        rule: "late" at a stop, "overtime" at the end of a route, "overloaded" from a stop on,
            "order" for a stop that comes too early or on another route, "skills" that the vehicle
            lacks, a route over its "max_length" or "max_duration", a late "break", or a stop that
            is not where it was to be "kept". `Problem.evaluate` also finds stops that are "missing"
            or "repeated", a wrong "start" or "end", too many "vehicles", a lacking "fixed_edge",
            and a stop among those of another "group".
        route: The route's index, or -1 if it concerns none.
        city: The stop's row number.
        amount: By how much. For "order", "fixed_edge" and "group" it is the other stop's row.
    """

    rule: str
    route: int
    city: int
    amount: float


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
        case "max_duration":
            return f"{route} lasts {rules.duration_text(amount)} too long"
        case "max_length":
            return f"{route} is {amount:.6g} over its greatest length"
        case "break":
            return f"the break of {route} begins {rules.duration_text(amount)} late"
        case "skills":
            return f"the vehicle of {route} lacks a skill that {stop} needs"
        case "kept":
            return f"{stop} is not where the kept part of the plan allows it"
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
