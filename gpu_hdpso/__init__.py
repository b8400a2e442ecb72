"""A GPU-batched particle swarm solver for the travelling salesman problem."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_hdpso.errors import BackendUnavailable, InputError
from gpu_hdpso.version import __version__

if TYPE_CHECKING:
    from gpu_hdpso import operators
    from gpu_hdpso.api import load, load_problem, shortest_route, solve, solve_batch, solve_many
    from gpu_hdpso.api.output import plot, save
    from gpu_hdpso.local_search.improving import improve
    from gpu_hdpso.problem.instance import Instance
    from gpu_hdpso.problem.problem import Problem
    from gpu_hdpso.problem.solution import Solution
    from gpu_hdpso.problem.stops import Stops
    from gpu_hdpso.problem.vehicle import Kept, Vehicle
    from gpu_hdpso.reports.report import report
    from gpu_hdpso.search.batch_results import BatchResults
    from gpu_hdpso.search.mutation import Mutation
    from gpu_hdpso.search.result import Interrupted, Progress, Result
    from gpu_hdpso.search.tour_arrays import TourArrays
    from gpu_hdpso.sweeps.running import sweep
    from gpu_hdpso.warning import WarningText

# Loaded on first use, so that the command line can catch a Ctrl-C while NumPy imports.
_HOMES = {
    "BatchResults": "search.batch_results",
    "Instance": "problem.instance",
    "Interrupted": "search.result",
    "Kept": "problem.vehicle",
    "Mutation": "search.mutation",
    "Problem": "problem.problem",
    "Progress": "search.result",
    "Result": "search.result",
    "Solution": "problem.solution",
    "Stops": "problem.stops",
    "TourArrays": "search.tour_arrays",
    "Vehicle": "problem.vehicle",
    "WarningText": "warning",
    "improve": "local_search.improving",
    "load": "api",
    "load_problem": "api",
    "plot": "api.output",
    "report": "reports.report",
    "save": "api.output",
    "shortest_route": "api",
    "solve": "api",
    "solve_batch": "api",
    "solve_many": "api",
    "sweep": "sweeps.running",
}

__all__ = [
    "BackendUnavailable",
    "BatchResults",
    "InputError",
    "Instance",
    "Interrupted",
    "Kept",
    "Mutation",
    "Problem",
    "Progress",
    "Result",
    "Solution",
    "Stops",
    "TourArrays",
    "Vehicle",
    "WarningText",
    "__version__",
    "improve",
    "load",
    "load_problem",
    "operators",
    "plot",
    "report",
    "save",
    "shortest_route",
    "solve",
    "solve_batch",
    "solve_many",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "operators":
        return import_module(f"{__name__}.operators")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
