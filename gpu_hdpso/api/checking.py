"""Judge the routes in a file against a problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gpu_hdpso.api.loading import load_problem
from gpu_hdpso.api.stating import hints_from
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.readers.routes.plans import read_plans
from gpu_hdpso.warning import WarningText, announce


class Checked(NamedTuple):
    problem: Problem
    solution: Solution
    warnings: list[WarningText]


def check_file(source: FilePath, path: FilePath, options: Mapping[str, Any]) -> Checked:
    """Of a file with several runs, the best is judged."""
    problem = load_problem(source, **options)
    runs, warnings = read_plans(path, problem, hints_from(options))
    # One list may be several routes with the start between them.
    solutions = [
        problem.evaluate(routes[0] if len(routes) == 1 and not vehicles else routes, vehicles)
        for routes, vehicles, _ in runs
    ]
    if len(solutions) > 1:
        broken = sum(not solution.feasible for solution in solutions)
        text = f"Only the best of {len(solutions):,} runs is shown; {broken:,} are not feasible."
        warnings.append(WarningText(text, "unused-input"))
    announce(*warnings)
    best = min(solutions, key=lambda one: (one.value, len(one.violations), one.length))
    return Checked(problem, best, [*problem.warnings, *warnings])
