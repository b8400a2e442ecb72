"""The annealing chains of one run, and the search that the driver advances."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.common.philox import Purpose, RandomStream
from gpu_hdpso.methods.common.round_search import RoundSearch
from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.methods.ruin.reference.move import Move
from gpu_hdpso.methods.ruin.reference.routes import Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling, Job, excess

NO_SCORE = (2**63 - 1, 0, 0, 0)


class Chain:
    def __init__(self, job: Job) -> None:
        self.routes = Routes(job)
        self.energy = 0.0
        self.best = NO_SCORE
        self.best_plan: list[int] = []
        self.on_time = 0
        self.in_capacity = 0

    def moves(self, cooling: Cooling, words: Iterator[int], starts: bool) -> Iterator[None]:
        """Make one iteration, with pauses."""
        self.on_time = 0
        self.in_capacity = 0
        self.energy = self.routes.energy(cooling)
        for _ in range(1 if starts else ruin_plan.MOVES):
            move = Move(self.routes, cooling, words, starts)
            yield from move.make()
            tried = move.routes
            if tried.score < self.best:
                self.best = tried.score
                self.best_plan = tried.plan()
            bits = next(words) >> 16 | 1 << 16
            falling = 256 * ((bits & -bits).bit_length() - 1) + (next(words) >> 24)
            energy = tried.energy(cooling)
            if starts or energy <= self.energy + cooling.temperature * falling / 256:
                self.routes = tried
                self.energy = energy
            price = self.routes.price
            self.on_time += not price.lateness
            self.in_capacity += price.overload <= cooling.tolerated_overload
            yield


class Chains:
    def __init__(
        self, job: Job, particles: int, seed: int, status: np.ndarray, best: np.ndarray
    ) -> None:
        self.job = job
        self.seed = seed
        self.status = status
        self.best_plan = best
        self.best = NO_SCORE
        self.chains = [Chain(job) for _ in range(particles)]
        self.cooling = Cooling(
            job,
            lateness_penalty=RUIN.MOST_PENALTY * job.length_price,
            load_penalty=RUIN.MOST_PENALTY * job.load_price,
            boost=float(RUIN.BUILDING_BOOST),
        )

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
        leader = min(chains, key=lambda chain: chain.best)
        if leader.best < self.best:
            self.best = leader.best
            self.best_plan[:] = leader.best_plan
        faults, priorities, cost, _ = self.best
        self.status[BEST_LENGTH] = cost + (RUIN.BROKEN if faults or priorities else 0)
        self._adapt_penalties(starts, iterations)
        length = sum(chain.routes.price.length // len(chains) for chain in chains)
        served = sum(len(chain.routes.route_of) for chain in chains) // len(chains)
        stage = RUIN.STAGES * (done - 1) // iterations
        if done < iterations and RUIN.STAGES * done // iterations > stage:
            self._select(stage)
        self._cool(256 * done // iterations, iterations * ruin_plan.MOVES, length, served)

    def _adapt_penalties(self, starts: bool, iterations: int) -> None:
        job = self.job
        cooling = self.cooling
        if starts:
            cooling.lateness_penalty = RUIN.FIRST_PENALTY * job.length_price
            cooling.load_penalty = RUIN.FIRST_PENALTY * job.load_price
            return
        half = len(self.chains) * ruin_plan.MOVES / 2
        is_on_time = sum(chain.on_time for chain in self.chains) > half
        is_in_capacity = sum(chain.in_capacity for chain in self.chains) > half
        part = max(iterations // RUIN.ITERATIONS_A_PART, RUIN.LEAST_STEP_PART)
        part = min(part, RUIN.MOST_STEP_PART)
        cooling.lateness_penalty = _adapted(
            cooling.lateness_penalty, job.length_price, is_on_time, part
        )
        cooling.load_penalty = _adapted(cooling.load_penalty, job.load_price, is_in_capacity, part)

    def _select(self, stage: int) -> None:
        pairs = len(self.chains) // 2
        for pair in range(pairs):
            other = pairs + (pair + stage) % (len(self.chains) - pairs)
            better, worse = sorted((self.chains[pair], self.chains[other]), key=lambda c: c.energy)
            worse.routes = better.routes

    def _cool(self, progress: int, moves: int, length: int, served: int) -> None:
        job = self.job
        cooling = self.cooling
        last = 256 * job.halvings
        first = 0
        while first < last - 256 and moves << first // 128 < RUIN.FULL_HEAT_MOVES * job.stops:
            first += 128
        halvings, fraction = divmod(first + (last - first) * progress // 256, 256)
        leg = length // served if served else job.usual_leg
        heat = (leg * job.heat // 256 >> halvings) * (512 - fraction) // 512
        cooling.temperature = job.length_price * heat
        left = excess(RUIN.BOOSTED_SHARE, progress)
        cooling.boost = 1.0 + RUIN.FIRST_BOOST * left // RUIN.BOOSTED_SHARE / 256
        share = RUIN.FIRST_OVERLOAD * excess(RUIN.LENIENT_SHARE, progress) // RUIN.LENIENT_SHARE
        cooling.tolerated_overload = share << (RUIN.SUM_BITS - 12)
        if job.is_balanced:
            growth = (RUIN.LAST_STEEPNESS - RUIN.FIRST_STEEPNESS) * progress**2 // 65536
            cooling.goal = max(length // job.routes, leg)
            steepness = RUIN.FIRST_STEEPNESS + growth
            cooling.steepness = job.length_price * steepness / (cooling.goal + 1)


def _adapted(penalty: float, usual: float, is_kept: bool, part: int) -> float:
    step = penalty / part
    if is_kept:
        return max(penalty - step, usual / RUIN.LEAST_PENALTY_PART)
    return min(penalty + step, usual * RUIN.MOST_PENALTY)


class NumpyRuin(RoundSearch):
    plan: RuinPlan

    def __init__(self, plan: RuinPlan, seeds: np.ndarray) -> None:
        self.job = Job(plan)
        super().__init__(plan, seeds)

    def fallback(self) -> tuple[np.ndarray, int]:
        return self.plan.fallback[0], 2 * RUIN.BROKEN

    def new_swarm(self, seed: int, status: np.ndarray, best: np.ndarray) -> Chains:
        return Chains(self.job, self.plan.particles, seed, status, best)
