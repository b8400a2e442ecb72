"""This module says what is to be solved: an instance and what is asked of it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.contradictions import contradictions
from gpu_hdpso.problem.instance import Instance, checked_tours, exact_sum, float_array
from gpu_hdpso.problem.paths import places_between
from gpu_hdpso.problem.route import Route
from gpu_hdpso.problem.schedule import Schedule, Violation, schedule_of, violations_in
from gpu_hdpso.problem.stack import Stack, followers


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that checks or measures a tour asks the problem, so a new rule is added here.

    A stack of instances is one problem too, since its members differ only in their numbers. The
    methods that take a single tour are then about the stack's model.
    """

    instances: Instance | Stack
    open: bool = False
    start: int | None = None
    end: int | None = None
    constraints: Constraints | None = None

    @classmethod
    def asked(cls, instance: Instance, open: bool, start: int | None, end: int | None) -> Problem:
        """Naming an end asks for an open route, unless it is the start again."""
        if not open and end == start:
            return cls(instance, False, start)
        return cls(instance, open or end is not None, start, end)

    @property
    def instance(self) -> Instance:
        return self.instances.model if isinstance(self.instances, Stack) else self.instances

    @cached_property
    def stack(self) -> Stack:
        return self.instances if isinstance(self.instances, Stack) else Stack.of([self.instances])

    def only(self, member: int) -> Problem:
        return replace(self, instances=self.stack[member])

    @property
    def revisits(self) -> bool:
        """Says whether a route may pass through a place again."""
        return self.instance.network.revisits

    @property
    def nodes(self) -> int:
        """Gives the size of its cycle, which includes an open route's dummy city."""
        return self.instance.cities + self.open

    @property
    def has_rules(self) -> bool:
        """Says whether more is asked than one shortest route."""
        return bool(self.constraints and self.constraints.named)

    @property
    def depot(self) -> int:
        """This is the row from which routes leave, unless an open route may begin anywhere."""
        return self.start or 0

    @cached_property
    def stops(self) -> list[int]:
        """These are the rows that are neither the depot nor a fixed end."""
        return [row for row in range(self.instance.cities) if row not in (self.depot, self.end)]

    @property
    def most_routes(self) -> int:
        return (self.constraints and self.constraints.routes) or 1

    def routes_through(self, stops_by_route: Iterable[list[int]]) -> list[list[int]]:
        """Gives each route that is used its start, and its end if that is fixed."""
        end = [self.end] if self.end not in (None, self.depot) else []
        used = [stops for stops in stops_by_route if stops] or [[]]
        return [[self.depot, *stops, *end] for stops in used]  # type: ignore[list-item]

    def tour_of(self, routes: list[list[int]]) -> list[int]:
        """Strings routes together, so that each row comes once."""
        stops = [row for route in routes for row in route[1:] if row != self.end]
        return self.routes_through([stops])[0] if len(routes) > 1 else routes[0]

    def schedules(self, routes: Iterable[list[int]]) -> tuple[Schedule, ...]:
        rules = self.constraints or Constraints()
        return tuple(schedule_of(self.instance, rules, one, self.open, self.end) for one in routes)

    def violations(self, schedules: Sequence[Schedule]) -> tuple[Violation, ...]:
        return tuple(violations_in(schedules, self.constraints or Constraints(), self.end))

    def route(self, directed: bool | None = None) -> Route:
        """Restates it as a cycle with locked edges, which is what searches and bounds work on."""
        return Route.of(self.instance, self.open, self.start, self.end, directed)

    def check(self) -> None:
        """Refuses a problem that plainly has no solution."""
        instance = self.instance
        if instance.network.dead_end and not self.open and self.most_routes == 1:
            raise InputError(
                f"{instance.name} has no closed tour, since {instance.network.dead_end}; "
                "an --open route may exist"
            )
        if instance.fixed_edges or self.open:
            self.route()
        if self.constraints and self.has_rules:
            for cause in contradictions(instance, self.constraints, self.depot, self.end):
                raise InputError(cause)

    def permutation(self, tour: ArrayLike) -> list[int]:
        """Returns the tour as row numbers, and refuses it unless it has each city once."""
        return self.permutations(float_array(tour, "a tour")[None])[0].tolist()

    def permutations(self, tours: np.ndarray) -> np.ndarray:
        """Does the same for rows of tours. They may repeat their first city at the end, as many
        programs write a closed tour."""
        cities = self.instance.cities
        if tours.shape[1:] == (cities + 1,) and (tours[:, 0] == tours[:, -1]).all():
            tours = tours[:, :-1]
        return checked_tours(tours, cities)

    def broken_rule(self, tour: list[int]) -> str | None:
        """Says which of the ends and the fixed edges a permutation fails to keep, if any."""
        ends = (("start", self.start, tour[0]), ("end", self.end, tour[-1])) if self.open else ()
        for word, wanted, found in ends:
            if wanted not in (None, found):
                return f"its route must {word} at row {wanted}, not {found}"
        arcs = set(self.arcs(tour)) if self.instance.fixed_edges else set()
        for a, b in self.instance.fixed_edges:
            if (a, b) not in arcs and not (self.instance.symmetric and (b, a) in arcs):
                return f"its tour lacks the fixed edge from row {a} to row {b}"
        return None

    def mended_cycles(self, tour: ArrayLike, route: Route) -> np.ndarray:
        """Gives each member the cycle that is nearest to a user's tour and keeps the rules."""
        order, members = np.array(tour), np.arange(len(self.stack))[:, None]
        closed_legs = self.stack.distances(order, followers(order), members)
        return np.stack([route.to_cycle(order, legs) for legs in closed_legs])

    def path(self, tour: list[int]) -> list[int]:
        """Gives the stops in order, and on a closed tour the first again."""
        return tour if self.open else tour + tour[:1]

    def arcs(self, tour: list[int]) -> list[tuple[int, int]]:
        return list(zip(tour, self.path(tour)[1:], strict=False))

    def walk(self, tour: list[int]) -> list[int] | None:
        """Gives every place that is passed, as a row or as a street network's own node. It is None
        if places are not revisited."""
        if not self.revisits:
            return None
        instance, walk = self.instance, tour[:1]
        if roads := instance.network.roads:
            return [
                roads.keys[node] for node in roads.nodes_along(self.path(tour), instance.numbers)
            ]
        fixed = set(instance.fixed_edges)
        if instance.symmetric:
            fixed |= {(b, a) for a, b in fixed}
        for a, b in self.arcs(tour):
            walk += [b] if (a, b) in fixed else [*places_between(instance, a, b), b]
        return walk

    def legs(self, tour: ArrayLike) -> np.ndarray:
        return self.instance.legs(tour, self.open)

    def length(self, tour: ArrayLike) -> float:
        """A tour that uses a forbidden arc is infinitely long."""
        return self.instance.tour_length(tour, self.open)

    def total_length(self, routes: Iterable[list[int]]) -> float:
        paths = [self.path(route) for route in routes]
        legs = (self.instance.distances(one, one[1:] + one[-1:]) for one in paths)
        return exact_sum(np.concatenate(list(legs)).tolist())

    def lengths(self, tours: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Measures many tours at once, each on its own member of the stack."""
        legs = self.stack.distances(tours, followers(tours), members[:, None])
        return np.array([exact_sum(row.data) for row in (legs[:, :-1] if self.open else legs)])

    def forbidden_arcs(self, tour: list[int]) -> tuple[tuple[int, int], ...]:
        arcs = self.arcs(tour)
        legs = self.instance.distances(*np.array(arcs, int).reshape(-1, 2).T)
        return tuple(arcs[leg] for leg in np.flatnonzero(np.isinf(legs)))
