"""The vehicles of a problem one by one, numbered from 0 in the order given."""

import math
from bisect import bisect_right
from functools import cached_property, lru_cache
from itertools import accumulate, chain, islice

import numpy as np

from gpu_hdpso.problem.vehicle import Vehicle


class Fleet:
    def __init__(self, vehicles: tuple[Vehicle, ...]) -> None:
        self.vehicles = vehicles
        self._firsts = list(accumulate((vehicle.count for vehicle in vehicles), initial=0))
        self.count = self._firsts[-1]
        starts = [vehicle.start for vehicle in vehicles]
        ends = [vehicle.ends.end for vehicle in vehicles]
        self.starts = [row for row in dict.fromkeys(starts) if row is not None]
        # The rows at which routes begin or end. They are no stops.
        self.depots = [row for row in dict.fromkeys(starts + ends) if row is not None]

        entries_by_kind: dict[tuple, list[int]] = {}
        for entry, vehicle in enumerate(vehicles):
            entries_by_kind.setdefault(vehicle.kind, []).append(entry)
        self._entries = list(entries_by_kind.values())
        self.kinds = [vehicles[entries[0]] for entries in self._entries]
        self.counts = [sum(vehicles[e].count for e in entries) for entries in self._entries]
        self._kind_of = {e: kind for kind, entries in enumerate(self._entries) for e in entries}

    @cached_property
    def room(self) -> tuple[list[float], list[float]]:
        """By dimension, the capacity of the largest vehicle and that of all together."""
        unlimited = (math.inf,) * max(len(kind.capacities) for kind in self.kinds)
        capacities = np.array([kind.capacities or unlimited for kind in self.kinds])
        return capacities.max(axis=0).tolist(), (capacities.T @ self.counts).tolist()

    def __getitem__(self, number: int) -> Vehicle:
        return self.vehicles[self._entry(number)]

    def _entry(self, number: int) -> int:
        """A route for which there is no vehicle is judged as if it had the last."""
        return min(bisect_right(self._firsts, number), len(self.vehicles)) - 1

    def kind_of(self, number: int) -> int:
        return self._kind_of[self._entry(number)]

    def numbers(self, kind: int, most: int) -> list[int]:
        """Give the numbers of the first vehicles of a kind."""
        spans = (range(self._firsts[e], self._firsts[e + 1]) for e in self._entries[kind])
        return list(islice(chain.from_iterable(spans), most))

    def name(self, number: int) -> str:
        entry = self._entry(number)
        vehicle = self.vehicles[entry]
        if not vehicle.name:
            return f"Vehicle {number + 1}"
        if vehicle.count == 1:
            return vehicle.name
        return f"{vehicle.name} {number - self._firsts[entry] + 1}"


@lru_cache(64)
def fleet_of(vehicles: tuple[Vehicle, ...]) -> Fleet:
    """The problems of a batch mostly share their vehicles."""
    return Fleet(vehicles)
