"""Lists of instances and settings, multiplied out, and which of their runs are still missing."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.api.loading import load_all
from gpu_hdpso.api.request import make_requests
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group, groups_of
from gpu_hdpso.errors import InputError
from gpu_hdpso.search.rules import REVISIONS
from gpu_hdpso.search.settings import SETTING_NAMES, Settings
from gpu_hdpso.search.strategies import METHODS, strategy_of
from gpu_hdpso.sweeps.records import LISTED_SETTINGS, setting_fields, setting_key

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


class Grid:
    """All combinations are checked before any runs. Those that cannot differ are run once."""

    def __init__(self, sources: Any, options: Mapping[str, Any], seeds: range) -> None:
        sources = list(sources) if isinstance(sources, Set | Iterator) else sources
        requests = make_requests(sources, load_all, seeds, _combinations(options))
        if not requests[0].instances:
            raise InputError("the list for instance is empty")
        if options.get("optimum") is not None and len({one.reading for one in requests}) > 1:
            raise InputError("an optimum is for one instance, and this sweep has several metrics")
        self.execution = requests[0].execution
        self.configurations: dict[tuple, Configuration] = {}  # by `setting_key`
        self.combinations: list[Combination] = []
        # A size that the user named and that the method would also choose counts as automatic.
        for request in sorted(requests, key=lambda one: one.settings[0].particles is not None):
            done = np.zeros((len(request.instances), len(seeds)), bool)
            groups = list(
                map(_with_defaults, groups_of(request.instances, seeds, request.settings))
            )
            for group in groups:
                self._add_configurations(group, done)
            self.combinations.append(
                Combination(groups, done, request.settings[0].particles is None)
            )

    def _add_configurations(self, group: Group, done: np.ndarray) -> None:
        fields, method = setting_fields(group.settings), group.settings.method
        for index in group.indexes:
            instance = group.instances[index]
            key = setting_key(instance.fingerprint, fields, REVISIONS[method])
            if key in self.configurations:
                done[index] = True
            else:
                own = Configuration(instance.name, instance.fingerprint, method, done[index])
                self.configurations[key] = own

    def missing(self) -> list[tuple[Batcher, bool]]:
        """The runs that are not done, and whether their size is automatic, by first instance."""
        found = []
        for combination in self.combinations:
            left = (group[~combination.done.take(group.runs)] for group in combination.groups)
            found += [(one, combination.automatic_size) for one in batchers(filter(len, left))]
        return sorted(found, key=lambda pair: pair[0].groups[0].indexes[0])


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
    return replace(group, settings=strategy.with_defaults(group.model, settings))
