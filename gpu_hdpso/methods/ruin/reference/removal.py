"""Remove strings of stops near a random one, as kernels/ruin/removal.cuh does."""

from collections.abc import Callable

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.routes import Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling
from gpu_hdpso.methods.ruin.reference.tails import exchange_tails

Draw = Callable[[int], int]  # gives a random whole number under its argument


class Removal:
    def __init__(self, routes: Routes, cooling: Cooling, draw: Draw) -> None:
        self.cooling = cooling
        self.routes = routes
        self.job = routes.job
        self.draw = draw
        self.removed: list[int] = []

    def ruin(self, starts: bool) -> list[int]:
        """Give the stops that are to be inserted. A group that moves as a whole has its leader."""
        job = self.job
        if starts:
            self.removed = [stop for stop in job.stop_cities if stop not in self.routes.route_of]
        elif job.stops:
            centre = self._random_stop()
            tries_tails = job.tail_odds and not self.draw(job.tail_odds)
            if not (tries_tails and exchange_tails(self.routes, self.cooling, centre)):
                self._take_strings(centre)
        leaders = [stop for stop in self.removed if job.city_data[stop].leader in (-1, stop)]
        for last in range(len(leaders) - 1, 0, -1) if len(leaders) > RUIN.MOST_SORTED else ():
            other = self.draw(last + 1)
            leaders[other], leaders[last] = leaders[last], leaders[other]
        return leaders

    def _random_stop(self) -> int:
        return self.job.stop_cities[self.draw(self.job.stops)]

    def _stays(self, stop: int) -> bool:
        return self.job.city_data[stop].hold != RUIN.FREE

    def _take_strings(self, centre: int) -> None:
        job = self.job
        routes = self.routes
        near = job.neighbours[centre]
        if job.has_optional_stops:
            count = self.draw(RUIN.MAX_RECALLED + 1)
            for stop in (self._random_stop(), centre, *near[:count]):
                self._recall(stop)
        strings = 1 + self.draw(RUIN.MAX_STRINGS)
        for stop in (centre, *near):
            if not strings or stop not in routes.route_of:
                continue
            is_ruined = routes.route_of[stop] in routes.changed
            if (
                is_ruined
                and len(routes.routes) > RUIN.FEW_ROUTES
                and self.draw(RUIN.SAME_ROUTE_ODDS)
            ):
                continue
            if not self._stays(stop):
                self._take_string(stop)
            elif job.has_breaks or job.most_windows > 1:
                self._vary_mode(stop)
            strings -= 1
        if job.follows:
            self._take_partners(takes_all=job.routes > 1 and bool(self.draw(2)))

    def _recall(self, stop: int) -> None:
        leader = self.job.city_data[stop].leader
        stop = stop if leader < 0 else leader
        if stop in self.routes.unserved:
            self.routes.unserved.remove(stop)
            self.removed.append(stop)

    def _take(self, number: int, first: int, most: int) -> None:
        """Remove stops from a place on, up to one that stays."""
        stops = self.routes.routes[number].stops if number in self.routes.routes else []
        end = first
        while end < min(first + most, len(stops)) and not self._stays(stops[end]):
            end += 1
        if end > first:
            self.removed += self.routes.remove(number, first, end)

    def _take_string(self, stop: int) -> None:
        number = self.routes.route_of[stop]
        route, gap = self.routes.place(stop)
        length = 1 + self.draw(RUIN.MAX_STRING)
        spared = 0 if self.draw(2) else self.draw(RUIN.MAX_SPARED + 1)
        first_part = self.draw(length) if spared else length
        first = gap - 1
        for _ in range(self.draw(length + spared)):
            if first and not self._stays(route.stops[first - 1]):
                first -= 1
        self._take(number, first, first_part)
        self._take(number, first + spared, length - first_part)

    def _vary_mode(self, stop: int) -> None:
        route, gap = self.routes.place(stop)
        mode = self.draw(2 * self.job.city_data[stop].windows)
        may_rest = (
            route.own.vehicle.has_break and route.whole.breaks == route.visits[gap - 1][1] % 2
        )
        visits = list(route.visits)
        visits[gap - 1] = stop, mode if may_rest else mode - mode % 2
        self.routes.replace(self.routes.route_of[stop], route.kind, visits)

    def _take_partners(self, takes_all: bool) -> None:
        for stop in list(self.removed):
            city = self.job.city_data[stop]
            partner = city.partner
            while (takes_all or city.leader >= 0) and partner in self.routes.route_of:
                self._take(self.routes.route_of[partner], self.routes.place(partner)[1] - 1, 1)
                partner = self.job.city_data[partner].partner
