"""Keep the time of one call: its limit, each batch's share of it, and the length of each step."""

import math
from time import perf_counter

from gpu_hdpso.backends.base import ITERATIONS_DONE, Search
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.time_sharing import OVERTIME_SHARE, SPARE_SHARE, batch_seconds

# How fast a step may lengthen, so that a wrong guess stays far under a display watchdog's 2 s.
STEP_GROWTH = 4


class Clock:
    """Keeps the time of one call. Its `work` is counted in runs times cities."""

    def __init__(self, limit: float | None, work: int, began: float) -> None:
        self.limit = limit or math.inf
        self.work = work
        self.origin = began
        self.done = 0
        self.lap_began = 0.0
        self.searching = 0.0  # the seconds in which batches have searched
        self.once = 0.0  # the seconds before the first batch, which no later one needs again
        self.spare = 0.0  # the seconds that are held back for runs that are slow to start

    @property
    def seconds(self) -> float:
        return perf_counter() - self.origin

    @property
    def seconds_left(self) -> float:
        return self.limit - self.seconds

    def leave_uncounted(self, seconds: float) -> None:
        """Stop these seconds, such as those of compiling, from counting against the limit."""
        self.origin += seconds

    def lap(self) -> float:
        previous = self.lap_began
        self.lap_began = self.seconds
        return self.lap_began - previous

    def batch_deadline(self, work: int) -> float:
        now = self.seconds
        left = self.work - self.done
        if not self.done:
            self.once = now
            self.spare = SPARE_SHARE * self.limit if work < left and self.limit < math.inf else 0.0
        overhead = now - self.once - self.searching
        return now + batch_seconds(self.limit - self.spare - now, work, left, self.done, overhead)


class Pacer:
    """Chooses the steps of one batch, so that each lasts about `step_seconds`."""

    def __init__(self, clock: Clock, search: Search, work: int, step_seconds: float) -> None:
        self.clock = clock
        self.search = search
        self.work = work
        self.step_seconds = step_seconds
        self.deadline = clock.batch_deadline(work)
        self.began = self.step_began = clock.seconds
        self.steps = 0
        self.pace = 0.0
        self.shares_limit = clock.limit < math.inf and (work < clock.work or len(search.seeds) > 1)
        self.overtime = OVERTIME_SHARE * (self.deadline - self.began)

    def next_step(self) -> tuple[int, float] | None:
        """Give the next step's iterations and seconds, or None if the time is up."""
        self.step_began = self.clock.seconds
        left = self.deadline - self.step_began
        if self.search.always_starts and not self.search.status[:, ITERATIONS_DONE].all():
            return 1, self.step_seconds
        if self.search.watches_clock:
            # Runs that share a limit start in step, so that none is left without a real tour.
            is_starting = self.shares_limit and self._is_starting()
            if left <= 0 and is_starting:
                left = min(self.overtime, self.clock.spare, self.clock.seconds_left)
                self.clock.spare -= max(left, 0)
            steps = 1 if is_starting else self.search.max_steps
            return (steps, min(self.step_seconds, left)) if left > 0 else None
        # An iteration that cannot be carried on is begun only if most of it fits.
        if left <= (self.pace or self.search.first_seconds) / 2:
            return None
        self.search.seconds_left = left
        affordable = int(min(self.step_seconds, 0.8 * left) / self.pace) if self.pace else 1
        self.steps = max(1, min(affordable, STEP_GROWTH * self.steps, self.search.max_steps))
        return self.steps, min(self.step_seconds, left)

    def _is_starting(self) -> bool:
        search = self.search
        settings = self.search.plan.settings
        starting = method_of(settings).starting_iterations(settings)
        return bool((search.status[~search.finished(), ITERATIONS_DONE] <= starting).any())

    def count(self, iterations: int) -> None:
        self.pace = max(self.clock.seconds - self.step_began, 1e-9) / max(1, iterations)

    def finish(self) -> None:
        # A step that overruns counts as an overhead, since those of later batches will too.
        self.clock.searching += max(0, min(self.clock.seconds, self.deadline) - self.began)
        self.clock.done += self.work
