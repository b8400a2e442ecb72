"""One move of ruin and recreate, as kernels/ruin/chain.cuh makes it."""

from collections.abc import Iterator

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.improvements import exchange_stretches, trade
from gpu_hdpso.methods.ruin.reference.insertion import Insertion, Offer, noise_of
from gpu_hdpso.methods.ruin.reference.removal import Removal
from gpu_hdpso.methods.ruin.reference.routes import Route, Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling, Price


class Move:
    def __init__(
        self, before: Routes, cooling: Cooling, words: Iterator[int], starts: bool
    ) -> None:
        self.job = before.job
        self.routes = Routes(self.job, before)
        self.cooling = cooling
        self.words = words
        self.starts = starts
        self.opens = False
        self.forces = False
        self.insists = False

    def draw(self, bound: int) -> int:
        return next(self.words) * bound >> 32

    def make(self) -> Iterator[None]:
        """Yield now and then, since the first move of a large problem is long."""
        job = self.job
        routes = self.routes
        if self.starts:
            self._follow_first_plan()
        removed = self._sorted(Removal(routes, self.cooling, self.draw).ruin(self.starts))
        trades = self._choose_ways()
        for first in removed:
            stop = first
            while self._insert(stop, stop == first) and job.city_data[stop].leader >= 0:
                stop = job.city_data[stop].partner
                if stop == first:
                    break
            yield
        for stop in removed if self.forces and not self.insists else ():
            self._review(stop)
        for number in routes.changed if trades else ():  # which grows meanwhile
            trade(routes, self.cooling, number, next(self.words))
        for number in routes.changed if job.has_optional_stops and not self.insists else ():
            self._prune(number)
        if job.exchanges:
            exchange_stretches(routes)

    def _follow_first_plan(self) -> None:
        last = -1
        for stop, mode, kind in self.job.first_visits:
            if stop < 0:
                return
            if kind >= 0:
                self.routes.open((stop, mode), kind)
            else:
                self.routes.insert((stop, mode), last)
            last = stop

    def _sorted(self, removed: list[int]) -> list[int]:
        kind = self.draw(RUIN.ORDERS)
        word = next(self.words)
        if len(removed) > RUIN.MOST_SORTED:
            return removed

        def key(stop: int) -> tuple[int, int, int]:
            rank = self.job.sort_keys[kind][stop] if kind < RUIN.SORT_KINDS else 0
            return rank, noise_of(word, stop) >> 16, stop

        return sorted(removed, key=key)

    def _choose_ways(self) -> bool:
        """Say whether the move trades vehicles."""
        if self.starts:
            return False
        are_unlike = len(self.job.kinds) > 1
        self.opens = not self.draw(self.job.opening_odds)
        self.forces = self.job.has_optional_stops and not self.draw(RUIN.FORCING_ODDS)
        self.insists = self.forces and not self.draw(RUIN.INSISTING_ODDS)
        return are_unlike and not self.draw(self.job.trading_odds)

    def _opening(self, stop: int) -> Offer:
        job = self.job
        city = job.city_data[stop]
        kind = self.draw(len(job.kinds))
        is_free = city.group < 0 or city.leader == stop
        has_room = self.routes.first_empty < job.routes and self.routes.is_spare(kind)
        if not (is_free and has_room and job.allows(kind, stop)):
            return Offer()
        return Offer(0.0, RUIN.NEW_ROUTE + kind, kind, 2 * self.draw(city.windows))

    def _insert(self, stop: int, may_leave_out: bool) -> bool:
        job = self.job
        routes = self.routes
        city = job.city_data[stop]
        offer = self._opening(stop) if self.opens else Offer()
        self.opens = False
        is_optional = may_leave_out and city.absence >= 0
        odds = RUIN.SMALL_SKIPPING_ODDS if job.stops <= RUIN.FEW_STOPS else RUIN.SKIPPING_ODDS
        skips = is_optional and not self.starts and not self.draw(odds)
        if offer.place < 0 and not skips:
            is_full = routes.first_empty == job.routes or bool(job.allowed)
            is_needed = city.absence < 0 or city.priority > 0
            insertion = Insertion(routes, self.cooling, stop, next(self.words))
            offer = insertion.search(is_needed and (self.starts or is_full))
        pays = self.forces or offer.price <= self.cooling.boost * city.absence
        if offer.place < 0 or (is_optional and not pays):
            routes.unserved.add(stop)
            return False
        if offer.place >= RUIN.NEW_ROUTE:
            routes.open((stop, offer.mode), offer.kind)
            return True
        routes.insert((stop, offer.mode), offer.place)
        if offer.kind != routes.place(stop)[0].kind:
            routes.change_vehicle(routes.route_of[stop], offer.kind)
        return True

    def _leave_out(self, number: int, first: int, end: int) -> None:
        for stop in self.routes.remove(number, first, end):
            if self.job.city_data[stop].leader in (-1, stop):
                self.routes.unserved.add(stop)

    def _review(self, stop: int) -> None:
        city = self.job.city_data[stop]
        if stop not in self.routes.route_of or city.absence < 0 or city.group >= 0:
            return
        route, gap = self.routes.place(stop)
        without = Route(self.job, route.kind, route.visits[: gap - 1] + route.visits[gap:])
        if self.cooling.rise(without.price, route.price) > self.cooling.boost * city.absence:
            self._leave_out(self.routes.route_of[stop], gap - 1, gap)

    def _prune(self, number: int) -> None:
        if not (route := self.routes.routes.get(number)):
            return
        absences = [self.job.city_data[stop].absence for stop in route.stops]
        is_unpaid = self.cooling.rise(Price(), route.price) > self.cooling.boost * sum(absences)
        if min(absences) >= 0 and is_unpaid:
            self._leave_out(number, 0, len(absences))
