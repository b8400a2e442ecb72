"""This module records when a run's best tour got shorter: in iterations, in evaluations and in
seconds."""

import math
from collections.abc import Iterable
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import float_array, on_host
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.result import Result
from gpu_hdpso.writers.outcome import json_length


def improvement_fields(result: Result) -> dict[str, Any]:
    """Gives the keys of a results file that tell the course of one of our runs."""
    history, evaluations = result.history, result.evaluations_by_iteration
    places = np.flatnonzero(history < np.concatenate([[np.inf], history[:-1]]))
    assert result.elapsed is not None, "a sweep's driver has a stopwatch"
    return {
        "evaluations": int(evaluations[-1]),
        "improved_at": (places + 1).tolist(),
        "improved_to": list(map(json_length, history[places].tolist())),
        "improved_evaluations": evaluations[places + 1].tolist(),
        "improved_seconds": result.elapsed[places].round(7).tolist(),
    }


class Recorder:
    """This is the `record` that a user's solver calls with each tour that it evaluates."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.began = problem, perf_counter()
        self.evaluations, self.best_length = 0, math.inf
        self.best_tour: list[int] | None = None
        self.improvements: list[tuple[float, int, float]] = []  # length, evaluations, seconds

    def __call__(self, tours: Any) -> Any:
        """Takes a tour and returns its length, or takes rows of tours and returns their lengths."""
        given = float_array(on_host(tours), "a recorded tour")
        rows = self.problem.permutations(np.atleast_2d(given))
        lengths = self.problem.lengths(rows, np.zeros(len(rows), int))
        for index in np.flatnonzero(lengths < self.best_length).tolist():
            self.offer(rows[index].tolist(), float(lengths[index]), self.evaluations + index + 1)
        self.evaluations += len(rows)
        return lengths if given.ndim == 2 else float(lengths[0])

    def offer(self, tour: list[int], length: float, evaluation: int) -> None:
        """Keeps a tour if it is the shortest so far of those that keep the route's rules."""
        if length < self.best_length and not self.problem.broken_rule(tour):
            self.best_tour, self.best_length = tour, length
            self.improvements.append((length, evaluation, perf_counter() - self.began))

    def finish(self, returned: list[int] | None) -> list[int]:
        """Gives the run's tour, which is the shortest that was recorded or returned."""
        if returned is not None:
            self.offer(returned, self.problem.length(returned), self.evaluations)
        if (tour := self.best_tour or returned) is None:
            raise InputError("it returned None and recorded no valid tour")
        return tour

    def fields(self, seconds: float) -> dict[str, Any]:
        """Gives the keys that tell the course of a run that took so many seconds."""
        lengths, evaluations, times = _columns(self.improvements)
        counts = {"evaluations": self.evaluations, "improved_evaluations": evaluations}
        return (counts if self.evaluations else {}) | {
            "improved_to": list(map(json_length, lengths)),
            "improved_seconds": [round(min(time, seconds), 7) for time in times],
        }


def _columns(rows: Iterable[tuple[float, int, float]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)] or [[], [], []]
