"""Turn the linked lists of ruin's search into routes, and have the problem judge them."""

import numpy as np

from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found, result_fields, tour_of


def found_routes(
    problem: StackedProblem, plan: RuinPlan, members: np.ndarray, best: np.ndarray
) -> Found:
    solutions = []
    details = []
    for member, nexts in zip(members.tolist(), best.tolist(), strict=True):
        own = problem.only(member)
        solution = own.measure(_with_ends(own, _stops_by_route(plan, nexts)))
        solutions.append(solution)
        details.append(result_fields(own, solution))
    return Found(
        tours=np.array([tour_of(problem, one.routes) for one in solutions]),
        lengths=np.array([one.length for one in solutions]),
        searched=np.array([one.value for one in solutions]),
        details=details,
    )


def _with_ends(problem: Problem, stops_by_route: list[list[int]]) -> list[list[int]]:
    """Give each route that is used its start, and its end if that is fixed."""
    end = [] if problem.end is None or problem.end == problem.depot else [problem.end]
    used = [stops for stops in stops_by_route if stops] or [[]]
    return [[problem.depot, *stops, *end] for stops in used]


def _stops_by_route(plan: RuinPlan, nexts: list[int]) -> list[list[int]]:
    """Give the rows that each route visits. The first nodes are the routes' depots."""
    rows = plan.rows.tolist()
    routes = []
    for depot in range(plan.routes):
        stops = []
        node = nexts[depot]
        while node >= plan.routes:
            stops.append(rows[node - plan.routes + 1])
            node = nexts[node]
        routes.append(stops)
    return routes
