"""This module holds a batch as a backend receives it: groups of runs, each with its plan."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gpu_hdpso.batching.groups import Group
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.plan import Plan


class PlannedGroup:
    """This is a group with its plan. For each run it has the run's number, its member of the stack,
    and its seed."""

    def __init__(self, group: Group, stack: Stack, plan: Plan) -> None:
        self.problem, self.plan, self.runs = group.settings.problem(stack), plan, group.runs
        indexes, places = np.divmod(group.runs, len(group.seeds))
        self.members = np.searchsorted(group.indexes, indexes)
        self.seeds = np.array([group.seeds[place] for place in places.tolist()], np.uint64)


class Batch:
    """These are groups that have the same batch key, the largest first."""

    def __init__(self, groups: Sequence[PlannedGroup], seconds: float = math.inf) -> None:
        """A swarm of the paper's that cannot start within `seconds` raises OutOfTime."""
        self.groups, self.plans, self.seconds = groups, [one.plan for one in groups], seconds
        self.seeds = np.concatenate([group.seeds for group in groups])

    def __len__(self) -> int:
        return len(self.seeds)

    def __iter__(self) -> Iterator[tuple[PlannedGroup, slice]]:
        """Yields each group and the places of its runs in the batch."""
        first = 0
        for group in self.groups:
            yield group, slice(first, first := first + len(group.seeds))

    def for_each_run(self, value: Callable[[Plan], int]) -> np.ndarray:
        return np.repeat(list(map(value, self.plans)), [len(one.seeds) for one in self.groups])

    def lengths(self, sums: np.ndarray) -> np.ndarray:
        """Converts each run's sum of integer weights to a length."""
        return np.concatenate(
            [group.plan.weights.units.lengths(sums[runs], group.members) for group, runs in self]
        )
