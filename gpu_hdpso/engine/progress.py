"""What a progress callback is told."""

from __future__ import annotations

import math

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, ITERATIONS_DONE, Search
from gpu_hdpso.engine.clock import Clock
from gpu_hdpso.search.result import Progress, ProgressCallback
from gpu_hdpso.search.settings import MAX_ITERATIONS


class Reporter:
    def __init__(self, callback: ProgressCallback | None, clock: Clock) -> None:
        self.callback, self.clock, self.best_length = callback, clock, math.inf

    def report(self, search: Search, done: int) -> None:
        """`done` runs came before this batch."""
        if self.callback is None:
            return
        plan, status, runs = search.plan, search.status, self.clock.runs
        best = float(plan.weights.units.lengths(status[:, BEST_LENGTH].min()))
        self.best_length = min(self.best_length, best)
        seconds, finished = self.clock.seconds, search.finished()
        fractions = []
        if plan.settings.time_limit is not None:
            fractions.append(min(1.0, seconds / plan.settings.time_limit))
        if plan.last_iteration < MAX_ITERATIONS or runs > 1:
            shares = np.where(finished, 1.0, status[:, ITERATIONS_DONE] / plan.last_iteration)
            fractions.append((done + float(shares.sum())) / runs)
        self.callback(
            Progress(
                iteration=int(status[:, ITERATIONS_DONE].max()),
                best_length=self.best_length,
                runs_done=done + int(finished.sum()),
                runs=runs,
                seconds=seconds,
                fraction=max(fractions, default=None),
            )
        )
