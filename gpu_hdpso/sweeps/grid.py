"""Multiply lists of instances and settings out, and find which of their runs are still missing."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.api.call import refuse_groups
from gpu_hdpso.api.for_each import CITY_KEYWORDS, ForEach, with_lists_for_each
from gpu_hdpso.api.loading import load_all
from gpu_hdpso.api.options import without_effect
from gpu_hdpso.api.request import Request, Unnamed, make_requests
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.method import method_of, revision_of
from gpu_hdpso.search.settings import (
    OPTIONAL_DEFAULTS,
    SETTING_NAMES,
    Settings,
    check_parameter_names,
    checked_strategy,
)
from gpu_hdpso.sweeps.records import LISTED_SETTINGS, Record, setting_fields, setting_key
from gpu_hdpso.sweeps.solvers import EVALUATIONS, Solver
from gpu_hdpso.warning import WarningText

LISTABLE = {*SETTING_NAMES, "metric", "routes", "objective", "speed", "capacity"}
LISTABLE -= {*LISTED_SETTINGS, "parameters"}


class Configuration(NamedTuple):
    """One instance with one set of settings."""

    name: str
    fingerprint: str
    method: str
    done: np.ndarray  # whether each seed is in the results file


@dataclass
class Combination:
    """The runs of one combination of the user's options."""

    groups: list[Group]
    done: np.ndarray  # [instance][seed]
    about: Record  # the keys of its lines that the settings do not tell
    solver: Solver | None  # a user's own, in place of the method that the settings name


class Work(NamedTuple):
    """Missing runs of a combination that can share batches."""

    batcher: Batcher
    about: Record
    solver: Solver | None


class Grid:
    """All the combinations of a sweep. All combinations are checked before any runs. Those that
    cannot differ are run once."""

    def __init__(
        self, sources: Any, options: Mapping[str, Any], seeds: range, solvers: Sequence[Solver] = ()
    ) -> None:
        sources = list(sources) if isinstance(sources, Set | Iterator) else sources
        self.parameters = _parameter_lists(options.get("parameters"))
        names_method = any(options.get(name) is not None for name in ("strategy", "algorithm"))
        unnamed = Unnamed.PAPER
        if solvers and not names_method:
            wants_problem = any(solver.takes is Problem for solver in solvers)
            unnamed = Unnamed.PROBLEM_SOLVER if wants_problem else Unnamed.TOUR_SOLVER
        combinations = _combinations({**options, "parameters": None})
        requests = make_requests(sources, load_all, seeds, combinations, unnamed)
        for request in requests:
            refuse_groups(request)
        solvers = _with_argument_settled(solvers, requests)
        if not requests[0].instances:
            raise InputError("the list for instance is empty")
        if options.get("optimum") is not None and len({one.reading for one in requests}) > 1:
            raise InputError("an optimum is for one instance, and this sweep has several metrics")
        self.execution = requests[0].execution
        self.configurations: dict[tuple, Configuration] = {}  # by `setting_key`
        self.combinations: list[Combination] = []
        entrants: list[Solver | None] = [None] if names_method or not solvers else []
        self._check_own_methods(requests, solvers)
        self.warnings = list(_about_lists(options, len(requests[0].instances)))
        self.warnings += _without_effect(requests, has_methods=bool(entrants))
        if options.get(EVALUATIONS) is not None:
            self.warnings += _without_budget(solvers)
        # A size that the user named and that the method would also choose counts as automatic.
        for request, chosen in sorted(
            zip(requests, combinations, strict=True),
            key=lambda pair: pair[0].settings[0].particles is not None,
        ):
            about: Record = {"automatic_size": request.settings[0].particles is None}
            if for_each := [name for name in chosen if isinstance(chosen[name], ForEach)]:
                about["for_each"] = for_each
            for solver in (*entrants, *solvers):
                for values in self._parameter_values(request.settings[0], solver):
                    self._add_combination(request, solver, values, about)

    def _check_own_methods(self, requests: Sequence[Request], solvers: Sequence[Solver]) -> None:
        mutations = {mutation for one in requests if (mutation := one.settings[0].mutation)}
        shared = {one.name for one in mutations} & {solver.name for solver in solvers}
        if shared:
            raise InputError(f"a mutation and a solver are both called {shown(min(shared))}")
        declared = {name for one in requests for name in _declared_by(one.settings[0])}
        declared.update(*(solver.own_parameters(self.parameters) for solver in solvers))
        check_parameter_names(self.parameters, sorted(declared), "any method of this sweep")

    def _parameter_values(self, settings: Settings, solver: Solver | None) -> list[dict[str, Any]]:
        """Multiply out the lists of those parameters that this method declares."""
        declared = solver.own_parameters(self.parameters) if solver else _declared_by(settings)
        return _multiplied({n: values for n, values in self.parameters.items() if n in declared})

    def _add_combination(
        self, request: Request, solver: Solver | None, parameters: Any, about: Record
    ) -> None:
        done = np.zeros((len(request.instances), len(request.seeds)), bool)
        groups = []
        for group in request.groups():
            if solver and solver.takes is Instance and group.problem.has_rules:
                raise InputError(
                    f"the solver {solver.name} takes an instance, which has no rules; call its "
                    "first parameter `problem`, and it is given the Problem"
                )
            asked = replace(group.settings, parameters=parameters)
            settings = solver.settings(asked) if solver else _with_defaults(group.problem, asked)
            first_tours = {} if solver else group.first_tours
            groups.append(replace(group, settings=settings, first_tours=first_tours))
            self._add_configurations(groups[-1], done, solver)
        self.combinations.append(Combination(groups, done, about, solver))

    def _add_configurations(self, group: Group, done: np.ndarray, solver: Solver | None) -> None:
        fields = setting_fields(group.settings) | (solver.fields if solver else {})
        method = fields["strategy"]
        for index in group.indexes:
            instance = group.instances[index]
            fields["initial_tour"] = group.first_tours.get(index)
            key = setting_key(instance.fingerprint, fields, revision_of(method))
            if key in self.configurations:
                done[index] = True
            else:
                own = Configuration(instance.name, instance.fingerprint, method, done[index])
                self.configurations[key] = own

    def missing(self) -> list[Work]:
        """Give the runs that are not done, by first instance."""
        found = []
        for one in self.combinations:
            left = (group[~one.done.take(group.runs)] for group in one.groups)
            found += [Work(runs, one.about, one.solver) for runs in batchers(filter(len, left))]
        return sorted(found, key=lambda work: work.batcher.groups[0].indexes[0])


