"""The interface that every backend implements."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.search.plan import Plan

# The columns of `Search.status`, as in kernels/common/runs.cuh.
BEST_LENGTH, ITERATIONS_DONE, CONVERGED, TRACED = range(4)
TRACE_ENTRIES = 1 << 20


class Search(ABC):
    """A batch of runs, one per seed, each with a valid tour from the moment it exists."""

    # Whether `advance` can stop inside an iteration when its time is up.
    watches_clock = False

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        self.plan, self.seeds = plan, seeds
        self.status = np.zeros((len(seeds), 4), np.int64)
        self.max_steps = max(1, min(TRACE_ENTRIES // len(seeds), 4096, plan.last_iteration))

    def finished(self) -> np.ndarray:
        return (
            (self.status[:, BEST_LENGTH] <= self.plan.target)
            | (self.status[:, ITERATIONS_DONE] >= self.plan.last_iteration)
            | (self.status[:, CONVERGED] != 0)
        )

    @abstractmethod
    def advance(self, steps: int, seconds: float) -> np.ndarray:
        """Takes each unfinished run up to `steps` iterations on and sets TRACED to how many.
        Returns [iteration][run][best length, diversity measure]."""

    @abstractmethod
    def best_tours(self) -> np.ndarray:
        """[run][place]"""


class Backend(ABC):
    name: str
    # How long one `advance` should last: the delay before Ctrl-C or progress is seen.
    step_seconds = 0.1
    # Time spent on one-off compiling and on starting CUDA, which no time limit counts.
    untimed_seconds = 0.0
    # How many searches may be using this memory at once, as a cluster's threads do.
    sharers = 1

    @abstractmethod
    def prepare(self, plan: Plan) -> None:
        """Does all that can raise BackendUnavailable."""

    @abstractmethod
    def run_bytes(self, plan: Plan) -> int:
        """The memory that one run takes."""

    @abstractmethod
    def useful_runs(self, plan: Plan) -> int:
        """The batch size past which only the delay between steps grows."""

    @abstractmethod
    def start(self, plan: Plan, seeds: np.ndarray) -> Search:
        """Takes all the memory that the batch will need, or raises MemoryError."""

    def filling_runs(self, plan: Plan) -> int:
        """The smallest batch that runs at full speed."""
        return self.useful_runs(plan)

    def common_bytes(self, plan: Plan) -> int:
        """The memory that a batch takes whatever its size, apart from the plan itself."""
        return 0

    def risk(self, plan: Plan) -> str | None:
        """Why the plan may fail here, though it is allowed."""
        return None

    def free_bytes(self) -> int:
        return free_host_bytes()

    def economise(self) -> bool:
        """Called when memory runs out. Returns whether another try would take less."""
        return False

    def batch_size(self, plan: Plan) -> int:
        room, common, each = (
            int(0.8 * self.free_bytes()),
            self.common_bytes(plan),
            self.run_bytes(plan),
        )
        if common + each > room:
            raise too_large(self, plan)
        return max(1, min((room // self.sharers - common) // each, self.useful_runs(plan)))


class TooLarge(InputError):
    """Not even one run fits in a backend's memory."""


def too_large(backend: Backend, plan: Plan) -> TooLarge:
    common, swarm, free = backend.common_bytes(plan), backend.run_bytes(plan), backend.free_bytes()
    fitting = min(
        int(plan.particles * (0.7 * free - common) / swarm),
        plan.particles // 2 if common + swarm < free else plan.particles,
    )
    cure = f"about {fitting:,} particles would fit" if fitting > 0 else "not even one particle fits"
    tables = f" ({size_text(common)} for distances)" if common > swarm else ""
    return TooLarge(
        f"one swarm of {plan.particles:,} particles on {plan.route.cities:,} cities needs "
        f"{size_text(common + swarm)}{tables}, and the {backend.name} backend has "
        f"{size_text(free)} free; {cure}"
    )
