"""Run `ruin` from rows of actions, which is what `improve` does with rules."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_hdpso.api.solving import load_batch, solve_batch
from gpu_hdpso.api.stating import hints_from, stated_problem
from gpu_hdpso.errors import InputError, numbering
from gpu_hdpso.problem.actions import NEEDS, has_actions, routes_of
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.tour_arrays import TourArrays
from gpu_hdpso.tensors import Destination, on_host


def improve_plans(source: Any, actions: Any, seed: int, options: Mapping[str, Any]) -> TourArrays:
    """`options` are keywords of `solve`. A row grows if its plan needs more routes than fit."""
    problems = _problems(source)
    rows = _checked_actions(actions, len(problems))
    each_problem = []
    plans = []
    for index in np.ndindex(rows.shape[:-1]):
        each_problem.append(problems[index[0]])
        plans.append(_plan(problems[index[0]], rows[index], index))
    asked = {name: value for name, value in options.items() if value is not None}
    if not asked.keys() & {"iterations", "time_limit"}:
        asked.setdefault("effort", "quick")
    results = solve_batch(each_problem, seed, initial_tour=plans, **asked)

    found = results.actions
    spare = max(rows.shape[-1] - found.shape[1], 0)
    found = np.pad(found, [(0, 0), (0, spare)]).astype(np.promote_types(rows.dtype, np.int32))
    feasible = np.array([result.feasible for result in results])
    take = Destination.of(actions).take
    return TourArrays(
        tours=take(found.reshape(*rows.shape[:-1], -1)),
        lengths=take(results.lengths.reshape(rows.shape[:-1])),
        costs=take(results.costs.reshape(rows.shape[:-1])),
        feasible=take(feasible.reshape(rows.shape[:-1])),
    )


def _problems(source: Any) -> list[Problem]:
    problems = []
    for index, one in enumerate(load_batch(source, hints_from({}))):
        with numbering(index):
            problem = stated_problem(one, {})
            if not problem.has_rules:
                raise InputError("it has no rules; for plain tours, give an array of the points")
            if not has_actions(problem.ends, problem.judge.rules):
                raise InputError(NEEDS)
        problems.append(problem)
    return problems


def _checked_actions(actions: Any, count: int) -> np.ndarray:
    try:
        rows = np.asarray(on_host(actions))
    except ValueError:
        raise InputError("the rows of actions need one length; pad them with zeros") from None
    if (
        rows.dtype.kind not in "iu"
        or rows.ndim not in (2, 3)
        or len(rows) != count
        or not rows.size
    ):
        raise InputError(
            f"actions need whole numbers in the shape ({count}, steps) or ({count}, samples, "
            f"steps), not {rows.dtype} in the shape {rows.shape}"
        )
    return rows.astype(np.int64) if rows.dtype == np.uint64 else rows


def _plan(problem: Problem, row: np.ndarray, index: tuple[int, ...]) -> list[list[int]]:
    name = f"tours[{', '.join(map(str, index))}]"
    last = problem.instance.cities - 1
    strangers = row[(row < -1) | (row > last)]
    if strangers.size:
        raise InputError(f"{name} holds {strangers[0]}, and the last stop is {last}")
    visits = np.bincount(row[row > 0], minlength=1)
    if visits.max() > 1:
        raise InputError(f"{name} visits stop {visits.argmax()} more than once")
    return routes_of(row.tolist())
