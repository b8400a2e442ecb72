"""Work out what a progress callback is told."""

import math

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, ITERATIONS_DONE, Search
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.engine.clock import Clock
from gpu_hdpso.search.result import Progress, ProgressCallback
from gpu_hdpso.search.settings import MAX_ITERATIONS


class Reporter:
    def __init__(self, callback: ProgressCallback | None, clock: Clock, runs: int) -> None:
        self.callback = callback
        self.clock = clock
        self.best_length = math.inf
        self.runs = runs
        self.runs_done = 0  # before the batch now running

    def report(self, batch: Batch, search: Search, work: int) -> None:
        if self.callback is None:
            return
        plan = search.plan
        status = search.status
        clock = self.clock
        self.best_length = min(self.best_length, float(batch.lengths(status[:, BEST_LENGTH]).min()))
        seconds = clock.seconds
        finished = search.finished()
        fractions = []
        if plan.settings.time_limit is not None:
            fractions.append(min(1.0, seconds / plan.settings.time_limit))
        if plan.last_iteration < MAX_ITERATIONS or self.runs > 1:
            shares = np.where(finished, 1.0, status[:, ITERATIONS_DONE] / plan.last_iteration)
            fractions.append((clock.done + work * float(shares.mean())) / clock.work)
        self.callback(
            Progress(
                iteration=int(status[:, ITERATIONS_DONE].max()),
                best_length=self.best_length,
                runs_done=self.runs_done + int(finished.sum()),
                runs=self.runs,
                seconds=seconds,
                fraction=max(fractions, default=None),
            )
        )
