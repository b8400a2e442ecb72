"""Routes as a problem has judged them."""

from dataclasses import dataclass, field

from gpu_hdpso.problem.schedule import Schedule, Violation


@dataclass(frozen=True)
class Solution:
    """Routes, with their value and what they break. `Problem.evaluate` makes one.

    Attributes:
        routes: The row numbers of each route that is used, from its start. A closed one does not
            repeat that at the end.
        value: The objective, with the prizes that are lost. It is infinite unless the solution is
            `feasible`.
        length: Of all routes. It is infinite if there are `forbidden_arcs`.
        schedules: With rules, each route's load, and each stop's arrival and wait.
        violations: The rules that it breaks.
        vehicles: The number of each route's vehicle, from 0 in the order given.
        unserved: The rows of the stops that are on no route.
    """

    routes: list[list[int]] = field(repr=False)
    value: float
    length: float
    route_lengths: list[float] = field(repr=False)
    schedules: tuple[Schedule, ...] = field(default=(), repr=False)
    violations: tuple[Violation, ...] = ()
    forbidden_arcs: tuple[tuple[int, int], ...] = ()
    vehicles: list[int] = field(default_factory=list, repr=False)
    unserved: list[int] = field(default_factory=list)

    @property
    def departures(self) -> list[float | None]:
        """When each route leaves its start, if there are rules."""
        return [schedule.departure for schedule in self.schedules]

    @property
    def feasible(self) -> bool:
        """Whether it keeps all rules, with no forbidden arc."""
        return not (self.violations or self.forbidden_arcs)
