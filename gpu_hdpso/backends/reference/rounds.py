"""This module holds a search in rounds that takes one seed at a time, as the twins of edge and ruin
do."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Protocol

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, TRACED, Search
from gpu_hdpso.search.plan import Plan


class Swarm(Protocol):
    def steps(self, size: int, /) -> Iterator[int | None]:
        """Runs a round. It yields a diversity measure after an iteration, and None to pause."""


class RoundSearch(Search):
    watches_clock = True

    def __init__(
        self,
        plan: Plan,
        seeds: np.ndarray,
        fallback: np.ndarray,
        fallback_length: int,
        make_swarm: Callable[[int, np.ndarray, np.ndarray], Swarm],
    ) -> None:
        """A swarm is made from its seed and its rows of the status and of the best tours."""
        super().__init__(plan, seeds)
        self.status[:, BEST_LENGTH] = fallback_length
        self.best = np.tile(fallback, (len(seeds), 1))
        self.swarms = list(map(make_swarm, seeds.tolist(), self.status, self.best))
        self.rounds = [swarm.steps(plan.first_size) for swarm in self.swarms]

    def begin_rounds(self, sizes: np.ndarray) -> None:
        for run in np.flatnonzero(sizes):
            self.rounds[run] = self.swarms[run].steps(int(sizes[run]))
            self.status[run, CONVERGED] = 0

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        trace = np.zeros((steps, len(self.seeds), 2), np.int64)
        self.status[:, TRACED] = 0
        for run in np.flatnonzero(~self.finished()):
            status, deadline = self.status[run], perf_counter() + seconds / len(self.seeds)
            for diversity in self.rounds[run]:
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
