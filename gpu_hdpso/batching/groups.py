"""Sort runs into groups that share a plan, and groups into those that can share a batch."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.distances.symmetry import symmetric_within_rounding
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.settings import SETTING_NAMES, FirstTour, Settings

FirstTours = Mapping[int, FirstTour]  # initial tours, by the number of their instance


@dataclass(frozen=True, eq=False)
class Group:
    """Those runs of a request that have the same settings and the same shape key.

    A request's runs are numbered instance by instance: with S seeds, run r is seed r % S on
    instance r // S. `instances` and `seeds` are the request's, and `runs` are ascending.
    """

    instances: Sequence[Instance] | Mapping[int, Instance]
    seeds: Sequence[int]
    settings: Settings
    runs: np.ndarray
    first_tours: FirstTours = field(default_factory=dict)  # all of its instances have one, or none
    # By instance, where they differ from those of `settings` in the numbers of their stops.
    constraints: Mapping[int, Constraints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, places: slice | np.ndarray) -> Group:
        return replace(self, runs=self.runs[places])

    @cached_property
    def model(self) -> Instance:
        """Give the first instance, which stands for all in what the shape key compares."""
        return self.instances[int(self.runs[0]) // len(self.seeds)]

    @cached_property
    def problem(self) -> Problem:
        return self.settings.problem(self.model)

    @cached_property
    def cities(self) -> int:
        return method_of(self.settings).searched_cities(self.problem)

    @cached_property
    def indexes(self) -> list[int]:
        """Give the numbers of its instances."""
        return list(dict.fromkeys((self.runs // len(self.seeds)).tolist()))

    def stacked_first_tours(self) -> np.ndarray | None:
        if self.indexes[0] not in self.first_tours:
            return None
        return stacked_tours([self.first_tours[index] for index in self.indexes])

    def stacked_constraints(self) -> list[Constraints] | None:
        return [self.constraints[index] for index in self.indexes] if self.constraints else None

    def stack(self) -> Stack:
        if isinstance(self.instances, Stack):
            return Stack(self.model, self.instances.numbers[self.indexes])
        return Stack.of([self.instances[index] for index in self.indexes])


def stacked_tours(tours: Sequence[FirstTour]) -> np.ndarray:
    """Give a row for each tour, or an object for each set of routes."""
    if tours[0] and isinstance(tours[0][0], int):
        return np.array(tours)
    return np.fromiter(tours, object, len(tours))


def shape_keys(instances: Sequence[Instance]) -> Iterable[Hashable]:
    """Give a key for each instance, which is equal for those that can be stacked in one array."""
    if isinstance(instances, Stack):
        if instances.model.matrix is None:
            return [None] * len(instances)
        exactly = (instances.numbers == instances.numbers.swapaxes(1, 2)).all(axis=(1, 2))
        nearly = exactly if exactly.all() else symmetric_within_rounding(instances.numbers)
        return list(zip(exactly.tolist(), nearly.tolist(), strict=True))
    return map(_shape_key, instances)


def _shape_key(instance: Instance) -> Hashable:
    network = instance.network
    shape = instance.numbers.shape
    paths: tuple = network.revisits and id(network.previous), network.dead_end
    paths += (network.roads, network.strokes)
    symmetry = instance.symmetric, instance.nearly_symmetric
    return instance.metric, shape, symmetry, instance.fixed_edges, paths, instance.declared


def groups_of(
    instances: Sequence[Instance],
    seeds: Sequence[int],
    settings: Sequence[Settings],
    first_tours: FirstTours | None = None,
    mixes_rules: bool = False,
) -> list[Group]:
    """Group the runs of all seeds on all instances. `settings` has an entry for each instance. With
    `mixes_rules`, the instances of a group may differ in their demands, windows and the like."""
    if not len(seeds):
        return []
    tours = first_tours or {}
    alike: dict[Hashable, list[int]] = {}
    keys: dict[int, Hashable] = {}  # by the id of settings, which instances mostly share
    for index, (shape, own) in enumerate(zip(shape_keys(instances), settings, strict=True)):
        if id(own) not in keys:
            keys[id(own)] = _settings_key(own) if mixes_rules else own
        alike.setdefault((shape, keys[id(own)], index in tours), []).append(index)
    groups = []
    for indexes in alike.values():
        runs = np.add.outer(np.multiply(indexes, len(seeds)), np.arange(len(seeds))).ravel()
        shared = settings[indexes[0]]
        own_rules = {}
        if shared.constraints and any(settings[index] is not shared for index in indexes):
            own_rules = {index: cast(Constraints, settings[index].constraints) for index in indexes}
        groups.append(Group(instances, seeds, shared, runs, tours, own_rules))
    return groups


def _settings_key(settings: Settings) -> Hashable:
    if not (settings.constraints and method_of(settings).keeps_rules):
        return settings
    return tuple((vars(settings) | {"constraints": settings.constraints.shape}).values())


def batch_key(group: Group) -> Hashable:
    """Give a key that is equal for groups that can share a launch. They agree in the settings that
    the kernels take once, they are within a factor of two in size, and they hold their weights in
    the same way."""
    settings = group.settings
    method = method_of(settings)
    shared = (getattr(settings, name) for name in SETTING_NAMES if name not in method.per_run)
    return (
        (group.cities - 1).bit_length(),
        method.has_table(group.problem),
        method.splits_cities(group.model),
        *shared,
    )
