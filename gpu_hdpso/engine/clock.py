"""The time of one call: its limit, each batch's share of it, and the length of each step."""

from __future__ import annotations

import math
from time import perf_counter

from gpu_hdpso.backends.base import Search

# How fast a step may lengthen, so that a wrong guess stays far under a display watchdog's 2 s.
STEP_GROWTH = 4


class Clock:
    """Of a call for `runs` runs, whose set-up has already taken `setup_seconds`."""

    def __init__(self, limit: float | None, runs: int, setup_seconds: float) -> None:
        self.limit, self.runs, self.setup_seconds = limit or math.inf, runs, setup_seconds
        self.origin = perf_counter() - setup_seconds
        self.lap_began = self.searching = 0.0

    @property
    def seconds(self) -> float:
        return perf_counter() - self.origin

    def excuse(self, seconds: float) -> None:
        """Takes time that no limit counts off the clock."""
        self.origin += seconds

    def lap(self) -> float:
        previous, self.lap_began = self.lap_began, self.seconds
        return self.lap_began - previous

    def batch_deadline(self, done: int, size: int) -> float:
        now, left = self.seconds, self.runs - done
        # Starting and finishing the later batches will take as long as it has so far.
        reserve = (now - self.setup_seconds - self.searching) / done * left if done else 0.0
        return now + (self.limit - reserve - now) * size / left


class Pacer:
    """Chooses the steps of one batch, so that each lasts about `step_seconds`."""

    def __init__(self, clock: Clock, search: Search, done: int, step_seconds: float) -> None:
        self.clock, self.search, self.step_seconds = clock, search, step_seconds
        self.deadline = clock.batch_deadline(done, len(search.status))
        self.began = self.step_began = clock.seconds
        self.steps, self.pace = 0, 0.0

    def next_step(self) -> tuple[int, float] | None:
        """Its iterations and its seconds, or None if the time is up."""
        self.step_began = self.clock.seconds
        left = self.deadline - self.step_began
        # An iteration that cannot be cut short is begun only if most of it fits.
        if left <= (0.0 if self.search.watches_clock else self.pace / 2):
            return None
        affordable = int(min(self.step_seconds, 0.8 * left) / self.pace) if self.pace else 1
        self.steps = max(1, min(affordable, STEP_GROWTH * self.steps, self.search.max_steps))
        return self.steps, min(self.step_seconds, left)

    def count(self, iterations: int) -> None:
        self.pace = max(self.clock.seconds - self.step_began, 1e-9) / max(1, iterations)

    def finish(self) -> None:
        self.clock.searching += self.clock.seconds - self.began
