"""The runs of a call, gathered into lots that are planned at once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import Numbers, Stack, likeness
from gpu_hdpso.search.defaults import searched_cities
from gpu_hdpso.search.planning import kinship
from gpu_hdpso.search.settings import Settings


class Request(NamedTuple):
    instance: Instance
    settings: Settings
    seeds: Sequence[int]


@dataclass(frozen=True, eq=False)
class Lot:
    """Runs with the same settings on instances that can be stacked. For each run it has the
    member (in ascending order), the seed, and the place among the call's results."""

    model: Instance
    numbers: Numbers  # stacked only a batch at a time, to bound memory
    settings: Settings
    members: np.ndarray
    seeds: np.ndarray
    places: np.ndarray
    instances: Sequence[Instance] | None = None  # each member, unless they came as one array

    def __len__(self) -> int:
        return len(self.seeds)

    @property
    def cities(self) -> int:
        return searched_cities(self.model, self.settings)

    def instance(self, member: int) -> Instance:
        return self.instances[member] if self.instances else self.stack(member, member)[0]

    def only(self, runs: np.ndarray, settings: Settings) -> Lot:
        kept, members = np.unique(self.members[runs], return_inverse=True)
        numbers = [self.numbers[member] for member in kept]
        return Lot(self.model, numbers, settings, members, self.seeds[runs], self.places[runs])

    def stack(self, first: int, last: int) -> Stack:
        return Stack.of(self.model, self.numbers[first : last + 1])


def lots_of(requests: Iterable[Request]) -> list[Lot]:
    alike: dict[Hashable, list[tuple[Request, int]]] = {}
    runs = cities = iterations = 0
    for request in requests:
        key = (likeness(request.instance), request.settings)
        alike.setdefault(key, []).append((request, runs))
        runs += len(request.seeds)
        cities += len(request.seeds) * request.instance.cities
        iterations = max(iterations, request.settings.iterations or 1000)
    check_results_fit(runs, cities, iterations)
    return [_lot(group) for group in alike.values()]


def _lot(group: list[tuple[Request, int]]) -> Lot:
    runs = [
        (member, seed, place)
        for member, (request, first) in enumerate(group)
        for place, seed in enumerate(request.seeds, first)
    ]
    model, settings, _ = group[0][0]
    instances = [request.instance for request, _ in group]
    members, seeds, places = np.array(runs, np.int64).T
    return Lot(model, [one._data for one in instances], settings, members, seeds, places, instances)


def families(lots: Iterable[Lot]) -> list[list[Lot]]:
    """Lots that can share batches. The largest come first, so that a refusal comes early."""
    kin: dict[Hashable, list[Lot]] = {}
    for lot in sorted(lots, key=lambda lot: -lot.cities):
        kin.setdefault(kinship(lot.model, lot.settings), []).append(lot)
    return list(kin.values())


def check_results_fit(runs: int, cities: int, iterations: int) -> None:
    """`cities` are those of all runs together."""
    needed = runs * (1000 + 16 * min(iterations, 1000)) + 8 * cities
    if needed > 1 << 26 and needed > (free := free_host_bytes()):
        raise InputError(
            f"the results of {runs:,} runs need {size_text(needed)} of memory and "
            f"{size_text(free)} is free; ask for at most {free * runs // needed:,} runs, or use a "
            "sweep, which writes them to a file"
        )
