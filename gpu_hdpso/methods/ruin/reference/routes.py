"""Keep a particle's routes as plain lists. Everything about one is worked out anew after a change,
which checks the kernels' updates and their undoing."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

from gpu_hdpso.methods.ruin.reference.segments import Cooling, Job, Price, Segment

Visit = tuple[int, int]  # a stop and its mode


class Route:
    """One vehicle's stops, which never change. Gap i is the leg before stop i."""

    def __init__(self, job: Job, kind: int, visits: list[Visit]) -> None:
        self.job = job
        self.kind = kind
        self.visits = visits
        self.stops = [stop for stop, _ in visits]
        self.own = job.kinds[kind]
        self.cities = [self.own.vehicle.start, *self.stops, self.own.vehicle.end]

    @cached_property
    def legs(self) -> list[int]:
        return [self.job.length(a, b) for a, b in pairwise(self.cities)]

    @cached_property
    def heads(self) -> list[Segment]:
        heads = [self.own.leaving]
        for visit, leg in zip(self.visits, self.legs, strict=False):
            heads.append(self.own.joined(heads[-1], leg, self.own.visit(*visit)))
        return heads

    @cached_property
    def tails(self) -> list[Segment]:
        tails = [self.own.arriving]
        for visit, leg in zip(self.visits[::-1], self.legs[::-1], strict=False):
            tails.append(self.own.joined(self.own.visit(*visit), leg, tails[-1]))
        return tails[::-1]

    @cached_property
    def whole(self) -> Segment:
        return self.own.joined(self.heads[-1], self.legs[-1], self.own.arriving)

    @cached_property
    def price(self) -> Price:
        return self.own.price(self.whole) if self.visits else Price()


class Routes:
    def __init__(self, job: Job, original: Routes | None = None) -> None:
        self.job = job
        self.routes: dict[int, Route] = dict(original.routes) if original else {}  # those in use
        self.route_of: dict[int, int] = dict(original.route_of) if original else {}
        self.unserved: set[int] = set(original.unserved) if original else set()
        self.changed: list[int] = []  # the routes, in the order of their first changes
        self.queue: dict[int, None] = {}  # the nodes at which exchanges begin

    def depot_of(self, route: int) -> int:
        return self.job.cities + route

    def number_of(self, node: int) -> int | None:
        """Give the route of a stop or a depot, if that is in use."""
        route = node - self.job.cities
        return route if route in self.routes else self.route_of.get(node)

    def place(self, node: int) -> tuple[Route, int]:
        """Give a node's route, and the gap that follows it."""
        if node >= self.job.cities:
            return self.routes[node - self.job.cities], 0
        route = self.routes[self.route_of[node]]
        return route, route.stops.index(node) + 1

    def node_before(self, number: int, gap: int) -> int:
        return self.routes[number].stops[gap - 1] if gap else self.depot_of(number)

    def previous(self, node: int) -> int:
        route, gap = self.place(node)
        return self.node_before(self.route_of[route.stops[0]], gap - 1 if gap else len(route.stops))

    def replace(self, number: int, kind: int, visits: list[Visit], *relinked: int) -> None:
        for stop in self.routes.pop(number).stops if number in self.routes else ():
            del self.route_of[stop]
        if visits:
            self.routes[number] = Route(self.job, kind, visits)
            self.route_of.update((stop, number) for stop, _ in visits)
        if number not in self.changed:
            self.changed.append(number)
        self.queue.update(dict.fromkeys(relinked))

    def remove(self, number: int, first: int, end: int) -> list[int]:
        route = self.routes[number]
        visits = route.visits[:first] + route.visits[end:]
        self.replace(number, route.kind, visits, self.node_before(number, first))
        return route.stops[first:end]

    def insert(self, visit: Visit, after: int) -> None:
        route, gap = self.place(after)
        visits = [*route.visits[:gap], visit, *route.visits[gap:]]
        self.replace(self.route_of[route.stops[0]], route.kind, visits, after, visit[0])

    def open(self, visit: Visit, kind: int) -> None:
        number = self.first_empty
        self.replace(number, kind, [visit], self.depot_of(number), visit[0])

    def change_vehicle(self, number: int, kind: int) -> None:
        route = self.routes[number]
        self.replace(number, kind, route.visits, self.depot_of(number), route.stops[-1])

    def is_spare(self, kind: int) -> bool:
        used = sum(route.kind == kind for route in self.routes.values())
        return used < self.job.vehicles[kind].count

    @property
    def first_empty(self) -> int:
        return next(number for number in range(len(self.routes) + 1) if number not in self.routes)

    @property
    def used_end(self) -> int:
        return max(self.routes, default=-1) + 1

    @property
    def price(self) -> Price:
        return Price(*map(sum, zip(*(route.price for route in self.routes.values()), strict=True)))

    def _left_out(self, field: str) -> int:
        return sum(getattr(self.job.city_data[stop], field) for stop in self.unserved)

    def energy(self, cooling: Cooling) -> float:
        energy = cooling.weighed(self.price) + cooling.boost * self._left_out("absence")
        for number in sorted(self.routes) if self.job.is_balanced else ():
            energy += cooling.imbalance(self.routes[number].price.length)
        return energy

    @property
    def score(self) -> tuple[int, int, int, int]:
        price = self.price
        longest = max((route.price.cost for route in self.routes.values()), default=0)
        cost = (longest if self.job.is_balanced else price.cost) + self._left_out("prize")
        return price.lateness + price.overload, self._left_out("priority"), cost, price.length

    def plan(self) -> list[int]:
        """Give each node's next, and then each route's kind."""
        nexts = list(range(self.job.cities + self.job.routes))
        kinds = [0] * self.job.routes
        for number, route in self.routes.items():
            depot = self.depot_of(number)
            for node, following in pairwise([depot, *route.stops, depot]):
                nexts[node] = following
            kinds[number] = route.kind
        return nexts + kinds
