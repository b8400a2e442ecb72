"""One problem that is asked of every member of a stack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import exact_sum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack, followers
from gpu_hdpso.problem.stored import stops_of


@dataclass(frozen=True, eq=False, repr=False, init=False)
class StackedProblem(Problem):
    """What it has from Problem is about the stack's model."""

    stack: Stack
    member_constraints: Sequence[Constraints] | None  # if their stops' numbers differ

    @classmethod
    def of(
        cls,
        problem: Problem,
        stack: Stack | None = None,
        member_constraints: Sequence[Constraints] | None = None,
    ) -> StackedProblem:
        stacked = object.__new__(cls)
        stack = stack or Stack.of([problem.instance])
        vars(stacked).update(vars(problem), stack=stack, member_constraints=member_constraints)
        return stacked

    @property
    def constraints_by_member(self) -> Sequence[Constraints]:
        return self.member_constraints or [self.judge.rules] * len(self.stack)

    def only(self, member: int) -> Problem:
        problem = object.__new__(Problem)
        fields = vars(problem)
        fields.update(vars(self), instance=self.stack[member])
        del fields["stack"]
        if own := fields.pop("member_constraints"):
            fields.update(constraints=own[member], stops=stops_of(own[member]))
        return problem

    def lengths(self, tours: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Measure many tours at once, each on its own member of the stack."""
        legs = self.stack.distances(tours, followers(tours), members[:, None])
        return np.array([exact_sum(row.data) for row in (legs[:, :-1] if self.open else legs)])
