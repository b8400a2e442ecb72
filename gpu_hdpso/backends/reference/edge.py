"""The edge strategy, written to be read. It takes one seed and one particle at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE, TRACED, Search
from gpu_hdpso.backends.reference import edge_operators as op
from gpu_hdpso.backends.reference.edge_graph import Graph
from gpu_hdpso.backends.reference.edge_start import construct, polish
from gpu_hdpso.backends.reference.philox import Dice, Purpose
from gpu_hdpso.search.edge_plan import CANDIDATES, PATIENCE, EdgePlan

# As in kernels/edge.
STILL_ITERATIONS = 5
OWN_COUNTERS, SHARED_COUNTERS = 10, 6
STARTING = -1


@dataclass(frozen=True)
class Particle:
    length: int
    links: op.Links


class NumpyEdge(Search):
    watches_clock = True

    def __init__(self, plan: EdgePlan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.status[:, BEST_LENGTH] = plan.weights.tour_sums(plan.fallback_tour)
        self.best = np.tile(plan.fallback_tour, (len(seeds), 1))
        graph = Graph(plan)
        self.flights = [
            _Flight(graph, int(seed), status, best).steps()
            for seed, status, best in zip(seeds, self.status, self.best, strict=True)
        ]

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        trace = np.zeros((steps, len(self.seeds), 2), np.int64)
        self.status[:, TRACED] = 0
        for run in np.flatnonzero(~self.finished()):
            status, deadline = self.status[run], perf_counter() + seconds / len(self.seeds)
            for diversity in self.flights[run]:
                if diversity is not None:
                    trace[status[TRACED], run] = status[BEST_LENGTH], diversity
                    status[TRACED] += 1
                    if status[TRACED] == steps or self.finished()[run]:
                        break
                if perf_counter() > deadline:
                    break
        return trace[: self.status[:, TRACED].max()]

    def best_tours(self) -> np.ndarray:
        return self.best


class _Flight:
    """One run. It keeps its row of the search's status and best tours up to date."""

    def __init__(self, graph: Graph, seed: int, status: np.ndarray, best: np.ndarray) -> None:
        self.graph, self.plan, self.seed, self.status, self.best = (
            graph,
            graph.plan,
            seed,
            status,
            best,
        )
        self.particles: list[Particle] = []
        self.counts: Counter[tuple[int, int]] = Counter()

    def steps(self) -> Iterator[int | None]:
        """Yields the diversity measure at the end of an iteration, and None within one."""
        for restart in count():
            level = min(restart, len(self.plan.sizes) - 1)
            size, entropy = self.plan.sizes[level], self.plan.entropy[level].tolist()
            self.particles, self.counts = [], Counter()
            shortest, idle, still = None, 0, 0
            while idle < PATIENCE and still < STILL_ITERATIONS:
                if len(self.particles) < size:
                    # The very first iteration starts one particle, for an early answer.
                    yield from self._start(size if self.status[ITERATIONS_DONE] else 1)
                    diversity = STARTING
                else:
                    diversity, any_moved = yield from self._move(entropy)
                    still = 0 if any_moved else still + 1
                leader = min(self.particles, key=lambda particle: particle.length)
                idle, shortest = idle + 1 if leader.length == shortest else 0, leader.length
                if leader.length < self.status[BEST_LENGTH]:
                    self.status[BEST_LENGTH] = leader.length
                    self.best[:] = op.loop_through(leader.links, 0)
                converged = idle >= PATIENCE or still >= STILL_ITERATIONS
                self.status[CONVERGED] = converged and not self.plan.restarts
                self.status[ITERATIONS_DONE] += 1
                yield diversity

    def _dice(self, particle: int) -> Dice:
        return Dice(self.seed, int(self.status[ITERATIONS_DONE]) + 1, particle)

    def _start(self, size: int) -> Iterator[None]:
        for index in range(len(self.particles), size):
            if self.plan.first_tour is not None and not self.status[ITERATIONS_DONE]:
                order = self.plan.first_tour.tolist()
            else:
                order = yield from construct(self.graph, self._dice(index).stream(Purpose.START))
            order = yield from polish(self.graph, order)
            length = int(self.plan.weights.tour_sums(np.array(order)))
            self.particles.append(Particle(length, op.links_of(order)))
            self.counts.update(map(self._counter, order, order[1:] + order[:1]))

    def _move(self, entropy: list[int]) -> Generator[None, None, tuple[int, bool]]:
        """All particles move at once, each seeing the others as they were."""
        before, after, differences = self.particles, [], 0
        for index, guide_index in enumerate(self._guides()):
            own, guide = before[index], before[guide_index].links
            differences += sum(a != b for a, b in zip(own.links, guide, strict=True))
            cycles = op.subtract(own.links, guide, self._dice(index).stream(Purpose.CYCLES))
            short = (cycle for cycle in cycles if len(cycle) <= 2 * self.plan.max_cycle)
            best_score, chosen = Fraction(0), own
            for cycle in islice(short, CANDIDATES):
                gain, links = op.apply(self.graph, own.links, cycle)
                if gain > 0:
                    changes = (
                        (self.counts[key], step) for key, step in self._changes(own.links, links)
                    )
                    loss = sum(entropy[held] - entropy[held + step] for held, step in changes)
                    if (score := Fraction(gain, max(loss, 1))) > best_score:
                        best_score, chosen = score, Particle(own.length - gain, links)
                yield
            after.append(chosen)
        for old, new in zip(before, after, strict=True):
            for key, step in self._changes(old.links, new.links):
                self.counts[key] += step
        self.particles = after
        return (differences << 16) // len(after), after != before

    def _guides(self) -> list[int]:
        """A random ring, by inserting each particle after a random earlier one."""
        words = Dice(self.seed, int(self.status[ITERATIONS_DONE]), 0).stream(Purpose.RING)
        guides = [0] * len(self.particles)
        for index in range(len(guides)):
            earlier = next(words) * index >> 32
            guides[index], guides[earlier] = guides[earlier], index
        return guides

    def _changes(self, old: op.Links, new: op.Links) -> Iterator[tuple[tuple[int, int], int]]:
        yield from ((self._counter(*edge), -1) for edge in op.edges_only_in(old, new))
        yield from ((self._counter(*edge), 1) for edge in op.edges_only_in(new, old))

    def _counter(self, a: int, b: int) -> tuple[int, int]:
        """An edge to a near neighbour has its own counter; the rare others share a few."""
        low, high = sorted((a, b))
        is_near = any(high == near for near, _ in self.graph.near(low)[:OWN_COUNTERS])
        return (low, high) if is_near else (low, -1 - high % SHARED_COUNTERS)