def _declared_by(settings: Settings) -> list[str]:
    return list(method_of(settings).declared_parameters(settings))


def listed(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range | Set | Iterator) else [value]


def _parameter_lists(given: Any) -> dict[str, list[Any]]:
    if not isinstance(given, Mapping | None):
        raise InputError('parameters must be a dict such as {"longest": [1, 2, 3]}')
    return {name: listed(values) for name, values in (given or {}).items()}


def _combinations(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each is what `solve_batch` would take, so a list within the list of starts or of ends has an
    entry for each instance."""
    axes = {name: listed(value) if name in LISTABLE else [value] for name, value in options.items()}
    if "strategy" in axes:  # a mutation's file is read only once
        axes["strategy"] = [one and checked_strategy(one) for one in axes["strategy"]]
    return list(map(with_lists_for_each, _multiplied(axes)))


def _multiplied(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    for name, values in axes.items():
        if not values:
            raise InputError(f"the list for {name} is empty")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _with_argument_settled(solvers: Sequence[Solver], requests: Sequence[Request]) -> list[Solver]:
    """A solver that does not say what it takes gets an instance, unless the sweep has more."""
    has_problems = any(
        request.was_given_problems or any(problem.has_rules for problem in request.problems)
        for request in requests
    )
    usual = Problem if has_problems else Instance
    return [replace(solver, takes=solver.takes or usual) for solver in solvers]


def _without_effect(requests: Sequence[Request], has_methods: bool) -> Iterator[WarningText]:
    searches = {id(one): one for request in requests for one in request.settings}.values()
    if has_methods:
        yield from without_effect(searches, requests[0].execution)
        return
    for name, default in OPTIONAL_DEFAULTS.items():
        if any(getattr(settings, name) != default for settings in searches):
            yield WarningText(f"{name} has no effect on a solver of your own.", "no-effect")
    if any(request.first_tours for request in requests):
        yield WarningText("initial_tour has no effect on a solver of your own.", "no-effect")


def _without_budget(solvers: Sequence[Solver]) -> Iterator[WarningText]:
    for solver in solvers:
        if EVALUATIONS not in solver.declared:
            text = (
                f"{EVALUATIONS} has no effect on {solver.name}, which has no parameter of that "
                "name."
            )
            yield WarningText(text, "no-effect")


def _about_lists(options: Mapping[str, Any], instances: int) -> Iterator[WarningText]:
    for name in LISTABLE.intersection(CITY_KEYWORDS):
        values = listed(options.get(name))
        if len(values) == instances > 1 and all(np.ndim(one) == 0 for one in values):
            text = (
                f"Every instance is run with each of the {instances:,} values of {name}. To give "
                f"each instance its own, put that list inside another: {name}=[[...]]."
            )
            yield WarningText(text, "guessed-start")


def _with_defaults(problem: Problem, settings: Settings) -> Settings:
    """Fill in the defaults, and reset the settings that the method ignores, so that equal runs
    have equal keys."""
    method = method_of(settings)
    defaults = {name: getattr(Settings, name) for name in method.ignored(settings)}
    return method.with_defaults(problem, replace(settings, **defaults))
