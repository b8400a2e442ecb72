"""The assignment problem on a sparse graph, solved and repaired by shortest augmenting paths.

Each city is assigned a successor. With a dual for leaving and one for entering each city taken off,
no arc has a negative cost, and an assigned arc costs nothing.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

Arc = tuple[int, int]
Neighbours = list[list[tuple[int, int]]]  # for each city: (other city, weight)
NOBODY = -1


class SparseGraph(NamedTuple):
    leaving: Neighbours
    entering: Neighbours


class Restrictions(NamedTuple):
    kept: Container[int]  # cities whose successor may not change
    banned: Container[Arc]


class Ball:
    """The cities that one half of a bidirectional Dijkstra search has reached."""

    def __init__(self, centre: int) -> None:
        self.distance = {centre: 0}
        self.reached_from: dict[int, int] = {}
        self.settled: set[int] = set()
        self.queue = [(0, centre)]

    def reach(self, city: int, distance: int, origin: int) -> None:
        if city not in self.distance or distance < self.distance[city]:
            self.distance[city] = distance
            self.reached_from[city] = origin
            heappush(self.queue, (distance, city))

    def path_to_centre(self, city: int) -> list[int]:
        """List the cities on the way, without the centre."""
        path = []
        while city in self.reached_from:
            path.append(city)
            city = self.reached_from[city]
        return path


class Rotation(NamedTuple):
    """A change of an assignment, in which each of `cities` takes the successor of the next."""

    cost: int
    cities: list[int]
    forward: Ball
    backward: Ball


@dataclass
class Assignment:
    graph: SparseGraph
    successor: list[int]
    predecessor: list[int]
    leaving_dual: list[int]
    entering_dual: list[int]

    @classmethod
    def cheapest(cls, graph: SparseGraph) -> Assignment:
        """The graph must hold some assignment."""
        cities = len(graph.leaving)
        assignment = cls(graph, [NOBODY] * cities, [NOBODY] * cities, [0] * cities, [0] * cities)
        for city in range(cities):
            assignment._assign(city)
        return assignment

    def _assign(self, first: int) -> None:
        """Give a city a successor, along the shortest path to a city that nobody enters."""
        queue: list[tuple[int, int, int, int]] = []
        distances: dict[int, int] = {}
        entered_from = {}
        displaced = first
        distance = 0
        while displaced != NOBODY:
            base = distance - self.leaving_dual[displaced]
            for to, weight in self.graph.leaving[displaced]:
                # Among equally near cities, one that nobody enters comes first.
                onward = base + weight - self.entering_dual[to]
                heappush(queue, (onward, self.predecessor[to], to, displaced))
            while queue[0][2] in distances:
                heappop(queue)
            distance, displaced, entered, origin = heappop(queue)
            distances[entered] = distance
            entered_from[entered] = origin

        self.leaving_dual[first] += distance
        for city, own in distances.items():
            self.entering_dual[city] -= distance - own
            if city != entered:
                self.leaving_dual[self.predecessor[city]] += distance - own
        while entered != NOBODY:
            origin = entered_from[entered]
            self.predecessor[entered] = origin
            self.successor[origin], entered = entered, self.successor[origin]

    def cheapest_rotation(
        self, first: int, allowed: Restrictions, limit: float
    ) -> tuple[Rotation | None, int]:
        """Give `first` another successor, at a cost under `limit`. Also count the search's steps.

        In the graph that is searched, an arc leads from a city to the one whose successor it takes.
        """
        forward = Ball(first)
        backward = Ball(first)
        meeting = None
        steps = 0
        while forward.queue and backward.queue:
            if forward.queue[0][0] + backward.queue[0][0] >= limit:
                break
            is_forward = len(forward.settled) <= len(backward.settled)
            ball, opposite = (forward, backward) if is_forward else (backward, forward)
            distance, city = heappop(ball.queue)
            steps += 1
            if city in ball.settled:
                continue
            ball.settled.add(city)
            for other, cost in self._links(city, is_forward, allowed, limit - distance):
                ball.reach(other, distance + cost, city)
                if other not in opposite.distance:
                    continue
                total = distance + cost + opposite.distance[other]
                if total < limit:
                    limit = total
                    meeting = (city, other) if is_forward else (other, city)
        if meeting is None:
            return None, steps
        outward = forward.path_to_centre(meeting[0])[::-1]
        cities = [first, *outward, *backward.path_to_centre(meeting[1])]
        return Rotation(int(limit), cities, forward, backward), steps

    def _links(
        self, city: int, is_forward: bool, allowed: Restrictions, limit: float
    ) -> list[tuple[int, int]]:
        """List the cities whose successors it can take, or that can take its own, with the cost."""
        links = []
        if is_forward:
            own_dual = self.leaving_dual[city]
            for to, weight in self.graph.leaving[city]:
                cost = weight - own_dual - self.entering_dual[to]
                if cost < limit and (city, to) not in allowed.banned:
                    links.append((self.predecessor[to], cost))
        else:
            to = self.successor[city]
            own_dual = self.entering_dual[to]
            for origin, weight in self.graph.entering[to]:
                cost = weight - own_dual - self.leaving_dual[origin]
                if cost < limit and (origin, to) not in allowed.banned:
                    links.append((origin, cost))
        return [link for link in links if link[0] != city and link[0] not in allowed.kept]

    def successors_after(self, rotation: Rotation) -> list[int]:
        successor = self.successor.copy()
        cities = rotation.cities
        for city, following in zip(cities, cities[1:] + cities[:1], strict=True):
            successor[city] = self.successor[following]
        return successor

    def after(self, rotation: Rotation) -> Assignment:
        """Make the rotation on a copy. Each ball moves its cities' duals by its radius at most."""
        successor = self.successors_after(rotation)
        predecessor = self.predecessor.copy()
        for city in rotation.cities:
            predecessor[successor[city]] = city
        leaving_dual = self.leaving_dual.copy()
        entering_dual = self.entering_dual.copy()
        first = rotation.cities[0]
        unsettled = [distance for distance, _ in rotation.forward.queue[:1]]
        forward_radius = min([rotation.cost, *unsettled])
        for city in rotation.forward.settled:
            step = max(forward_radius - rotation.forward.distance[city], 0)
            leaving_dual[city] += step
            if city != first:
                entering_dual[self.successor[city]] -= step
        for city in rotation.backward.settled:
            step = max(rotation.cost - forward_radius - rotation.backward.distance[city], 0)
            entering_dual[self.successor[city]] += step
            if city != first:
                leaving_dual[city] -= step
        return Assignment(self.graph, successor, predecessor, leaving_dual, entering_dual)
