"""Keep a particle's routes as plain lists. Everything about one is worked out anew after a change,
which checks the kernels' updates and their journal."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.plan import RuinPlan


class Graph:
    """An instance's tables, by node: a depot for each route, and then the stops."""

    def __init__(self, plan: RuinPlan) -> None:
        self.plan = plan
        self.routes = plan.routes
        self.nodes = plan.cities
        self.city_of = [0] * self.routes + list(range(1, len(plan.rows)))
        self.costs = plan.tables.costs[0].tolist()
        tables = plan.tables
        self.opens, self.closes, self.service, self.demand = (
            column[self.city_of].tolist() for column in tables.city_data[0].T
        )
        self.neighbours = (tables.neighbours[0, self.city_of] + self.routes - 1).tolist()
        self.sort_keys = tables.sort_keys[0][:, self.city_of].tolist()
        self.is_timed = plan.constraints.is_timed
        self.is_balanced = plan.constraints.is_balanced
        self.has_precedence = plan.follows is not None

    def cost(self, a: int, b: int) -> int:
        return self.costs[self.city_of[a]][self.city_of[b]]

    def follows(self, later: int, earlier: int) -> bool:
        assert self.plan.follows is not None
        return bool(self.plan.follows[self.city_of[later], self.city_of[earlier]])

    def partner(self, node: int) -> int:
        assert self.plan.partners is not None
        return int(self.plan.partners[self.city_of[node]]) + self.routes - 1


class Route(NamedTuple):
    nodes: list[int]  # its depot is the first and the last
    legs: list[int]
    leaves: list[int]
    latest: list[int]
    warp: int
    load: int

    @classmethod
    def through(cls, graph: Graph, nodes: list[int]) -> Route:
        legs = [graph.cost(a, b) for a, b in pairwise(nodes)]
        leaves = [graph.opens[0] + graph.service[0]]
        latest = [graph.closes[0]]
        warp = 0
        for node, leg in zip(nodes[1:], legs, strict=True) if graph.is_timed else ():
            late = max(leaves[-1] + leg - graph.closes[node], 0)
            leaves.append(max(leaves[-1] + leg - late, graph.opens[node]) + graph.service[node])
            warp += late if len(nodes) > 2 else 0
        for node, leg in zip(nodes[-2::-1], legs[::-1], strict=True) if graph.is_timed else ():
            in_time = latest[-1] - leg - graph.service[node]
            latest.append(max(min(in_time, graph.closes[node]), graph.opens[node]))
        return cls(nodes, legs, leaves, latest[::-1], warp, sum(graph.demand[n] for n in nodes))

    @property
    def length(self) -> int:
        return sum(self.legs)


@dataclass
class Cooling:
    temperature: int = 0
    warp_penalty: int = RUIN.FIRST_PENALTY
    load_penalty: int = RUIN.FIRST_PENALTY
    goal: int = 0
    steepness: float = 0.0

    def imbalance(self, length: int) -> int:
        excess = float(max(length - self.goal, 0))
        return int(min(self.steepness * excess * excess, 2.0**48))


class Routes:
    def __init__(self, graph: Graph, original: Routes | None = None) -> None:
        self.graph = graph
        empty = (Route.through(graph, [depot, depot]) for depot in range(graph.routes))
        self.routes: list[Route] = list(original.routes if original else empty)
        self.route_of: dict[int, int] = (
            dict(original.route_of) if original else {depot: depot for depot in range(graph.routes)}
        )
        self.changed: dict[int, None] = {}  # the nodes, in the order of the kernels' journal

    def place(self, node: int) -> tuple[Route, int]:
        route = self.routes[self.route_of[node]]
        return route, route.nodes.index(node)

    def next(self, node: int) -> int:
        route, place = self.place(node)
        return route.nodes[place + 1]

    def previous(self, node: int) -> int:
        route, place = self.place(node)
        return route.nodes[place - 1 if place else -2]

    def leg(self, node: int) -> int:
        return self.graph.cost(node, self.next(node))

    def replace(self, nodes: list[int], *changed: int) -> None:
        self.routes[nodes[0]] = Route.through(self.graph, nodes)
        self.changed.update(dict.fromkeys(changed))

    def remove(self, stop: int) -> None:
        route, place = self.place(stop)
        nodes = route.nodes[:place] + route.nodes[place + 1 :]
        self.replace(nodes, stop, nodes[place], nodes[place - 1], self.route_of.pop(stop))

    def insert(self, stop: int, after: int) -> None:
        route, place = self.place(after)
        nodes = route.nodes
        self.route_of[stop] = route.nodes[0]
        longer = [*nodes[: place + 1], stop, *nodes[place + 1 :]]
        self.replace(longer, stop, after, nodes[0], nodes[place + 1])

    @property
    def first_empty(self) -> int:
        return next((one.nodes[0] for one in self.routes if len(one.nodes) == 2), len(self.routes))

    @property
    def length(self) -> int:
        return sum(route.length for route in self.routes)

    @property
    def warp(self) -> int:
        return sum(route.warp for route in self.routes)

    @property
    def overload(self) -> int:
        return sum(max(route.load - self.graph.plan.load_limit, 0) for route in self.routes)

    @property
    def forbidden_cost(self) -> int:
        return RUIN.FORBIDDEN_COST * sum(one.legs.count(RUIN.FORBIDDEN_COST) for one in self.routes)

    def energy(self, cooling: Cooling) -> int:
        length = self.length + sum(cooling.imbalance(route.length) for route in self.routes)
        faults = cooling.warp_penalty * min(self.warp, 2**40) + cooling.load_penalty * self.overload
        return (min(length, 2**52) << RUIN.PRICE_BITS) + faults

    @property
    def score(self) -> int:
        if faults := self.warp + self.overload + self.forbidden_cost:
            return RUIN.BROKEN + faults
        return max(route.length for route in self.routes) if self.graph.is_balanced else self.length

    def nexts(self) -> list[int]:
        following = {a: b for route in self.routes for a, b in pairwise(route.nodes)}
        return [following[node] for node in range(self.graph.nodes)]
