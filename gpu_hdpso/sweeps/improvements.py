"""Record when a run's best tour got shorter: in iterations, in evaluations and in seconds."""

import math
from collections.abc import Iterable
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import float_array
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.result import Result
from gpu_hdpso.tensors import on_host
from gpu_hdpso.writers.outcome import json_length


def improvement_fields(result: Result) -> dict[str, Any]:
    """Give the keys of a results file that tell the course of one of our runs."""
    history = result.history
    evaluations = result.evaluations_by_iteration
    places = np.flatnonzero(history < np.concatenate([[np.inf], history[:-1]]))
    assert result.elapsed is not None, "a sweep's driver has a stopwatch"
    return {
        "evaluations": int(evaluations[-1]),
        "improved_at": (places + 1).tolist(),
        "improved_to": list(map(json_length, history[places].tolist())),
        "improved_evaluations": evaluations[places + 1].tolist(),
        "improved_seconds": result.elapsed[places].round(7).tolist(),
    }


def routes_in(given: Any) -> Any:
    """Give the tour or the routes in what a solver has returned or recorded."""
    routes = given.routes if isinstance(given, Result | Solution) else on_host(given)
    return list(routes) if hasattr(routes, "__next__") else routes


def vehicles_in(problem: Problem, given: Any) -> list[int] | None:
    is_told = problem.has_own_vehicles and isinstance(given, Result | Solution)
    return given.vehicles if is_told else None


def listed_routes_of(
    problem: Problem, routes: Any, vehicles: Any
) -> tuple[list[list[int]], list[int]]:
    """A plain tour is kept as it was given, and must have each city once."""
    is_nested = isinstance(routes, list | tuple | np.ndarray) and any(map(np.ndim, routes[:1]))
    if problem.constraints or is_nested:
        return problem.listed_routes(routes, vehicles)
    return [problem.permutation(routes)], [0]


class Recorder:
    """The `record` that a user's solver calls with each solution that it evaluates."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.stacked = StackedProblem.of(problem)
        self.began = perf_counter()
        self.evaluations = 0
        self.best_value = math.inf
        self.best_routes: tuple[list[list[int]], list[int]] | None = None  # with their vehicles
        self.improvements: list[tuple[float, int, float]] = []  # value, evaluations, seconds

    def __call__(self, given: Any) -> Any:
        """Take a tour and return its length, or take rows of tours and return their lengths. With
        rules, take the routes of one solution and return its value."""
        if self.problem.has_rules or isinstance(given, Result | Solution):
            solution = self.problem.evaluate(routes_in(given), vehicles_in(self.problem, given))
            self.evaluations += 1
            self.offer(solution.routes, solution.vehicles, solution.value, self.evaluations)
            return solution.value
        tours = float_array(on_host(given), "a recorded tour")
        rows = self.problem.permutations(np.atleast_2d(tours))
        lengths = self.stacked.lengths(rows, np.zeros(len(rows), int))
        for index in np.flatnonzero(lengths < self.best_value).tolist():
            evaluation = self.evaluations + index + 1
            self.offer([rows[index].tolist()], [0], float(lengths[index]), evaluation)
        self.evaluations += len(rows)
        return lengths if tours.ndim == 2 else float(lengths[0])

    def offer(
        self, routes: list[list[int]], vehicles: list[int], value: float, evaluation: int
    ) -> None:
        """Keep routes if they are the best so far of those that keep the rules."""
        if value < self.best_value and not self.problem.misplaced_visits(routes, vehicles):
            self.best_routes = routes, vehicles
            self.best_value = value
            self.improvements.append((value, evaluation, perf_counter() - self.began))

    def finish(self, returned: Solution | None) -> Solution:
        """Give the run's solution, which is the best that was recorded or returned."""
        if returned is not None:
            self.offer(returned.routes, returned.vehicles, returned.value, self.evaluations)
        if self.best_routes is not None:
            return self.problem.measure(*self.best_routes)
        if returned is None:
            raise InputError("it returned None and recorded no valid tour")
        return returned

    def fields(self, seconds: float) -> dict[str, Any]:
        """Give the keys that tell the course of a run that took so many seconds."""
        lengths, evaluations, times = _columns(self.improvements)
        counts = {"evaluations": self.evaluations, "improved_evaluations": evaluations}
        return (counts if self.evaluations else {}) | {
            "improved_to": list(map(json_length, lengths)),
            "improved_seconds": [round(min(time, seconds), 7) for time in times],
        }


def _columns(rows: Iterable[tuple[float, int, float]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)] or [[], [], []]
