"""The base of every method whose search holds one cycle through all cities."""

from typing import Any

import numpy as np

from gpu_hdpso.methods.common.decode import found_tours
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import integer_weights
from gpu_hdpso.problem.stack import followers
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found
from gpu_hdpso.search.method import Method
from gpu_hdpso.search.plan import Budget, Plan
from gpu_hdpso.search.settings import Settings


class TourMethod(Method):
    """Its plan has the weights. Open routes, fixed edges and initial tours come with that."""

    # A larger table falls out of the cache, and takes longer to fill than it saves.
    table_cities = 1500

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> Plan:
        form = problem.route()
        weights = integer_weights(problem.stack, form)
        if weights.cities <= self.table_cities:
            weights = weights.tabulated(budget.deadline)
        return Plan(settings, form, weights, first_cycles(problem, form, first_tours))

    def decode(
        self, problem: StackedProblem, plan: Any, members: np.ndarray, best: np.ndarray
    ) -> Found:
        firsts = None if plan.first_tour is None else plan.first_tour[members]
        return found_tours(problem, plan, members, best, firsts)

    def diversity(self, plan: Any, measures: np.ndarray) -> np.ndarray:
        """A measure counts the places at which three pairs of tours differ, over all particles."""
        return measures / (3 * plan.cities * plan.particles)


def first_cycles(
    problem: StackedProblem, form: CycleForm, tours: np.ndarray | None
) -> np.ndarray | None:
    """Give each member the cycle that is nearest to its initial tour and keeps the locks."""
    if tours is None:
        return None
    if not (form.open or form.locks):
        return tours
    members = np.arange(len(tours))[:, None]
    closed_legs = problem.stack.distances(tours, followers(tours), members)
    return np.stack(list(map(form.to_cycle, tours, closed_legs)))
