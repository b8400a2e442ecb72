"""Lists of instances and settings, multiplied out, and which of their runs are still missing."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.api.loading import load_all
from gpu_hdpso.api.request import Request, make_requests
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group, groups_of
from gpu_hdpso.errors import InputError
from gpu_hdpso.search.rules import FIRST_REVISION, REVISIONS
from gpu_hdpso.search.settings import SETTING_NAMES, Settings
from gpu_hdpso.search.strategies import METHODS, strategy_of
from gpu_hdpso.sweeps.records import LISTED_SETTINGS, setting_fields, setting_key
from gpu_hdpso.sweeps.solvers import Solver

LISTABLE = {*SETTING_NAMES, "metric"} - {*LISTED_SETTINGS}
IGNORED_BY_SOME = {name for strategy in METHODS.values() for name in strategy.uses}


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
    automatic_size: bool  # whether the number of particles was left to the method
    solver: Solver | None  # a user's own, in place of the method that the settings name


class Work(NamedTuple):
    """Missing runs of a combination that can share batches."""

    batcher: Batcher
    automatic_size: bool
    solver: Solver | None


class Grid:
    """All combinations are checked before any runs. Those that cannot differ are run once."""

    def __init__(
        self, sources: Any, options: Mapping[str, Any], seeds: range, solvers: Sequence[Solver] = ()
    ) -> None:
        sources = list(sources) if isinstance(sources, Set | Iterator) else sources
        requests = make_requests(sources, load_all, seeds, _combinations(options))
        if not requests[0].instances:
            raise InputError("the list for instance is empty")
        if options.get("optimum") is not None and len({one.reading for one in requests}) > 1:
            raise InputError("an optimum is for one instance, and this sweep has several metrics")
        self.execution = requests[0].execution
        self.configurations: dict[tuple, Configuration] = {}  # by `setting_key`
        self.combinations: list[Combination] = []
        names_method = any(options.get(name) is not None for name in ("strategy", "algorithm"))
        entrants: list[Solver | None] = [None] if names_method or not solvers else []
        # A size that the user named and that the method would also choose counts as automatic.
        for request in sorted(requests, key=lambda one: one.settings[0].particles is not None):
            for solver in (*entrants, *solvers):
                self._add_combination(request, solver)

    def _add_combination(self, request: Request, solver: Solver | None) -> None:
        done = np.zeros((len(request.instances), len(request.seeds)), bool)
        groups = [
            replace(one, settings=solver.settings(one.settings)) if solver else _with_defaults(one)
            for one in groups_of(request.instances, request.seeds, request.settings)
        ]
        for group in groups:
            self._add_configurations(group, done, solver)
        is_automatic = request.settings[0].particles is None
        self.combinations.append(Combination(groups, done, is_automatic, solver))

    def _add_configurations(self, group: Group, done: np.ndarray, solver: Solver | None) -> None:
        fields = setting_fields(group.settings) | (solver.fields if solver else {})
        method = fields["strategy"]
        for index in group.indexes:
            instance = group.instances[index]
            key = setting_key(instance.fingerprint, fields, REVISIONS.get(method, FIRST_REVISION))
            if key in self.configurations:
                done[index] = True
            else:
                own = Configuration(instance.name, instance.fingerprint, method, done[index])
                self.configurations[key] = own

    def missing(self) -> list[Work]:
        """The runs that are not done, by first instance."""
        found = []
        for one in self.combinations:
            left = (group[~one.done.take(group.runs)] for group in one.groups)
            found += [
                Work(runs, one.automatic_size, one.solver) for runs in batchers(filter(len, left))
            ]
        return sorted(found, key=lambda work: work.batcher.groups[0].indexes[0])


def listed(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range | Set | Iterator) else [value]


def _combinations(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    axes = {name: listed(value) if name in LISTABLE else [value] for name, value in options.items()}
    for name, values in axes.items():
        if not values:
            raise InputError(f"the list for {name} is empty")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _with_defaults(group: Group) -> Group:
    """Also resets the settings that the method ignores, so that equal runs have equal keys."""
    settings, strategy = group.settings, strategy_of(group.settings)
    ignored = IGNORED_BY_SOME - set(strategy.uses)
    if settings.motion == "merged":
        ignored.add("current_best")
    if settings.time_limit is not None:
        ignored.add("effort")
    settings = replace(settings, **{name: getattr(Settings, name) for name in ignored})
    return replace(group, settings=strategy.with_defaults(group.problem, settings))
