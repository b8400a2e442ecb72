"""This module does the bookkeeping of NumPy searches whose runs all take each iteration
together."""

from abc import abstractmethod
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, ITERATIONS_DONE, TRACED, Search
from gpu_hdpso.backends.reference.operators import random_tours
from gpu_hdpso.backends.reference.philox import RandomStream
from gpu_hdpso.search.plan import Plan

# Per particle: a tour, its length and a diversity measure.
Offers = tuple[np.ndarray, np.ndarray, np.ndarray]


class LockstepSearch(Search):
    """This search keeps all its runs in one matrix. `tours` has one row per particle, the runs one
    after another, and starts at random."""

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.run_of = np.repeat(np.arange(len(seeds)), plan.particles)
        self.particle_of = np.tile(np.arange(plan.particles), len(seeds))
        self.tours = random_tours(
            self.rng(0), plan.cities, np.int16 if plan.cities < 2**15 else np.int32
        )
        if plan.first_tour is not None:
            self.tours[self.particle_of == 0] = plan.first_tour
        self.lengths = plan.weights.tour_sums(self.tours)
        leaders = self.leaders(self.lengths)
        self.best = self.tours[leaders]
        self.status[:, BEST_LENGTH] = self.lengths[leaders]
        self.iteration = 1  # the one that comes next

    @abstractmethod
    def iterate(self) -> Offers | None:
        """Makes one iteration, or returns None after part of a long one, which the next call
        carries on."""

    def rng(self, iteration: int) -> RandomStream:
        return RandomStream(self.seeds[self.run_of], iteration, self.particle_of)

    def leaders(self, lengths: np.ndarray) -> np.ndarray:
        """Gives the row of each run's shortest tour, ties to the lowest particle."""
        by_run = lengths.reshape(len(self.seeds), -1)
        return by_run.argmin(axis=1) + np.arange(len(by_run)) * by_run.shape[1]

    def distance_from_best(self) -> np.ndarray:
        """Gives a diversity measure for methods with no own bests, on the swarm's scale."""
        return 3 * (self.tours != self.best[self.run_of]).sum(axis=1)

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        status, deadline = self.status, perf_counter() + seconds
        trace: list[np.ndarray] = []
        status[:, TRACED] = 0
        while len(trace) < steps and (running := ~self.finished()).any():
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
