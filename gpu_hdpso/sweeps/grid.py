"""Lists of instances and settings, multiplied out, and which of their seeds are still to run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.loading import load
from gpu_hdpso.search.defaults import with_defaults
from gpu_hdpso.search.plan import check_size, route_and_first_cycle
from gpu_hdpso.search.request import as_instance, resolve_settings
from gpu_hdpso.search.rules import REVISIONS
from gpu_hdpso.search.settings import Settings, check_names
from gpu_hdpso.sweeps.records import setting_fields, setting_key

DEFAULTS = {field.name: field.default for field in fields(Settings)}
FLIGHT = ("motion", "current_best", "own_best", "global_best", "diversity_threshold")
# What each method reads, of the settings that some ignore.
USES = {
    "none": FLIGHT,
    "reversion": FLIGHT,
    "ant": (*FLIGHT, "q0", "q1"),
    "nearest": (*FLIGHT, "neighbours"),
    "edge": ("neighbours",),
}
OPTIONAL = (*FLIGHT, "q0", "q1", "neighbours")


@dataclass(eq=False)
class Cell:
    """One instance with one set of settings. `taken` has a byte for each seed."""

    instance: Instance
    settings: Settings
    seeds: range
    taken: bytearray
    cursor: int = 0

    def mark_done(self, seed: int) -> None:
        if seed in self.seeds:
            self.taken[seed - self.seeds.start] = 1

    @property
    def missing(self) -> int:
        return self.taken.count(0, self.cursor)

    def take(self, count: int) -> list[int]:
        """The next seeds to run, each handed out once."""
        seeds: list[int] = []
        while len(seeds) < count and (index := self.taken.find(0, self.cursor)) >= 0:
            seeds.append(self.seeds[index])
            self.cursor = index + 1
        return seeds


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def load_instances(sources: Any, metrics: Any, reading: Mapping[str, Any]) -> list[Instance]:
    return [
        load(source, metric, **reading)
        if isinstance(source, str | os.PathLike)
        else as_instance(source, metric)
        for source, metric in product(listed(sources), listed(metrics))
    ]


def make_cells(
    instances: list[Instance], choices: Mapping[str, Any], seeds: range
) -> dict[tuple, Cell]:
    """All are checked before any runs. Combinations that cannot differ are merged."""
    check_names(choices)
    axes = {
        name: [value]
        if name == "initial_tour"
        else listed(value.tolist() if isinstance(value, np.ndarray) else value)
        for name, value in choices.items()
    }
    for name, values in {"instance": instances, **axes}.items():
        if not values:
            raise InputError(f"the list for {name} is empty")
    cells: dict[tuple, Cell] = {}
    for instance, values in product(instances, product(*axes.values())):
        settings = _essential(resolve_settings(instance, dict(zip(axes, values, strict=True))))
        settings = with_defaults(instance, settings)
        check_size(instance, settings)
        route_and_first_cycle(instance, settings)
        key = setting_key(
            instance.fingerprint, setting_fields(settings), REVISIONS[settings.method]
        )
        cells.setdefault(key, Cell(instance, settings, seeds, bytearray(len(seeds))))
    return cells


def _essential(settings: Settings) -> Settings:
    unused = [name for name in OPTIONAL if name not in USES.get(settings.method, ())]
    unused += ["strategy"] * (settings.algorithm != "hdpso")
    unused += ["current_best"] * (settings.motion == "merged")
    resets: dict[str, Any] = {name: DEFAULTS[name] for name in unused}
    return replace(settings, **resets)
