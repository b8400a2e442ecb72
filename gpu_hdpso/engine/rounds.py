"""Begin the next round of a batch whose runs have converged, with the sizes that its method
gives."""

from functools import cached_property

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE, Search
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.rounds import History, RoundSizes


class Rounds:
    def __init__(self, batch: Batch, search: Search, now: float) -> None:
        self.batch = batch
        self.search = search
        self.settings = search.plan.settings
        self.sizes = [batch.for_each_run(lambda plan: plan.first_size)]  # [round][run]
        self.shortest = np.full(len(batch), np.iinfo(np.int64).max)
        self.fruitless_rounds = np.zeros(len(batch), int)
        self.round_began = now

    @cached_property
    def rule(self) -> RoundSizes:
        return method_of(self.settings).round_sizes()

    def restarts(self) -> list[tuple[int, ...]]:
        """Give for each run the sizes of its rounds after the first."""
        if len(self.sizes) == 1:
            return [()] * len(self.batch)
        return [tuple(filter(None, own)) for own in np.array(self.sizes)[1:].T.tolist()]

    def begin_next(self, now: float, seconds_left: float) -> None:
        """Call this once every run has finished. Those that go on become unfinished."""
        status = self.search.status
        going_on = (status[:, CONVERGED] != 0) & ~self.search.reached_limits()
        if not going_on.any():
            return
        has_gained = status[:, BEST_LENGTH] < self.shortest
        self.fruitless_rounds = np.where(has_gained, 0, self.fruitless_rounds + 1)
        self.shortest = status[:, BEST_LENGTH].copy()
        sizes = np.where(going_on, self._next_sizes(now - self.round_began, seconds_left), 0)
        if sizes.any():
            self.search.begin_rounds(sizes)
            self.sizes.append(sizes)
            self.round_began = now

    def _next_sizes(self, seconds_taken: float, seconds_left: float) -> np.ndarray | int:
        if (listed := self.settings.restarts) is not None:
            made = len(self.sizes) - 1
            return listed[made] if made < len(listed) else 0
        history = History(
            plan=self.search.plan,
            sizes=self.sizes,
            cities=self.batch.for_each_run(lambda plan: plan.size),
            capacity=self.batch.for_each_run(lambda plan: plan.capacity),
            iterations=self.search.status[:, ITERATIONS_DONE],
            fruitless_rounds=self.fruitless_rounds,
            is_infeasible=np.isinf(self.batch.lengths(self.shortest)),
        )
        if self.settings.time_limit is None:
            return self.rule.untimed(history)
        return self.rule.timed(history, seconds_taken, seconds_left)
