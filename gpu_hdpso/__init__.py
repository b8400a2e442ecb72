"""This package is a GPU-batched particle swarm solver for the travelling salesman problem."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_hdpso.errors import BackendUnavailable, InputError
from gpu_hdpso.version import __version__

if TYPE_CHECKING:
    from gpu_hdpso import operators
    from gpu_hdpso.api import load, shortest_route, solve, solve_batch, solve_many
    from gpu_hdpso.api.output import plot, save
    from gpu_hdpso.problem.instance import Instance
    from gpu_hdpso.reports.report import report
    from gpu_hdpso.search.batch_results import BatchResults
    from gpu_hdpso.search.mutation import Mutation
    from gpu_hdpso.search.result import Interrupted, Progress, Result
    from gpu_hdpso.sweeps.running import sweep

# Loaded on first use, so that the command line can catch a Ctrl-C while NumPy imports.
_HOMES = {
    "BatchResults": "search.batch_results",
    "Instance": "problem.instance",
    "Interrupted": "search.result",
    "Mutation": "search.mutation",
    "Progress": "search.result",
    "Result": "search.result",
    "load": "api",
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
    "Mutation",
    "Progress",
    "Result",
    "__version__",
    "load",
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
