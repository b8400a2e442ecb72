"""A user's own solver in a sweep: finding it, calling it and checking what it returns."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies import METHODS

SOLVER = "solver"  # the `algorithm` and the `backend` of its stored runs
ROUTE_SETTINGS = ("open", "start", "end")
OFFERED = ("time_limit", "target", *ROUTE_SETTINGS)  # to a solver that has such a parameter


@dataclass(frozen=True)
class Solver:
    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, bool]  # of those that are offered, and whether each has a default

    def settings(self, asked: Settings) -> Settings:
        """Those of the sweep's settings that bear on its runs."""
        kept = {name: getattr(asked, name) for name in ("target", *ROUTE_SETTINGS)}
        limit = asked.time_limit if "time_limit" in self.parameters else None
        return Settings(**kept, time_limit=limit)

    @property
    def fields(self) -> dict[str, str]:
        return {"algorithm": SOLVER, "strategy": self.name}

    def run(self, instance: Instance, seed: int, settings: Settings) -> Result:
        """Raises InputError with the cause if it fails or its tour is invalid."""
        keywords = {
            name: value
            for name, has_default in self.parameters.items()
            if (value := getattr(settings, name)) is not None or not has_default
        }
        began = perf_counter()
        try:
            returned = self.function(instance, seed, **keywords)
            seconds = perf_counter() - began
            tour = _tour_in(returned)
        except (Exception, SystemExit) as error:
            raise InputError(f"it raised {type(error).__name__}: {str(error)[:300]}") from None
        tour = _checked(tour, problem := settings.problem(instance))
        length, no_curve = problem.length(tour), np.empty(0)
        return Result(
            tour, length, seed, 0, seconds, SOLVER, "returned", no_curve, no_curve, settings
        )


def _tour_in(returned: Any) -> Any:
    tour = returned.tour if isinstance(returned, Result) else on_host(returned)
    return list(tour) if hasattr(tour, "__next__") else tour


def _checked(tour: Any, problem: Problem) -> list[int]:
    try:
        order = problem.permutation(tour)
    except InputError as error:
        raise InputError(f"it returned {shown(tour, 60)}, but {error}") from None
    if fault := problem.broken_rule(order):
        raise InputError(fault)
    return order


def find_solvers(given: Any, folder: str | os.PathLike[str] = "") -> list[Solver]:
    """From a dict of name to function or "module:function", or a list of such texts, each of which
    may begin with "name=". Modules are looked for in `folder` and the current one too."""
    if not isinstance(given, Mapping):
        texts = [given] if isinstance(given, str) else given
        if not isinstance(texts, list | tuple) or not all(isinstance(one, str) for one in texts):
            raise InputError('solvers must be a dict such as {"mine": function}')
        given = {text.partition("=")[0]: text.rpartition("=")[2] for text in texts}
        if len(given) < len(set(texts)):
            raise InputError("two solvers have the same name")
    return [_solver(name, function, folder) for name, function in given.items()]


def _solver(name: Any, function: Any, folder: str | os.PathLike[str]) -> Solver:
    if not isinstance(name, str) or not name.strip() or name in METHODS:
        raise InputError(f"a solver needs a name that none of our methods has, not {shown(name)}")
    if isinstance(function, str):
        function = _imported(function, folder)
    if not callable(function):
        raise InputError(f"the solver {shown(name)} is not a function")
    try:
        signature = inspect.signature(function)
    except ValueError:  # as for some compiled functions
        return Solver(name, function, {})
    offered = [p for p in list(signature.parameters.values())[2:] if p.name in OFFERED]
    try:
        signature.bind("instance", "seed", **{parameter.name: None for parameter in offered})
    except TypeError as error:
        raise InputError(f"the solver {shown(name)} must take (instance, seed): {error}") from None
    return Solver(name, function, {p.name: p.default is not p.empty for p in offered})


def _imported(text: str, folder: str | os.PathLike[str]) -> Any:
    module, _, path = text.partition(":")
    if not module or not path:
        raise InputError(f"a solver is named as module:function, not {shown(text)}")
    # They stay, since the function may import its neighbours when it is called.
    sys.path += [place for place in (os.path.abspath(folder), os.getcwd()) if place not in sys.path]
    try:
        found: Any = import_module(module)
        for name in path.split("."):
            found = getattr(found, name)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the solver {shown(text)} cannot be loaded ({cause})") from None
    return found
