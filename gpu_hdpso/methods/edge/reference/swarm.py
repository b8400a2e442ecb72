"""One run, whose swarms start, follow their guides, kick their leader and restart."""

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.common.philox import Purpose, RandomStream
from gpu_hdpso.methods.edge.plan import entropy_steps
from gpu_hdpso.methods.edge.reference import cells, e_sets, following
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.moves import (
    Links,
    Move,
    apply_moves,
    difference,
    links_of,
    loop_through,
)
from gpu_hdpso.methods.edge.reference.polish import polish
from gpu_hdpso.methods.edge.reference.start import construct

NO_DIVERSITY = -1


@dataclass(frozen=True)
class Particle:
    length: int
    links: Links


class EdgeSwarm:
    """One run. It writes its progress into the given rows of status and best tours."""

    def __init__(self, graph: Graph, seed: int, status: np.ndarray, best: np.ndarray) -> None:
        self.graph = graph
        self.plan = graph.plan
        self.seed = seed
        self.status = status
        self.best = best
        self.particles: list[Particle] = []
        self.counts: Counter[tuple[int, int]] = Counter()
        self.shortest = 0
        self.idle = 0
        self.combines = False

    def steps(self, size: int) -> Iterator[int | None]:
        """Run one round. Yield the diversity measure at the end of an iteration, and None
        within."""
        self.particles = []
        self.counts = Counter()
        self.shortest = 2**63
        self.first_iteration = int(self.status[ITERATIONS_DONE]) + 1
        given = self._given_tour()
        entropy = entropy_steps(size).tolist()
        most_kicks = int(self.plan.most_kicks(np.array(size)))
        self.combines = False
        still = 0
        kicks_done = 0
        converged = False
        ended = False
        while not ended:
            diversity = NO_DIVERSITY
            if converged:
                kicks_done += 1
                is_first_and_alone = size == 1 and self.first_iteration == 1
                is_early = is_first_and_alone and kicks_done <= EDGE.QUICK_ITERATIONS
                yield from self._kick_leader(is_quick=is_early and self.plan.regions > 1)
            elif len(self.particles) < size:
                yield from self._start(size, given)
            else:
                diversity, moves = yield from self._follow(entropy)
                still = 0 if self._is_lively(moves) else still + 1
            self._conclude(is_catching_up=given is not None and not converged)
            patience = EDGE.COMBINING_PATIENCE if self.combines else EDGE.PATIENCE
            is_spent = self.idle >= patience or still >= EDGE.STILL_ITERATIONS
            is_last_stage = self.combines or size < EDGE.FEWEST_COMBINING
            if not converged and (size == 1 or (is_spent and is_last_stage)):
                converged = True
                self.idle = 0
                self.shortest = self.particles[self._leader()].length
            elif not converged and is_spent:
                self.combines = True
                self.idle = 0
                still = 0
            ended = converged and (kicks_done >= most_kicks or self.idle >= EDGE.KICKING_PATIENCE)
            self.status[CONVERGED] = ended
            yield diversity

    def _given_tour(self) -> np.ndarray | None:
        """Give the tour that the first particle begins with, if it does not build its own."""
        if self.first_iteration > 1:
            return self.best
        tour = self.plan.start_tour
        return None if tour is None or tour[0] == EDGE.NO_TOUR else tour

    def _is_lively(self, moves: int) -> bool:
        size = len(self.particles)
        parts = self.plan.blocks if self.combines else self.plan.regions
        tasks_per_move = EDGE.COMBINING_TASKS_PER_MOVE if self.combines else EDGE.TASKS_PER_MOVE
        return moves * tasks_per_move > size * parts and 4 * moves > min(size, 8) * (parts - 1)

    def _leader(self) -> int:
        return min(range(len(self.particles)), key=lambda index: self.particles[index].length)

    def _conclude(self, is_catching_up: bool) -> None:
        """A first particle that was given its tour has a lead, which takes long to make up."""
        leader = self.particles[self._leader()]
        counted = self.particles[1:] if is_catching_up else self.particles
        pace = min((one.length for one in counted), default=2**63)
        self.idle = 0 if pace < self.shortest else self.idle + 1
        self.shortest = min(self.shortest, pace)
        if leader.length < self.status[BEST_LENGTH]:
            self.status[BEST_LENGTH] = leader.length
            self.best[:] = loop_through(leader.links, 0)
        self.status[ITERATIONS_DONE] += 1

    def _rng(self, particle: int) -> RandomStream:
        return RandomStream(self.seed, int(self.status[ITERATIONS_DONE]) + 1, particle)

    def _measured(self, links: Links) -> Particle:
        return Particle(int(self.plan.weights.tour_sums(np.array(loop_through(links, 0)))), links)

    def _start(self, size: int, given: np.ndarray | None) -> Iterator[None]:
        """Build first tours. The very first iteration builds only one, for an early answer."""
        is_first = not self.status[ITERATIONS_DONE]
        for index in range(len(self.particles), 1 if is_first else size):
            rng = RandomStream(self.seed, self.first_iteration, index)
            if index == 0 and given is not None:
                order = given.tolist()
            else:
                order = yield from construct(self.graph, rng.substream(Purpose.START), index)
            links = yield from polish(self.graph, links_of(order), rng)
            self.particles.append(self._measured(links))
            order = loop_through(links, 0)
            self.counts.update(map(self._counter, order, order[1:] + order[:1]))

    def _follow(self, entropy: list[int]) -> Generator[None, None, tuple[int, int]]:
        """All particles move at once, each seeing the others as they were. Return the diversity
        and the number of moves."""
        before = self.particles
        after = []
        differences = 0
        moves = 0
        parts = self.graph.parts(self.plan.block_size if self.combines else self.plan.region_size)
        for index, guide_index in enumerate(self._guides()):
            own = before[index].links
            guide = before[guide_index].links
            proposed = []
            for part, cities in enumerate(parts):
                differing = [city for city in cities if own[city] != guide[city]]
                differences += len(differing)
                offered = self._e_sets(own, guide, differing, self._rng(index), part)
                proposed += yield from self._best_move(own, offered, entropy)
            links, taken = apply_moves(own, proposed)
            after.append(self._measured(links))
            moves += taken
        for old, new in zip(before, after, strict=True):
            move = difference(old.links, new.links, range(self.graph.cities))
            for key, step in self._changes(move):
                self.counts[key] += step
        self.particles = after
        return (differences << 16) // len(after), moves

    def _e_sets(
        self, own: Links, guide: Links, differing: list[int], rng: RandomStream, part: int
    ) -> Iterator[list[list[int]]]:
        """Yield the AB-cycles that each offspring is to exchange."""
        most_edges = self.plan.max_cuts if self.combines else self.plan.max_ab_cycle
        words = rng.lcg_substream(Purpose.AB_CYCLES, part)
        traced = following.subtract(own, guide, differing, words)
        cycles = (cycle for cycle in traced if len(cycle) <= 2 * most_edges)
        if not self.combines:
            return ([cycle] for cycle in islice(cycles, self.plan.offspring))
        words = rng.lcg_substream(Purpose.E_SETS, part)
        traced_cycles = list(islice(cycles, EDGE.MAX_BLOCK_CYCLES))
        return e_sets.combined(own, guide, traced_cycles, self.plan.offspring, words)

    def _best_move(
        self, own: Links, offered: Iterator[list[list[int]]], entropy: list[int]
    ) -> Generator[None, None, list[Move]]:
        """Give the offspring with the most gain for the edge entropy that the swarm loses, if any
        gains."""
        best_score = Fraction(0)
        chosen = []
        for e_set in offered:
            gain, links = following.apply(self.graph, own, e_set)
            if gain > 0:
                move = difference(own, links, range(self.graph.cities))
                changes = ((self.counts[key], step) for key, step in self._changes(move))
                loss = sum(
                    entropy[held] if step > 0 else -entropy[held - 1] for held, step in changes
                )
                if (score := Fraction(gain, max(loss, 1))) > best_score:
                    best_score = score
                    chosen = [move]
            yield
        return chosen

    def _kick_leader(self, is_quick: bool) -> Iterator[None]:
        graph = self.graph
        leader = self._leader()
        links = self.particles[leader].links
        rng = self._rng(leader)
        is_large = len(self.particles) >= EDGE.LARGE_SWARM * self.plan.regions
        moves = yield from cells.kick_regions(graph, links, rng, is_large, is_quick)
        links, _ = apply_moves(links, moves)
        if ends := cells.long_ends(graph, links):
            moves = yield from cells.kick_long_edges(graph, links, ends, rng)
            links, _ = apply_moves(links, moves)
        self.particles[leader] = self._measured(links)

    def _guides(self) -> list[int]:
        """Give each particle a guide, the next one in a random ring of all particles."""
        rng = RandomStream(self.seed, int(self.status[ITERATIONS_DONE]), 0)
        words = rng.substream(Purpose.RING)
        guides = [0] * len(self.particles)
        for index in range(len(guides)):
            earlier = next(words) * index >> 32
            guides[index] = guides[earlier]
            guides[earlier] = index
        return guides

    def _changes(self, move: Move) -> Iterator[tuple[tuple[int, int], int]]:
        yield from ((self._counter(*edge), -1) for edge in move.removed)
        yield from ((self._counter(*edge), 1) for edge in move.added)

    def _counter(self, a: int, b: int) -> tuple[int, int]:
        """Say where an edge is counted. Edges outside the candidate lists share a few counters."""
        low, high = sorted((a, b))
        is_near = any(high == near for near, _ in self.graph.near(low)[: EDGE.OWN_SLOTS])
        return (low, high) if is_near else (low, -1 - high % (EDGE.COUNT_SLOTS - EDGE.OWN_SLOTS))
