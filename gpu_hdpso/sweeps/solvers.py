"""Find a user's own solver, call it in a sweep, and check what it returns."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.methods.swarm.method import PAPER_SIZES
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.schedule import violation_text
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.search.decoding import result_fields, tour_of
from gpu_hdpso.search.registry import METHODS
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.improvements import Recorder, listed_routes_of, routes_in, vehicles_in
from gpu_hdpso.sweeps.records import Record
from gpu_hdpso.sweeps.solver_code import code_digest

SOLVER = "solver"  # the `algorithm` and the `backend` of its stored runs
ROUTE_SETTINGS = ("open", "start", "end")
SIZES = ("iterations", "particles")
OFFERED = ("time_limit", "target", *SIZES, *ROUTE_SETTINGS)  # to a solver with such a parameter
RECORD = "record"
# Offered too, but released solvers may have it as a parameter of their own.
EVALUATIONS = "evaluations"


@dataclass(frozen=True)
class Solver:
    name: str
    function: Callable[..., Any]
    declared: Mapping[str, bool]  # its parameters after the seed, and whether each has a default
    takes_any_keyword: bool = False
    digest: str = ""
    takes: type | None = None  # as its first argument: Instance or Problem, if it says which

    def own_parameters(self, given: Iterable[str]) -> list[str]:
        """Give the names of its parameters that are neither settings nor `record`."""
        names = dict.fromkeys([*self.declared, *(given if self.takes_any_keyword else ())])
        return [name for name in names if name not in (*OFFERED, RECORD)]

    def settings(self, asked: Settings) -> Settings:
        """Give those of the sweep's settings that bear on its runs. A size that it needs, and that
        the sweep does not name, is the paper's."""
        given = dict(asked.parameters)
        takes_budget = EVALUATIONS in self.declared and asked.evaluations is not None
        if takes_budget and EVALUATIONS in given:
            raise InputError(f"{EVALUATIONS} is given both as a setting and as a parameter")
        for name in self.own_parameters(()):
            is_given = name in given or (name == EVALUATIONS and takes_budget)
            if not self.declared[name] and not is_given:
                raise InputError(
                    f"the solver {shown(self.name)} must take (instance, seed), or the sweep's "
                    f"parameters must give its {shown(name)}"
                )
        kept = {name: getattr(asked, name) for name in ("target", "parameters", *ROUTE_SETTINGS)}
        for name in self.declared.keys() & {"time_limit", *SIZES}:
            kept[name] = getattr(asked, name)
        for name in self.declared.keys() & SIZES:
            has_other_limit = takes_budget or kept.get("time_limit") is not None
            is_lifted = name == "iterations" and has_other_limit
            if kept[name] is None and not self.declared[name] and not is_lifted:
                kept[name] = getattr(PAPER_SIZES, name)
        if takes_budget:
            kept[EVALUATIONS] = asked.evaluations
        if self.takes is Problem:
            kept["constraints"] = asked.constraints
        return Settings(**kept)

    @property
    def fields(self) -> dict[str, str]:
        return {"algorithm": SOLVER, "strategy": self.name, "solver_digest": self.digest}

    def run(self, instance: Instance, seed: int, settings: Settings) -> tuple[Result, Record]:
        """Give the result and the keys about its improvements. It raises InputError with the cause
        if the solver fails or its tour is invalid."""
        keywords = dict(settings.parameters)
        for name in self.declared.keys() & OFFERED:
            if (value := getattr(settings, name)) is not None or not self.declared[name]:
                keywords[name] = value
        if settings.evaluations is not None:
            keywords[EVALUATIONS] = settings.evaluations
        problem = settings.problem(instance)
        recorder = Recorder(problem)
        if RECORD in self.declared:
            keywords[RECORD] = recorder
        try:
            returned = self.function(
                problem if self.takes is Problem else instance, seed, **keywords
            )
            seconds = perf_counter() - recorder.began
            routes = routes_in(returned)
            vehicles = vehicles_in(problem, returned)
        except (Exception, SystemExit) as error:
            raise InputError(f"it raised {type(error).__name__}: {str(error)[:300]}") from None
        only_records = routes is None and recorder.evaluations
        solution = recorder.finish(None if only_records else _checked(routes, vehicles, problem))
        result = Result(
            tour=tour_of(problem, solution.routes),
            length=solution.length,
            seed=seed,
            iterations=0,
            seconds=seconds,
            backend=SOLVER,
            stopped="returned",
            history=np.empty(0),
            diversity=np.empty(0),
            settings=settings,
            **result_fields(problem, solution),
        )
        return result, recorder.fields(seconds)


def _checked(routes: Any, vehicles: Any, problem: Problem) -> Solution:
    """Routes that are late or overloaded are a result. Those that misplace a stop are none."""
    try:
        listed, numbers = listed_routes_of(problem, routes, vehicles)
    except InputError as error:
        raise InputError(f"it returned {shown(routes, 60)}, but {error}") from None
    if misplaced := problem.misplaced_visits(listed, numbers):
        fault = violation_text(misplaced[0], problem.instance, problem.constraints)
        raise InputError(f"it returned {shown(routes, 60)}, but {fault}")
    return problem.measure(listed, numbers)


def find_solvers(given: Any, folder: str | os.PathLike[str] = "") -> list[Solver]:
    """Find solvers from a dict of name to function or "module:function", or a list of such texts,
    each of which may begin with "name=". Modules are looked for in `folder` and the current one
    too."""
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
        return Solver(name, function, {}, digest=code_digest(function))
    later = list(signature.parameters.values())[2:]
    named = [p for p in later if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    try:
        signature.bind("instance", "seed", **{parameter.name: None for parameter in named})
    except TypeError as error:
        raise InputError(f"the solver {shown(name)} must take (instance, seed): {error}") from None
    declared = {parameter.name: parameter.default is not parameter.empty for parameter in named}
    takes_any = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
    first = next(iter(signature.parameters.values()))
    return Solver(name, function, declared, takes_any, code_digest(function), _wanted_by(first))


def _wanted_by(parameter: inspect.Parameter) -> type | None:
    """The name `problem` does not tell, since released solvers may call an instance that."""
    annotation = parameter.annotation
    for kind in (Problem, Instance):
        if annotation is kind or annotation in (kind.__name__, f"gpu_hdpso.{kind.__name__}"):
            return kind
    return Instance if parameter.name == "instance" else None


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
