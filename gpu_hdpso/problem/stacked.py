"""One problem that is asked of every member of a stack."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpu_hdpso.problem.instance import exact_sum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack, followers


@dataclass(frozen=True, eq=False, repr=False, init=False)
class StackedProblem(Problem):
    """What it has from Problem is about the stack's model."""

    stack: Stack

    @classmethod
    def of(cls, problem: Problem, stack: Stack | None = None) -> StackedProblem:
        stacked = object.__new__(cls)
        vars(stacked).update(vars(problem), stack=stack or Stack.of([problem.instance]))
        return stacked

    def only(self, member: int) -> Problem:
        problem = object.__new__(Problem)
        vars(problem).update(vars(self), instance=self.stack[member])
        del vars(problem)["stack"]
        return problem

    def lengths(self, tours: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Measure many tours at once, each on its own member of the stack."""
        legs = self.stack.distances(tours, followers(tours), members[:, None])
        return np.array([exact_sum(row.data) for row in (legs[:, :-1] if self.open else legs)])
