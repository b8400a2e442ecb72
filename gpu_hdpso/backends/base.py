"""The interface that every backend implements."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.search.plan import Plan

# The columns of `Search.status`, as in kernels/common/runs.cuh.
BEST_LENGTH, ITERATIONS_DONE, CONVERGED, TRACED = range(4)
TRACE_ENTRIES = 1 << 20
MAX_PLAN_BYTES = 1 << 28  # on the host, for a batch


class Part(NamedTuple):
    """Runs on the instances of one plan: each one's member and seed."""

    plan: Plan
    members: np.ndarray
    seeds: np.ndarray


class Batch:
    """Parts that are kin (`search/planning.py`), the largest first."""

    def __init__(self, parts: Sequence[Part], seconds: float = math.inf) -> None:
        """A swarm of the paper's that cannot start within `seconds` raises OutOfTime."""
        self.parts, self.plans, self.seconds = parts, [part.plan for part in parts], seconds
        self.seeds = np.concatenate([part.seeds for part in parts])

    def __len__(self) -> int:
        return len(self.seeds)

    def __iter__(self) -> Iterator[tuple[Part, slice]]:
        """Each part and its runs."""
        first = 0
        for part in self.parts:
            yield part, slice(first, first := first + len(part.seeds))

    def lengths(self, sums: np.ndarray) -> np.ndarray:
        """From a sum of weights for each run."""
        return np.concatenate(
            [part.plan.weights.units.lengths(sums[runs], part.members) for part, runs in self]
        )


class Search(ABC):
    """A batch of runs, each with a valid tour from the moment it exists."""

    # Whether `advance` can stop inside an iteration when its time is up.
    watches_clock = False
    # Of the batch's time. One that cannot stop inside an iteration may drop it when this is up.
    seconds_left = math.inf
    # What its first iteration is expected to take, where that cannot be dropped either.
    first_seconds = 0.0

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        """Where the runs have several plans, this is the largest."""
        self.plan, self.seeds, self.targets = plan, seeds, plan.target
        self.status = np.zeros((len(seeds), 4), np.int64)
        self.max_steps = max(1, min(TRACE_ENTRIES // len(seeds), 4096, plan.last_iteration))

    def finished(self) -> np.ndarray:
        return (
            (self.status[:, BEST_LENGTH] <= self.targets)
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
    threads: int | None = None
    # How many searches may be using this memory at once, as a cluster's threads do.
    sharers = 1
    mixes_instances = True

    @abstractmethod
    def prepare(self, plans: Sequence[Plan]) -> None:
        """Does all that can raise BackendUnavailable."""

    @abstractmethod
    def run_bytes(self, plan: Plan) -> int:
        """The memory that one run takes."""

    @abstractmethod
    def useful_runs(self, plan: Plan) -> int:
        """The batch size past which only the delay between steps grows."""

    @abstractmethod
    def start(self, batch: Batch) -> Search:
        """Takes all the memory that the batch will need, or raises MemoryError."""

    def filling_runs(self, plan: Plan) -> int:
        """The smallest batch that runs at full speed."""
        return self.useful_runs(plan)

    def common_bytes(self, plan: Plan) -> int:
        """The memory that an instance takes however many its runs, apart from the plan itself."""
        return 0

    def risk(self, plan: Plan) -> str | None:
        """Why the plan may fail here, though it is allowed."""
        return None

    def free_bytes(self) -> int:
        return free_host_bytes()

    def economise(self) -> bool:
        """Called when memory runs out. Returns whether another try would take less."""
        return False

    def batch_size(self, plan: Plan, instances_a_run: float = 0.0) -> int:
        """`instances_a_run` is 1 if each run brings an instance of its own."""
        room, common, each = (
            int(0.8 * self.free_bytes()),
            self.common_bytes(plan),
            self.run_bytes(plan),
        )
        if common + each > room:
            raise too_large(self, plan)
        most = self.useful_runs(plan)
        if instances_a_run:
            each += int(instances_a_run * common)
            most = min(most, int(MAX_PLAN_BYTES / instances_a_run / plan.member_bytes))
        return max(1, min((room // self.sharers - common) // each, most))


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
