"""The plan of the edge strategy: its numbering of cities, its regions and its swarms."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_hdpso.geometry.hilbert import hilbert_order
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.prices import reduced
from gpu_hdpso.problem.route import Route
from gpu_hdpso.problem.weights import Weights, integer_weights
from gpu_hdpso.search.defaults import MAX_EDGE_PLACES
from gpu_hdpso.search.plan import Plan, route_and_first_cycle
from gpu_hdpso.search.settings import Settings

TABLE_CITIES = 700  # past this, distances are computed as they are needed
ENTROPY_UNIT = 1 << 24
ROUNDS = 4
REGION_CITIES = 1000
CANDIDATES = 20  # cycles tried for each region of a particle in an iteration
MAX_CYCLE = 170  # the most edges that one may remove, and that kernels/edge/candidate.cuh allows
MAX_STEPS = 12  # of a chain, as in kernels/edge/chain.cuh
LAST_KICKS = 4  # iterations of them, in a run with no limit
PATIENCE = 30  # iterations without a shorter tour, after which a swarm has converged
SCAN_RADIUS = 128
ORDERING_SHIFTS = (0.23, 0.59)


class Round(NamedTuple):
    """The life of one swarm, as `RoundPlan` in kernels/edge/state.cuh."""

    size: int
    polishing_steps: int
    kicks: int


@dataclass(frozen=True, kw_only=True)
class EdgePlan(Plan):
    numbering: np.ndarray | None  # the route's number for each city of the search
    fallback_tour: np.ndarray  # the answer until the first particle is ready

    @property
    def width(self) -> int:
        """A city's neighbours. The gap city is everyone's, so it does not use one up."""
        return min((self.settings.neighbours or 0) + self.route.open, self.cities - 1)

    @property
    def regions(self) -> int:
        """Without coordinates, close numbers say nothing of closeness."""
        return 1 if self.numbering is None else -(-self.cities // REGION_CITIES)

    @property
    def region_size(self) -> int:
        return -(-self.cities // self.regions)

    @property
    def sizes(self) -> tuple[int, ...]:
        """Of the first swarm and of each restart; the last repeats."""
        largest = max(self.particles, MAX_EDGE_PLACES // self.cities)
        rounds = range(ROUNDS if self.restarts else 1)
        return tuple(min(self.particles << round, largest) for round in rounds)

    @property
    def rounds(self) -> list[Round]:
        """All follows from a swarm's size, so that a run can be replayed with no time limit."""
        return [Round(size, self._polishing_steps(size), self._kicks(size)) for size in self.sizes]

    def _kicks(self, size: int) -> int:
        """About as long as the swarm took. One large for its instance leaves them nothing."""
        if size >= 40 * self.regions:
            return 0
        # Stopping sooner with no limit leaves the run a beginning of its own replay.
        return max(32, 2 * size) if self.restarts or size == 1 else LAST_KICKS

    def _polishing_steps(self, size: int) -> int:
        """A large swarm gains more from variety than from good first tours. With directed costs
        most steps are barred, and only long chains find anything."""
        if self.route.directed:
            return MAX_STEPS
        return 3 if size <= 2 else 2 if size < 10 else 1

    @cached_property
    def orderings(self) -> np.ndarray:
        """[ordering][its cities, each city's rank]. Cells are stretches of these curves, which
        are shifted against each other so that no border stays."""
        points, orders = self.weights.points, [np.arange(self.cities)]
        if points is not None and self.regions > 1:
            orders += [hilbert_order(points, shift) for shift in ORDERING_SHIFTS]
        orderings = np.empty((len(orders), 2, self.cities), np.int32)
        for (cities, ranks), order in zip(orderings, orders, strict=True):
            cities[:], ranks[order] = order, orders[0]
        return orderings

    @property
    def scan_radius(self) -> int:
        return self.cities if self.numbering is None else SCAN_RADIUS

    @property
    def restarts(self) -> bool:
        return self.settings.iterations is not None or self.settings.time_limit is not None

    @property
    def max_cycle(self) -> int:
        return min(self.cities, MAX_CYCLE)

    @property
    def max_cuts(self) -> int:
        """Each of a cycle's cuts can make a subtour, and joining that takes two more."""
        return min(self.cities, 3 * self.max_cycle)

    @property
    def proposal_rows(self) -> int:
        """A region's room: a row for each move and each edge that it removes, and one to end."""
        return max(self.max_cuts, self.region_size // 2) + 2

    @property
    def entropy(self) -> np.ndarray:
        """[round][count]: -p log p. Counters that edges share can reach twice the swarm's size."""
        counts = np.arange(2 * max(self.sizes) + 2)
        shares = counts / np.array(self.sizes)[:, None]
        return np.rint(-ENTROPY_UNIT * shares * np.log(np.maximum(shares, 1e-300))).astype(np.int32)

    def cycle(self, searched: np.ndarray) -> np.ndarray:
        """Backends may hold a tour turned or mirrored; this gives all of them one form."""
        tour = np.roll(searched, -int(searched.argmin()))
        if len(tour) > 2 and tour[1] > tour[-1]:
            tour = np.roll(tour[::-1], 1)
        if self.route.directed:
            return tour[::2] // 2
        return tour if self.numbering is None else self.numbering[tour]

    def diversity(self, measures: np.ndarray) -> np.ndarray:
        """The share of cities whose edges differ from the guide's; NaN unless they follow."""
        return np.where(measures < 0, np.nan, measures / (self.cities << 16))


def edge_plan(instance: Instance, settings: Settings, deadline: float) -> EdgePlan:
    route, first_cycle = route_and_first_cycle(instance, settings)
    weights = integer_weights(instance, route, split=route.directed)
    numbering = None
    if weights.points is not None:
        numbering = hilbert_order(weights.points)
        weights = weights.reordered(numbering)
    if weights.cities <= TABLE_CITIES:
        weights = weights.tabulated()
    rough = _rough_cycle(route, weights, numbering) if first_cycle is None else first_cycle
    if route.directed:
        # Out of time, the driver too will take the fallback tour and no step.
        with suppress(OutOfTime):
            weights = reduced(weights, deadline)
    fallback = _searched(rough, route, numbering)
    return EdgePlan(
        settings=settings,
        route=route,
        weights=weights,
        neighbours=np.zeros((weights.cities, 0), np.int32),  # a search finds its own
        first_tour=None if first_cycle is None else fallback,
        numbering=numbering,
        fallback_tour=fallback,
    )


def _searched(cycle: np.ndarray, route: Route, numbering: np.ndarray | None) -> np.ndarray:
    if route.directed:
        return np.stack([2 * cycle, 2 * cycle + 1], axis=1).ravel()
    return cycle if numbering is None else np.argsort(numbering)[cycle]


def _rough_cycle(route: Route, weights: Weights, numbering: np.ndarray | None) -> np.ndarray:
    """The Hilbert curve, or without coordinates the nearest-neighbour tour."""
    if numbering is not None:
        return route.repaired(numbering)
    assert weights.table is not None
    arcs = weights.table[1::2, 0::2] if route.directed else weights.table
    return route.repaired(_nearest_neighbour_tour(arcs))


def _nearest_neighbour_tour(arcs: np.ndarray) -> np.ndarray:
    order, unvisited = [0], np.arange(1, len(arcs))
    while len(unvisited):
        nearest = arcs[order[-1], unvisited].argmin()
        order.append(unvisited[nearest])
        unvisited[nearest] = unvisited[-1]
        unvisited = unvisited[:-1]
    return np.array(order)
