"""A NumPy search in rounds that takes one seed at a time, as the twins of edge and ruin do."""

from abc import abstractmethod
from collections.abc import Iterator
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, TRACED, Backend, Search
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.search.plan import Plan


class Swarm(Protocol):
    def steps(self, size: int, /) -> Iterator[int | None]:
        """Run a round. It yields a diversity measure after an iteration, and None to pause."""


class RoundSearch(Search):
    watches_clock = True

    @staticmethod
    def useful_runs(plan: Plan) -> int:
        return 1

    @classmethod
    def start(cls, backend: Backend, batch: Batch) -> Search:
        (plan,) = batch.plans
        return cls(plan, batch.seeds)

    def __init__(self, plan: Any, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        fallback, length = self.fallback()
        self.status[:, BEST_LENGTH] = length
        self.best = np.tile(fallback, (len(seeds), 1))
        self.swarms = list(map(self.new_swarm, seeds.tolist(), self.status, self.best))
        self.rounds = [swarm.steps(plan.first_size) for swarm in self.swarms]

    @abstractmethod
    def fallback(self) -> tuple[np.ndarray, int]:
        """Give the answer until a run has its own, and its length."""

    @abstractmethod
    def new_swarm(self, seed: int, status: np.ndarray, best: np.ndarray) -> Swarm:
        """Make a run's swarm, which writes to its rows of the status and of the best tours."""

    def begin_rounds(self, sizes: np.ndarray) -> None:
        for run in np.flatnonzero(sizes):
            self.rounds[run] = self.swarms[run].steps(int(sizes[run]))
            self.status[run, CONVERGED] = 0

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        trace = np.zeros((steps, len(self.seeds), 2), np.int64)
        self.status[:, TRACED] = 0
        for run in np.flatnonzero(~self.finished()):
            status = self.status[run]
            deadline = perf_counter() + seconds / len(self.seeds)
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
