"""Turn the linked lists of ruin's search into routes, and have the problem judge them."""

import numpy as np

from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found, result_fields, tour_of


def found_routes(
    problem: StackedProblem, plan: RuinPlan, members: np.ndarray, best: np.ndarray
) -> Found:
    solutions = []
    details = []
    for member, entries in zip(members.tolist(), best.tolist(), strict=True):
        own = problem.only(member)
        solution = _solution(own, _stops_by_kind(plan, entries))
        solutions.append(solution)
        details.append(result_fields(own, solution))
    return Found(
        tours=[tour_of(problem, one.routes) for one in solutions],
        lengths=np.array([one.length for one in solutions]),
        searched=np.array([one.value for one in solutions]),
        details=details,
    )


def _solution(problem: Problem, stops_by_kind: dict[int, list[list[int]]]) -> Solution:
    """The routes of a kind get its vehicles in turn, and are listed by vehicle."""
    fleet = problem.fleet
    if not stops_by_kind and not problem.stop_rows:
        stops_by_kind = {0: [[]]}
    routes: dict[int, list[int]] = {}
    for kind, own in stops_by_kind.items():
        ends = fleet.kinds[kind].ends
        if ends.start is None and not ends.open:
            ends = ends._replace(start=0)
        routes.update(zip(fleet.numbers(kind, len(own)), map(ends.around, own), strict=True))
    vehicles = sorted(routes)
    return problem.measure([routes[number] for number in vehicles], vehicles)


def _stops_by_kind(plan: RuinPlan, entries: list[int]) -> dict[int, list[list[int]]]:
    """The entries are each node's next, and then each route's kind."""
    nodes = plan.nodes
    cities = plan.numbers["cities"]
    found: dict[int, list[list[int]]] = {}
    for depot in range(cities, nodes):
        node = entries[depot]
        if node == depot:
            continue
        stops = []
        while node < cities:
            stops.append(node)
            node = entries[node]
        found.setdefault(entries[nodes + depot - cities], []).append(stops)
    return found
