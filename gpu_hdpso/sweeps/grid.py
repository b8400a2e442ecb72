"""This module multiplies lists of instances and settings out, and finds which of their runs are
still missing."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.api.loading import load_all
from gpu_hdpso.api.request import (
    CITY_KEYWORDS,
    ForEach,
    Request,
    make_requests,
    with_lists_for_each,
)
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group, groups_of
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.rules import revision_of
from gpu_hdpso.search.settings import (
    SETTING_NAMES,
    Settings,
    check_parameter_names,
    checked_strategy,
)
from gpu_hdpso.search.strategies import METHODS, strategy_of
from gpu_hdpso.sweeps.records import LISTED_SETTINGS, Record, setting_fields, setting_key
from gpu_hdpso.sweeps.solvers import Solver

LISTABLE = {*SETTING_NAMES, "metric", "routes", "objective", "speed", "capacity"}
LISTABLE -= {*LISTED_SETTINGS, "parameters"}
IGNORED_BY_SOME = {name for strategy in METHODS.values() for name in strategy.uses}


class Configuration(NamedTuple):
    """This is one instance with one set of settings."""

    name: str
    fingerprint: str
    method: str
    done: np.ndarray  # whether each seed is in the results file


@dataclass
class Combination:
    """These are the runs of one combination of the user's options."""

    groups: list[Group]
    done: np.ndarray  # [instance][seed]
    about: Record  # the keys of its lines that the settings do not tell
    solver: Solver | None  # a user's own, in place of the method that the settings name


class Work(NamedTuple):
    """These are missing runs of a combination that can share batches."""

    batcher: Batcher
    about: Record
    solver: Solver | None


class Grid:
    """These are all the combinations of a sweep. All combinations are checked before any runs.
    Those that cannot differ are run once."""

    def __init__(
        self, sources: Any, options: Mapping[str, Any], seeds: range, solvers: Sequence[Solver] = ()
    ) -> None:
        sources = list(sources) if isinstance(sources, Set | Iterator) else sources
        self.parameters = _parameter_lists(options.get("parameters"))
        names_method = any(options.get(name) is not None for name in ("strategy", "algorithm"))
        # A solver returns one tour, so a problem is put to it as to a method that keeps no rules.
        plain = {"strategy": "none"} if solvers and not names_method else {}
        combinations = _combinations({**options, "parameters": None, **plain})
        requests = make_requests(sources, load_all, seeds, combinations)
        if not requests[0].instances:
            raise InputError("the list for instance is empty")
        if options.get("optimum") is not None and len({one.reading for one in requests}) > 1:
            raise InputError("an optimum is for one instance, and this sweep has several metrics")
        self.execution = requests[0].execution
        self.configurations: dict[tuple, Configuration] = {}  # by `setting_key`
        self.combinations: list[Combination] = []
        entrants: list[Solver | None] = [None] if names_method or not solvers else []
        self._check_own_methods(requests, solvers)
        self.warnings = list(_doubts_about_lists(options, len(requests[0].instances)))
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
        for name in {one.name for one in mutations} & {solver.name for solver in solvers}:
            raise InputError(f"a mutation and a solver are both called {shown(name)}")
        declared = {name for mutation in mutations for name in mutation.defaults}
        declared.update(*(solver.own_parameters(self.parameters) for solver in solvers))
        check_parameter_names(self.parameters, sorted(declared), "any method of this sweep")

    def _parameter_values(self, settings: Settings, solver: Solver | None) -> list[dict[str, Any]]:
        """Multiplies out the lists of those parameters that this method declares."""
        declared = solver.own_parameters(self.parameters) if solver else []
        if settings.mutation and not solver:
            declared = list(settings.mutation.defaults)
        return _multiplied({n: values for n, values in self.parameters.items() if n in declared})

    def _add_combination(
        self, request: Request, solver: Solver | None, parameters: Any, about: Record
    ) -> None:
        done, groups = np.zeros((len(request.instances), len(request.seeds)), bool), []
        for group in groups_of(request.instances, request.seeds, request.settings):
            if solver and group.problem.has_rules:
                raise InputError(f"the solver {solver.name} returns one tour, so it takes no rules")
            asked = replace(group.settings, parameters=parameters)
            settings = solver.settings(asked) if solver else _with_defaults(group.problem, asked)
            groups.append(replace(group, settings=settings))
            self._add_configurations(groups[-1], done, solver)
        self.combinations.append(Combination(groups, done, about, solver))

    def _add_configurations(self, group: Group, done: np.ndarray, solver: Solver | None) -> None:
        fields = setting_fields(group.settings) | (solver.fields if solver else {})
        method = fields["strategy"]
        for index in group.indexes:
            instance = group.instances[index]
            key = setting_key(instance.fingerprint, fields, revision_of(method))
            if key in self.configurations:
                done[index] = True
            else:
                own = Configuration(instance.name, instance.fingerprint, method, done[index])
                self.configurations[key] = own

    def missing(self) -> list[Work]:
        """Gives the runs that are not done, by first instance."""
        found = []
        for one in self.combinations:
            left = (group[~one.done.take(group.runs)] for group in one.groups)
            found += [Work(runs, one.about, one.solver) for runs in batchers(filter(len, left))]
        return sorted(found, key=lambda work: work.batcher.groups[0].indexes[0])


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


def _doubts_about_lists(options: Mapping[str, Any], instances: int) -> Iterator[str]:
    for name in LISTABLE.intersection(CITY_KEYWORDS):
        values = listed(options.get(name))
        if len(values) == instances > 1 and all(np.ndim(one) == 0 for one in values):
            yield (
                f"Every instance is run with each of the {instances:,} values of {name}. To give "
                f"each instance its own, put that list inside another: {name}=[[...]]."
            )


def _with_defaults(problem: Problem, settings: Settings) -> Settings:
    """Fills in the defaults, and resets the settings that the method ignores, so that equal runs
    have equal keys."""
    strategy = strategy_of(settings)
    ignored = IGNORED_BY_SOME - set(strategy.uses)
    if settings.motion == "merged":
        ignored.add("current_best")
    if settings.time_limit is not None:
        ignored.add("effort")
    settings = replace(settings, **{name: getattr(Settings, name) for name in ignored})
    return strategy.with_defaults(problem, settings)
