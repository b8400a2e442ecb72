"""The annealing chains of one run, and the search that the driver advances."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.common.philox import Purpose, RandomStream
from gpu_hdpso.methods.common.round_search import RoundSearch
from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.methods.ruin.reference.moves import cheapest_place, exchange_stretches, ruin
from gpu_hdpso.methods.ruin.reference.routes import Cooling, Graph, Routes


class Chain:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.routes = Routes(graph)
        self.energy = 0
        self.best = (2**63 - 1, 0)
        self.best_nexts = list[int]()
        self.on_time = self.in_capacity = 0

    def moves(self, cooling: Cooling, words: Iterator[int], starts: bool) -> Iterator[None]:
        """Make one iteration, and pauses after each move."""
        self.on_time, self.in_capacity, self.energy = 0, 0, self.routes.energy(cooling)
        for _ in range(1 if starts else ruin_plan.MOVES):
            tried = self._move(cooling, words, starts)
            if (tried.score, tried.length) < self.best:
                self.best = (tried.score, tried.length)
                self.best_nexts = tried.nexts()
            bits = next(words) >> 16 | 1 << 16
            falling = 256 * ((bits & -bits).bit_length() - 1) + (next(words) >> 24)
            energy = tried.energy(cooling)
            if starts or energy <= self.energy + cooling.temperature * falling // 256:
                self.routes = tried
                self.energy = energy
            self.on_time += not self.routes.warp
            self.in_capacity += not self.routes.overload
            yield

    def _move(self, cooling: Cooling, words: Iterator[int], starts: bool) -> Routes:
        def draw(bound: int) -> int:
            return next(words) * bound >> 32

        graph = self.graph
        routes = Routes(self.graph, self.routes)
        removed = list(range(graph.routes, graph.nodes))
        if removed and not starts:
            removed = ruin(routes, draw)
        for last in range(len(removed) - 1, 0, -1):
            other = draw(last + 1)
            removed[other], removed[last] = removed[last], removed[other]
        if not starts and (kind := draw(2 * RUIN.SORT_KINDS)) < RUIN.SORT_KINDS:
            removed.sort(key=graph.sort_keys[kind].__getitem__)
        for stop in removed:
            may_scan = starts or routes.first_empty == graph.routes
            routes.insert(stop, cheapest_place(routes, cooling, stop, next(words), may_scan))
        if graph.has_precedence and not graph.is_timed:
            exchange_stretches(routes)
        return routes


class Chains:
    def __init__(self, graph: Graph, seed: int, status: np.ndarray, best: np.ndarray) -> None:
        self.graph = graph
        self.seed = seed
        self.status = status
        self.best = best
        self.chains = [Chain(graph) for _ in range(graph.plan.particles)]
        self.cooling = Cooling()
        self.best_length = 0

    def steps(self, iterations: int) -> Iterator[int | None]:
        for done in range(1, iterations + 1):
            before = int(self.status[ITERATIONS_DONE])
            starts = not before
            for particle, chain in enumerate(self.chains):
                words = RandomStream(self.seed, before + 1, particle).lcg_substream(Purpose.RUIN, 0)
                yield from chain.moves(self.cooling, words, starts)
            self._conclude(done, iterations, starts)
            self.status[ITERATIONS_DONE] += 1
            self.status[CONVERGED] = done == iterations
            yield -1

    def _conclude(self, done: int, iterations: int, starts: bool) -> None:
        chains = self.chains
        cooling = self.cooling
        leader = min(chains, key=lambda chain: chain.best)
        if leader.best < (self.status[BEST_LENGTH], self.best_length):
            self.status[BEST_LENGTH], self.best_length = leader.best
            self.best[:] = leader.best_nexts
        moves = len(chains) * (1 if starts else ruin_plan.MOVES)
        cooling.warp_penalty = _adapted(cooling.warp_penalty, sum(c.on_time for c in chains), moves)
        in_capacity = sum(chain.in_capacity for chain in chains)
        cooling.load_penalty = _adapted(cooling.load_penalty, in_capacity, moves)
        length = sum(c.routes.length - c.routes.forbidden_cost for c in chains) // len(chains)
        stage = RUIN.STAGES * (done - 1) // iterations
        if done < iterations and RUIN.STAGES * done // iterations > stage:
            self._select(stage)
        self._cool(256 * done // iterations, iterations * ruin_plan.MOVES, length)

    def _select(self, stage: int) -> None:
        pairs = len(self.chains) // 2
        for pair in range(pairs):
            other = pairs + (pair + stage) % (len(self.chains) - pairs)
            better, worse = sorted((self.chains[pair], self.chains[other]), key=lambda c: c.energy)
            worse.routes = better.routes

    def _cool(self, progress: int, moves: int, length: int) -> None:
        graph = self.graph
        cooling = self.cooling
        last = 256 * RUIN.HALVINGS
        stops = max(graph.nodes - graph.routes, 1)
        first = 0
        while first < last - 256 and moves << first // 128 < RUIN.FULL_HEAT_MOVES * stops:
            first += 128
        halvings, fraction = divmod(first + (last - first) * progress // 256, 256)
        cooling.temperature = (length // stops * RUIN.HEAT >> halvings) * (512 - fraction) // 512
        if graph.is_balanced:
            growth = (RUIN.LAST_STEEPNESS - RUIN.FIRST_STEEPNESS) * progress**2 // 65536
            cooling.goal = length // graph.routes
            cooling.steepness = (RUIN.FIRST_STEEPNESS + growth) / (cooling.goal + 1)


def _adapted(penalty: int, kept: int, moves: int) -> int:
    step = 1 + (penalty >> RUIN.PENALTY_STEP_BITS)
    return max(penalty - step, 1) if 2 * kept > moves else min(penalty + step, RUIN.MOST_PENALTY)


class NumpyRuin(RoundSearch):
    def __init__(self, plan: RuinPlan, seeds: np.ndarray) -> None:
        self.graph = Graph(plan)
        super().__init__(plan, seeds)

    def fallback(self) -> tuple[np.ndarray, int]:
        return self.graph.plan.fallback_nexts, 2 * RUIN.BROKEN

    def new_swarm(self, seed: int, status: np.ndarray, best: np.ndarray) -> Chains:
        return Chains(self.graph, seed, status, best)
