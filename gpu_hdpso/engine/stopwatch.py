"""Measure when each iteration of a batch's runs ended, which a sweep stores."""

import numpy as np

from gpu_hdpso.backends.base import TRACED, Search
from gpu_hdpso.engine.clock import Clock


class Stopwatch:
    """The time of a step is divided among the iterations that the runs made in it.

    Steps lengthen slowly, so the clock is read often where iterations differ most: after a start.
    """

    def __init__(self, clock: Clock, search: Search) -> None:
        self.clock = clock
        self.search = search
        self.last_read = clock.seconds
        runs = len(search.seeds)
        self.spent = np.full(runs, (self.last_read - clock.lap_began) / runs)  # on setting up
        self.ends = [np.empty((0, runs))]  # for each step, [iteration][run]
        self.round_iterations = 0

    @property
    def most_iterations(self) -> int:
        """The longest that the next step may be."""
        return max(1, self.round_iterations // 2)

    def count(self, iterations: int) -> None:
        """Count a step that has ended, given the most iterations that a run made in it."""
        now = self.clock.seconds
        made = self.search.status[:, TRACED]
        shares = np.where(self.search.finished(), made, np.maximum(made, 1))
        each = (now - self.last_read) / max(shares.sum(), 1)
        self.ends.append(self.spent + each * np.arange(1, iterations + 1)[:, None])
        self.spent = self.spent + each * shares
        self.last_read = now
        has_ended = self.search.finished().all()
        self.round_iterations = 0 if has_ended else self.round_iterations + iterations

    def seconds(self, whole: float) -> np.ndarray:
        """Give each run's part of the batch's whole time."""
        return self.spent + (whole - self.spent.sum()) / len(self.spent)
