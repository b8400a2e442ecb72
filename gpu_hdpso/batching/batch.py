"""A batch as a backend receives it: groups of runs, each with its plan."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gpu_hdpso.batching.groups import Group
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import FirstTour, Settings


class PlannedGroup:
    """A group with its plan. For each run it has the run's number, its member of the stack, and its
    seed."""

    def __init__(self, group: Group, stack: Stack, plan: Plan) -> None:
        self.problem = StackedProblem.of(group.problem, stack, group.stacked_constraints())
        self.plan = plan
        self.runs = group.runs
        self._first_tours = group.first_tours
        self._indexes, places = np.divmod(group.runs, len(group.seeds))
        self.members = np.searchsorted(group.indexes, self._indexes)
        self.seeds = np.array([group.seeds[place] for place in places.tolist()], np.uint64)

    def settings_by_run(self) -> list[Settings]:
        """Runs differ at most in the numbers of their stops' rules."""
        settings = self.plan.settings
        if (own := self.problem.member_constraints) is None:
            return [settings] * len(self.runs)
        return [settings.with_checked(constraints=own[m]) for m in self.members.tolist()]

    def first_tours_by_run(self) -> list[FirstTour | None]:
        return list(map(self._first_tours.get, self._indexes.tolist()))


class Batch:
    """Groups that have the same batch key, the largest first."""

    def __init__(self, groups: Sequence[PlannedGroup], seconds: float = math.inf) -> None:
        """A search that cannot start within `seconds` may raise OutOfTime."""
        self.groups = groups
        self.plans = [one.plan for one in groups]
        self.seconds = seconds
        self.seeds = np.concatenate([group.seeds for group in groups])
        self._runs_by_group = np.array([len(group.seeds) for group in groups])

    def __len__(self) -> int:
        return len(self.seeds)

    def __iter__(self) -> Iterator[tuple[PlannedGroup, slice]]:
        """Yield each group and the places of its runs in the batch."""
        first = 0
        for group in self.groups:
            end = first + len(group.seeds)
            yield group, slice(first, end)
            first = end

    def for_each_run(self, value: Callable[[Plan], int]) -> np.ndarray:
        return np.array(list(map(value, self.plans))).repeat(self._runs_by_group)

    def lengths(self, sums: np.ndarray) -> np.ndarray:
        """Convert each run's sum of integer weights to a length."""
        return np.concatenate(
            [group.plan.weights.units.lengths(sums[runs], group.members) for group, runs in self]
        )
