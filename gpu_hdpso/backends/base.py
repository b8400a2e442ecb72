"""The interface that every backend implements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.kernel_constants import COMMON
from gpu_hdpso.limits import free_host_bytes
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.plan import Plan

# The columns of `Search.status`.
BEST_LENGTH = COMMON.BEST_LENGTH
ITERATIONS_DONE = COMMON.ITERATIONS_DONE
CONVERGED = COMMON.CONVERGED
TRACED = COMMON.TRACED
TRACE_ENTRIES = 1 << 20


class Search(ABC):
    """A batch of runs, each with a valid tour from the moment it exists."""

    # Whether `advance` can stop inside an iteration when its time is up.
    watches_clock = False
    # Whether its first iteration is brief, and is made even if the time is up.
    always_starts = False
    # What is left of the batch's time. A search may drop an iteration that outlasts it.
    seconds_left = math.inf
    # The expected time of the first iteration, for a search that cannot drop one.
    first_seconds = 0.0
    # The host's own work, which a search on a GPU may call once while its launches run.
    meanwhile: Callable[[], None] | None = None

    @classmethod
    @abstractmethod
    def start(cls, backend: Any, batch: Batch) -> "Search":
        """Take all the memory that the batch will need. It may raise MemoryError or OutOfTime."""

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        """If the runs have several plans, `plan` is the largest."""
        self.plan = plan
        self.seeds = seeds
        self.targets = plan.target
        self.status = np.zeros((len(seeds), 4), np.int64)
        self.max_steps = max(1, min(TRACE_ENTRIES // len(seeds), 4096, plan.last_iteration))

    def reached_limits(self) -> np.ndarray:
        is_short = self.status[:, BEST_LENGTH] <= self.targets
        return is_short | (self.status[:, ITERATIONS_DONE] >= self.plan.last_iteration)

    def finished(self) -> np.ndarray:
        return self.reached_limits() | (self.status[:, CONVERGED] != 0)

    @abstractmethod
    def advance(self, steps: int, seconds: float) -> np.ndarray:
        """Take each unfinished run up to `steps` iterations on and set TRACED to how many. Return
        [iteration][run][best length, diversity measure]."""

    def begin_rounds(self, sizes: np.ndarray) -> None:
        """Restart each converged run with a round of the given size, unless that is 0."""
        raise TypeError(f"{self.plan.settings.method} never converges")

    @abstractmethod
    def best_tours(self) -> np.ndarray:
        """Give each run's best tour so far, one a row."""


class Backend(ABC):
    name: str
    # How long one `advance` should last: the delay before Ctrl-C or progress is seen.
    step_seconds = 0.1
    threads: int | None = None
    sharers = 1  # how many searches use its memory at once, as a cluster's threads do
    mixes_instances = True
    is_asynchronous = False  # whether the host is free while a launch runs

    def search_class(self, plan: Plan) -> Any:
        return method_of(plan.settings).search_class(self.name)

    @abstractmethod
    def prepare(self, plans: Sequence[Plan]) -> None:
        """Compile and loads, and does everything else that can raise BackendUnavailable."""

    @abstractmethod
    def memory(self, plan: Plan) -> Memory: ...

    @abstractmethod
    def useful_runs(self, plan: Plan) -> int:
        """Give the batch size past which only the delay between steps grows."""

    def start(self, batch: Batch) -> Search:
        return self.search_class(batch.plans[0]).start(self, batch)

    def filling_runs(self, plan: Plan) -> int:
        """Give the smallest batch that runs at full speed."""
        return self.useful_runs(plan)

    def risk(self, plan: Plan) -> str | None:
        """Say why the plan may fail here, though it is allowed."""
        return None

    def spare_capacity(self, plan: Plan, runs: int) -> str | None:
        """Say that so few runs leave the hardware nearly idle, and what would fill it."""
        return None

    def free_bytes(self) -> int:
        return free_host_bytes()

    def release_memory(self) -> None:  # noqa: B027
        """Let other libraries use the memory, at the end of a call."""

    def economise(self) -> bool:
        """Try to need less memory, after it has run out. Return whether another try would take
        less."""
        return False

    def batch_size(self, plan: Plan, instances_per_run: float = 0.0) -> int:
        """Give the number of runs for one batch. `instances_per_run` is 1 if none share an
        instance."""
        fitting = self.memory(plan).fitting_runs(plan, instances_per_run, self.sharers)
        return max(1, min(fitting, self.useful_runs(plan)))
