"""The base of NumPy searches whose runs all take each iteration together."""

from abc import abstractmethod
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, ITERATIONS_DONE, TRACED, Backend, Search
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.common.philox import RandomStream
from gpu_hdpso.methods.common.tours import random_tours
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.search.plan import Plan

# Past this the temporaries leave the cache, and an iteration delays Ctrl-C.
BATCH_PLACES = 400_000
START_SECONDS_A_CITY = 3e-6
START_SECONDS_A_PLACE = 1.5e-7

# Per particle: a tour, its length and a diversity measure.
Offers = tuple[np.ndarray, np.ndarray, np.ndarray]


class LockstepSearch(Search):
    """Keeps all its runs in one matrix. `tours` has one row per particle, the runs one after
    another, and starts at random."""

    @staticmethod
    def useful_runs(plan: Plan) -> int:
        return BATCH_PLACES // (plan.particles * (plan.cities + 8))

    @classmethod
    def start(cls, backend: Backend, batch: Batch) -> Search:
        (plan,) = batch.plans
        began = perf_counter()
        rows = len(batch) * plan.particles
        if plan.cities * (START_SECONDS_A_CITY + rows * START_SECONDS_A_PLACE) > batch.seconds:
            raise OutOfTime
        search = cls(plan.only(0), batch.seeds)
        if not cls.watches_clock:  # then it cannot stop inside an iteration
            search.first_seconds = 3 * (perf_counter() - began)
        return search

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.run_of = np.repeat(np.arange(len(seeds)), plan.particles)
        self.particle_of = np.tile(np.arange(plan.particles), len(seeds))
        city_type = np.int16 if plan.cities < 2**15 else np.int32
        self.tours = random_tours(self.rng(0), plan.cities, city_type)
        if plan.first_tour is not None:
            self.tours[self.particle_of == 0] = plan.first_tour
        self.lengths = plan.weights.tour_sums(self.tours)
        leaders = self.leaders(self.lengths)
        self.best = self.tours[leaders]
        self.status[:, BEST_LENGTH] = self.lengths[leaders]
        self.iteration = 1  # the one that comes next

    @abstractmethod
    def iterate(self) -> Offers | None:
        """Make one iteration, or returns None after part of a long one, which the next call carries
        on."""

    def rng(self, iteration: int) -> RandomStream:
        return RandomStream(self.seeds[self.run_of], iteration, self.particle_of)

    def leaders(self, lengths: np.ndarray) -> np.ndarray:
        """Give the row of each run's shortest tour, ties to the lowest particle."""
        by_run = lengths.reshape(len(self.seeds), -1)
        return by_run.argmin(axis=1) + np.arange(len(by_run)) * by_run.shape[1]

    def distance_from_best(self) -> np.ndarray:
        """Give a diversity measure for methods with no own bests, on the swarm's scale."""
        return 3 * (self.tours != self.best[self.run_of]).sum(axis=1)

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        status = self.status
        deadline = perf_counter() + seconds
        trace: list[np.ndarray] = []
        status[:, TRACED] = 0
        while len(trace) < steps:
            running = ~self.finished()
            if not running.any():
                break
            if (offers := self.iterate()) is None:
                if perf_counter() > deadline:
                    break
                continue
            self.iteration += 1
            tours, lengths, diversities = offers
            leaders = self.leaders(lengths)
            improved = running & (lengths[leaders] < status[:, BEST_LENGTH])
            self.best[improved] = tours[leaders[improved]]
            status[improved, BEST_LENGTH] = lengths[leaders[improved]]
            status[running, ITERATIONS_DONE] += 1
            status[running, TRACED] += 1
            diversity = diversities.reshape(len(status), -1).sum(axis=1)
            trace.append(np.stack([status[:, BEST_LENGTH], diversity], axis=1))
        return np.array(trace, np.int64).reshape(len(trace), len(status), 2)

    def best_tours(self) -> np.ndarray:
        return self.best.astype(np.int32)
