"""What a method makes of its search's output, before that becomes results."""

from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution


class Found(NamedTuple):
    """What the runs of a group found, each as measured on its instance."""

    tours: np.ndarray | list[list[int]]
    lengths: np.ndarray
    searched: np.ndarray  # the value at which each search ended
    details: list[dict[str, Any]]  # further fields of each result


def result_fields(problem: Problem, solution: Solution) -> dict[str, Any]:
    """Give the fields of a result that follow from its solution, beside its tour and length."""
    routes = solution.routes
    return {
        "forbidden_arcs": solution.forbidden_arcs,
        "walk": problem.walk(routes[0], solution.vehicles[0]) if len(routes) == 1 else None,
        "schedules": solution.schedules,
        "violations": solution.violations,
        "unserved": solution.unserved,
        "objective_value": solution.value,
    }


def tour_of(problem: Problem, routes: list[list[int]]) -> list[int]:
    """String routes together, so that each start, end and served stop comes once."""
    fleet = problem.fleet
    if len(routes) == 1 and not problem.has_own_vehicles:
        return routes[0]
    depots = set(fleet.depots)
    stops = [row for route in routes for row in route if row not in depots]
    return fleet.starts + stops + fleet.depots[len(fleet.starts) :]
