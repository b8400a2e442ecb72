"""Lists of instances and settings, multiplied out, and which of their seeds are still to run."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.readers.costs import with_marker_warning
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import announced, load_set, read_one
from gpu_hdpso.readers.source import naming, numbering
from gpu_hdpso.search.defaults import with_defaults
from gpu_hdpso.search.planning import kinship
from gpu_hdpso.search.request import resolve_settings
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
    choice: int  # which combination of the user's settings it came from
    automatic_size: bool  # whether its particles were left to the method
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


class Strand:
    """Cells with the same choice of settings whose runs can share batches."""

    def __init__(self, cells: list[Cell]) -> None:
        self.waiting = cells[::-1]
        self.runs = self.missing = sum(cell.missing for cell in cells)
        self.settings = cells[0].settings

    def take(self, count: int, most_bytes: float = math.inf) -> list[tuple[Cell, list[int]]]:
        """`most_bytes` bounds the numbers of the instances after the first."""
        taken: list[tuple[Cell, list[int]]] = []
        while count and self.waiting:
            cell = self.waiting[-1]
            if (most_bytes := most_bytes - cell.instance._data.nbytes) < 0 and taken:
                break
            taken.append((cell, seeds := cell.take(count)))
            count, self.missing = count - len(seeds), self.missing - len(seeds)
            if cell.taken.find(0, cell.cursor) < 0:
                self.waiting.pop()
        return taken


def strands(cells: Iterable[Cell]) -> list[Strand]:
    kin: dict[Hashable, list[Cell]] = {}
    for cell in cells:
        kin.setdefault((cell.choice, kinship(cell.instance, cell.settings)), []).append(cell)
    return list(map(Strand, kin.values()))


def listed(value: Any) -> list[Any]:
    is_several = isinstance(value, list | tuple | range | Set | Iterator)
    return list(value) if is_several else [value]


def load_instances(sources: Any, metrics: Any, reading: Mapping[str, Any]) -> list[Instance]:
    instances = [
        instance
        for source, metric in product(listed(sources), listed(metrics))
        for instance in _instances(on_host(source), Hints.of(metric, **reading))
    ]
    if reading.get("optimum") is not None and len(instances) > 1:
        raise InputError(f"an optimum is for one instance, and this sweep has {len(instances):,}")
    return announced(map(with_marker_warning, instances))


def _instances(source: Any, hints: Hints) -> Iterator[Instance]:
    if isinstance(source, str | os.PathLike):
        yield from load_set(source, hints)
    elif getattr(source, "ndim", None) == 3:
        for index, array in enumerate(source):
            with numbering(index):
                instance = read_one(array, hints)
            yield replace(instance, name=f"array#{index}")._noting(data_set="array")
    else:
        yield read_one(source, hints)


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
    for instance, (choice, values) in product(instances, enumerate(product(*axes.values()))):
        with naming(instance.name) if instance.origin.data_set else nullcontext():
            chosen = _essential(resolve_settings(instance, dict(zip(axes, values, strict=True))))
        settings = with_defaults(instance, chosen)
        key = setting_key(
            instance.fingerprint, setting_fields(settings), REVISIONS[settings.method]
        )
        fresh = Cell(instance, settings, seeds, bytearray(len(seeds)), choice, False)
        cells.setdefault(key, fresh).automatic_size |= chosen.particles is None
    return cells


def _essential(settings: Settings) -> Settings:
    unused = [name for name in OPTIONAL if name not in USES.get(settings.method, ())]
    unused += ["strategy"] * (settings.algorithm != "hdpso")
    unused += ["current_best"] * (settings.motion == "merged")
    resets: dict[str, Any] = {name: DEFAULTS[name] for name in unused}
    return replace(settings, **resets)
