"""The plan of the edge strategy: its numbering of cities, its neighbours and its swarm sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpu_hdpso.geometry.deadline import OutOfTime
from gpu_hdpso.geometry.hilbert import hilbert_order
from gpu_hdpso.geometry.surroundings import surrounding_neighbours
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.weights import integer_weights
from gpu_hdpso.search.defaults import MAX_EDGE_PLACES
from gpu_hdpso.search.plan import Plan, route_and_first_cycle
from gpu_hdpso.search.settings import Settings

TABLE_CITIES = 700  # past this, distances are computed as they are needed
ENTROPY_UNIT = 1 << 24
ROUNDS = 4
CANDIDATES = 20  # cycles tried for each particle in an iteration
MAX_CYCLE = 128  # the most edges that one may remove; kernels/edge/candidate.cuh allows 170
PATIENCE = 30  # iterations without a shorter tour, after which a swarm has converged
SCAN_RADIUS = 128


@dataclass(frozen=True, kw_only=True)
class EdgePlan(Plan):
    numbering: np.ndarray | None  # the route's number for each city of the search
    neighbour_weights: np.ndarray

    @property
    def sizes(self) -> tuple[int, ...]:
        """Of the first swarm and of each restart; the last repeats."""
        largest = max(self.particles, MAX_EDGE_PLACES // self.cities)
        rounds = range(ROUNDS if self.restarts else 1)
        return tuple(min(self.particles << round, largest) for round in rounds)

    @property
    def scan_radius(self) -> int:
        """Without coordinates, close numbers say nothing of closeness."""
        return self.cities if self.numbering is None else SCAN_RADIUS

    @property
    def restarts(self) -> bool:
        return self.settings.iterations is not None or self.settings.time_limit is not None

    @property
    def max_cycle(self) -> int:
        return min(self.cities, MAX_CYCLE)

    @property
    def entropy(self) -> np.ndarray:
        """[round][count]: -p log p. Counters that edges share can reach twice the swarm's size."""
        counts = np.arange(2 * max(self.sizes) + 2)
        shares = counts / np.array(self.sizes)[:, None]
        return np.rint(-ENTROPY_UNIT * shares * np.log(np.maximum(shares, 1e-300))).astype(np.int32)

    @cached_property
    def fallback_tour(self) -> np.ndarray:
        """The answer until the first particle is ready: the user's tour, or else the Hilbert
        curve, or without coordinates the nearest-neighbour tour."""
        if self.first_tour is not None:
            return self.first_tour
        if self.numbering is not None:
            return self.searched(self.route.repaired(self.numbering))
        table = self.weights.table
        assert table is not None
        arcs = table[1::2, 0::2] if self.route.directed else table
        return self.searched(self.route.repaired(_nearest_neighbour_tour(arcs)))

    def searched(self, cycle: np.ndarray) -> np.ndarray:
        if self.route.directed:
            return np.stack([2 * cycle, 2 * cycle + 1], axis=1).ravel()
        return cycle if self.numbering is None else np.argsort(self.numbering)[cycle]

    def cycle(self, searched: np.ndarray) -> np.ndarray:
        """Backends may hold a tour turned or mirrored; this gives all of them one form."""
        tour = np.roll(searched, -int(searched.argmin()))
        if len(tour) > 2 and tour[1] > tour[-1]:
            tour = np.roll(tour[::-1], 1)
        if self.route.directed:
            return tour[::2] // 2
        return tour if self.numbering is None else self.numbering[tour]

    def diversity(self, measures: np.ndarray) -> np.ndarray:
        """The share of cities whose edges differ from the guide's; NaN while a swarm starts."""
        return np.where(measures < 0, np.nan, measures / (self.cities << 16))


def edge_plan(instance: Instance, settings: Settings, deadline: float) -> EdgePlan:
    route, first_cycle = route_and_first_cycle(instance, settings)
    weights = integer_weights(instance, route, split=route.directed)
    width, numbering = (settings.neighbours or 0) + route.open, None
    if weights.points is not None:
        numbering = hilbert_order(weights.points)
        weights = weights.reordered(numbering)
    if weights.cities <= TABLE_CITIES:
        weights = weights.tabulated()
    try:
        neighbours = surrounding_neighbours(weights, width, route.directed, deadline)
    except OutOfTime:
        # The driver's clock has run out too, so it will take the fallback tour and no step.
        neighbours = np.zeros((weights.cities, 0), np.int32)
    plan = EdgePlan(
        settings=settings,
        route=route,
        weights=weights,
        neighbours=neighbours,
        first_tour=None,
        numbering=numbering,
        neighbour_weights=weights.between(np.arange(weights.cities)[:, None], neighbours),
    )
    return plan if first_cycle is None else replace(plan, first_tour=plan.searched(first_cycle))


def _nearest_neighbour_tour(arcs: np.ndarray) -> np.ndarray:
    order, unvisited = [0], np.arange(1, len(arcs))
    while len(unvisited):
        nearest = arcs[order[-1], unvisited].argmin()
        order.append(unvisited[nearest])
        unvisited[nearest] = unvisited[-1]
        unvisited = unvisited[:-1]
    return np.array(order)
