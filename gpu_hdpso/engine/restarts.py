"""This module decides what follows when the swarms of a batch have converged: larger ones, kicks,
or the end."""

import math

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE, Search
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.search import time_sharing
from gpu_hdpso.search.settings import MAX_PARTICLES
from gpu_hdpso.search.strategies.edge import EFFORT_LEVELS
from gpu_hdpso.search.strategies.ruin import effort_iterations
from gpu_hdpso.search.time_sharing import FEWEST_PARTICLES

MAX_UNTIMED_RESTARTS = 4


class Restarts:
    def __init__(self, batch: Batch, search: Search, now: float) -> None:
        self.batch, self.search, self.settings = batch, search, search.plan.settings
        self.rounds = [batch.for_each_run(lambda plan: plan.first_size)]  # [round][run]: its size
        self.capacity = batch.for_each_run(lambda plan: plan.capacity)
        self.shortest = np.full(len(batch), np.iinfo(np.int64).max)
        self.confirmations = np.zeros(len(batch), int)
        self.exponent = time_sharing.swarm_time_exponent(search.plan.cities)
        self.round_began, self.pace = now, math.inf  # the seconds for swarms of size 1, in effect

    def sizes(self) -> list[tuple[int, ...]]:
        """Gives for each run the sizes of its swarms after the first."""
        return [tuple(filter(None, own)) for own in np.array(self.rounds)[1:].T.tolist()]

    def begin_next(self, now: float, seconds_left: float) -> None:
        """Begins the next round, once every run has finished its last. Those that go on become
        unfinished."""
        going_on = (self.search.status[:, CONVERGED] != 0) & ~self.search.reached_limits()
        if not going_on.any():
            return
        sums = self.search.status[:, BEST_LENGTH].copy()
        self.confirmations = np.where(sums < self.shortest, 0, self.confirmations + 1)
        self.shortest = sums
        if (listed := self.settings.restarts) is not None:
            sizes = np.array((*listed, 0)[min(len(self.rounds) - 1, len(listed))])
        elif self.settings.time_limit is not None:
            sizes = self._fitting(now - self.round_began, seconds_left)
        else:
            sizes = self._untimed()
        if (sizes := np.where(going_on, sizes, 0)).any():
            self.search.begin_rounds(sizes)
            self.rounds.append(sizes)
            self.round_began = now

    def _fitting(self, seconds_taken: float, seconds_left: float) -> np.ndarray:
        """Gives the largest swarms that will converge in time, or else 1, which kicks the best
        tour."""
        if (last := self.rounds[-1].max()) > 1:
            self.pace = max(seconds_taken, 1e-6) / last**self.exponent
        elif self.pace == math.inf:  # a lone particle takes about as long as a few in a swarm
            self.pace = seconds_taken / FEWEST_PARTICLES
        # Kicks do more than a swarm like the last, until they find nothing.
        kicks_failed = last == 1 and self.confirmations.all()
        worthwhile = FEWEST_PARTICLES if kicks_failed else 1.5 * np.max(self.rounds)
        worthwhile = min(worthwhile, self.capacity.max())
        size = time_sharing.later_swarm_size(seconds_left, self.pace, self.exponent, worthwhile)
        return np.minimum(size, self.capacity).astype(int)

    def _untimed(self) -> np.ndarray:
        goes_on = self.settings.iterations is not None or self._unconfirmed()
        return np.minimum(2 * self.rounds[-1], self.capacity) * goes_on

    def _unconfirmed(self) -> np.ndarray:
        """Gives the runs whose effort asks for another round, and those with no valid route yet."""
        wanted = np.isinf(self.batch.lengths(self.shortest))
        if most_cities := EFFORT_LEVELS[self.settings.effort].confirmed_cities:
            cities = self.batch.for_each_run(lambda plan: plan.cities)
            wanted |= (self.confirmations == 0) & (cities <= most_cities)
        return wanted & (len(self.rounds) <= MAX_UNTIMED_RESTARTS)


class Reheats(Restarts):
    """These are the rounds of ruin. The size of one is the number of iterations over which it
    cools."""

    def _fitting(self, seconds_taken: float, seconds_left: float) -> np.ndarray:
        last = self.rounds[-1].max()
        fitting = time_sharing.round_iterations(last, seconds_taken, seconds_left)
        return np.clip(
            int(max(fitting, last * (len(self.rounds) == 1))), 1, self._iterations_left()
        )

    def _untimed(self) -> np.ndarray:
        """A run that has not kept the rules yet gets one more round."""
        if self.settings.iterations is not None:
            return self._iterations_left()
        sizes = effort_iterations(self.settings.effort, self.batch.for_each_run(lambda p: p.cities))
        is_broken = np.isinf(self.batch.lengths(self.shortest))
        return sizes * (len(self.rounds) <= 1 + is_broken)

    def _iterations_left(self) -> np.ndarray:
        done = self.search.status[:, ITERATIONS_DONE]
        return np.clip(self.search.plan.last_iteration - done, 1, MAX_PARTICLES)


def restarts_of(batch: Batch, search: Search, now: float) -> Restarts:
    return (Reheats if search.plan.settings.method == "ruin" else Restarts)(batch, search, now)
