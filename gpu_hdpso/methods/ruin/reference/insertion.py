"""Find the cheapest insertion of one stop, as kernels/ruin/insertion.cuh does."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.routes import Route, Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling, Segment, excess

NO_PRICE = 2.0**1000
BLINK_PRICE = 2.0**200


class Offer(NamedTuple):
    price: float = NO_PRICE
    place: int = -1  # a node, or NEW_ROUTE plus the kind
    kind: int = 0
    mode: int = 0
    is_faulty: bool = True


def noise_of(word: int, item: int) -> int:
    return (word + item) * 2654435761 * (2 * item + 1) % 2**32


class Insertion:
    def __init__(self, routes: Routes, cooling: Cooling, stop: int, word: int) -> None:
        self.routes = routes
        self.job = routes.job
        self.cooling = cooling
        self.stop = stop
        self.word = word
        self.city = self.job.city_data[stop]
        is_pair = self.job.city_data[self.city.partner].partner == stop
        self.delivery = self.city.partner if self.city.leader == stop and is_pair else None
        self.best = Offer()
        self.only_mode = None
        if self._blinks(word):
            self.only_mode = (word << RUIN.BLINK_BITS) % 2**32 * 2 * self.city.windows >> 32

    def _blinks(self, noise: int) -> bool:
        bits = RUIN.SMALL_BLINK_BITS if self.job.stops <= RUIN.FEW_STOPS else RUIN.BLINK_BITS
        return not noise >> (32 - bits)

    def search(self, may_scan: bool) -> Offer:
        job = self.job
        routes = self.routes
        if (number := self._partners_route()) is not None:
            self._price_places(self._in_order(number))
            return self.best
        near = job.neighbours[self.stop]
        nearest = near[: RUIN.NEAREST_PLACES]
        self._price_places(self._beside(nearest))
        for kind in range(len(job.kinds)) if routes.first_empty < job.routes else ():
            self._price_new_route(kind)
        if self._may_gain_beyond(nearest):
            self._price_places(self._beside(near[len(nearest) :]))
        depots = list(map(routes.depot_of, range(routes.used_end)))
        if len(depots) <= RUIN.FEW_DEPOTS and self._may_gain_beyond(nearest):
            self._price_places(self._beside(depot for depot in depots for _ in range(2)))
        if self.best.price >= BLINK_PRICE or (may_scan and self.best.is_faulty):
            first = self.word * job.stops >> 32
            stops = job.stop_cities[first:] + job.stop_cities[:first]
            self._price_places(
                depots + (stops if self.best.place < 0 else stops[: RUIN.MOST_SCANNED])
            )
        return self.best

    def _may_gain_beyond(self, nearest: list[int]) -> bool:
        if not nearest:
            return True
        way = self.job.length(self.stop, nearest[-1])
        return self.best.price > self.job.length_price * (way * RUIN.FAR_SHARE // 256)

    def _beside(self, nodes: Iterable[int]) -> Iterator[int]:
        for index, node in enumerate(nodes):
            if self.routes.number_of(node) is not None:
                yield self.routes.previous(node) if index % 2 else node

    def _partners_route(self) -> int | None:
        partner = self.city.partner
        while partner != self.stop and partner not in self.routes.route_of:
            partner = self.job.city_data[partner].partner
        return self.routes.route_of.get(partner)

    def _in_order(self, number: int) -> list[int]:
        places = [self.routes.depot_of(number)]
        for node in self.routes.routes[number].stops:
            if self.job.must_follow(node, self.stop):
                break
            places = [node] if self.job.must_follow(self.stop, node) else [*places, node]
        return places

    def _price_places(self, places: Iterable[int]) -> None:
        job = self.job
        for after in places:
            if self.routes.number_of(after) is None:
                continue
            route, gap = self.routes.place(after)
            is_done = gap < len(route.stops) and job.city_data[route.stops[gap]].hold == RUIN.DONE
            if job.allows(route.kind, self.stop) and not is_done:
                self._price_gap(after, route, gap, self._estimate(route, gap))

    def _legs(self, route: Route, gap: int) -> tuple[int, int]:
        there = self.job.length(route.cities[gap], self.stop)
        return there, self.job.length(self.stop, route.cities[gap + 1])

    def _estimate(self, route: Route, gap: int) -> float:
        job = self.job
        own = route.own
        there, onward = self._legs(route, gap)
        detour = there + onward - route.legs[gap]
        estimate = -NO_PRICE if job.has_breaks else job.least_length_price * detour
        if estimate > self.best.price:
            return estimate
        visit = own.visit(self.stop, 0)
        loads = zip(visit.delivered, route.whole.delivered, own.vehicle.room, strict=False)
        overload = sum(min(excess(added + load, room), added) for added, load, room in loads)
        estimate += self.cooling.load_penalty * overload
        if job.most_windows == 1 and job.needs.timing:
            whole = own.joined(own.joined(route.heads[gap], there, visit), onward, route.tails[gap])
            estimate += self.cooling.lateness_penalty * excess(whole.warp, route.whole.warp)
        return estimate

    def _detour_price(self, kind: int, detour: int) -> float:
        return (self.job.vehicles[kind].length_cost + self.job.tie_weight) * detour

    def _price_new_route(self, kind: int) -> None:
        if self.routes.is_spare(kind) and self.job.allows(kind, self.stop):
            route = Route(self.job, kind, [])
            bound = route.own.vehicle.fixed_cost + self._detour_price(
                kind, sum(self._legs(route, 0))
            )
            self._price_gap(RUIN.NEW_ROUTE + kind, route, 0, bound)

    def _price_gap(self, place: int, route: Route, gap: int, bound: float) -> None:
        if bound > self.best.price:
            return
        own = route.own
        there, onward = self._legs(route, gap)
        may_rest = own.vehicle.has_break and not route.whole.breaks
        offers = [Offer()]
        modes: Iterable[int] = range(0, 2 * self.city.windows, 1 if may_rest else 2)
        if self.only_mode is not None:
            modes = [self.only_mode if may_rest else self.only_mode & ~1]
        for mode in modes:
            part = own.joined(route.heads[gap], there, own.visit(self.stop, mode))
            if self.delivery is None:
                wholes: Iterable = [(own.joined(part, onward, route.tails[gap]), bound)]
            else:
                wholes = self._carried(route, gap, part, self.delivery, bound)
            for whole, least in wholes:
                offers += self._with_vehicles(route, mode, whole, least)
        offer = min(offers, key=lambda one: one.price)
        noise = noise_of(self.word, place)
        price = offer.price + (BLINK_PRICE if self._blinks(noise) else noise >> 24)
        self.best = min(self.best, offer._replace(price=price, place=place))

    def _with_vehicles(
        self, route: Route, mode: int, whole: Segment, bound: float
    ) -> Iterator[Offer]:
        kinds = [route.kind]
        price = route.own.price(whole)
        vehicle = route.own.vehicle
        if vehicle.has_relatives and route.stops and (price.lateness or price.overload):
            family = (k for k, one in enumerate(self.job.vehicles) if one.family == vehicle.family)
            kinds += filter(self.routes.is_spare, family)
        now = route.price
        for kind in kinds:
            price = self.job.kinds[kind].price(whole)
            is_faulty = price.lateness > now.lateness or price.overload > now.overload
            yield Offer(max(self.cooling.rise(now, price), bound), 0, kind, mode, is_faulty)

    def _carried(
        self, route: Route, first_gap: int, part: Segment, delivery: int, bound: float
    ) -> Iterator[tuple[Segment, float]]:
        """Yield the route with the delivery at each later place, and the least that it costs."""
        job = self.job
        own = route.own
        windows = job.city_data[delivery].windows
        closes = own.visit(delivery, 2 * (windows - 1)).latest_start
        city = self.stop
        for gap in range(first_gap, min(len(route.legs), first_gap + RUIN.MOST_CARRIED)):
            warp = excess(part.warp, route.whole.warp if route.stops else 0)
            leg = job.length(city, route.cities[gap + 1])
            there = job.length(city, delivery)
            onward = job.length(delivery, route.cities[gap + 1])
            least = bound + self.cooling.lateness_penalty * warp
            least += self._detour_price(route.kind, excess(there + onward, leg))
            for window in range(windows if least <= self.best.price else 0):
                delivered = own.joined(part, there, own.visit(delivery, 2 * window))
                yield own.joined(delivered, onward, route.tails[gap]), least
            if gap == len(route.stops):
                return
            part = own.joined(part, leg, own.visit(*route.visits[gap]))
            city = route.stops[gap]
            if part.earliest_end > closes:
                return
