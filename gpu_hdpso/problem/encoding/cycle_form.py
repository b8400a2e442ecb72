"""Restate open routes, fixed ends and fixed edges as a cycle with locked edges.

An open route is a cycle through one extra dummy city, which is no distance from any other. A
fixed start or end is a locked edge to the dummy city.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import followers, turned


@dataclass(frozen=True)
class CycleForm:
    """How a route becomes the cycle that is searched, and how a cycle becomes a route again."""

    cities: int
    directed: bool
    open: bool
    start: int | None
    end: int | None
    locks: tuple[tuple[int, int], ...]
    fixed_paths: tuple[tuple[int, ...], ...]

    @classmethod
    def of(
        cls,
        instance: Instance,
        open: bool,
        start: int | None,
        end: int | None,
        directed: bool | None = None,
    ) -> CycleForm:
        cities = instance.cities
        directed = not instance.symmetric if directed is None else directed
        locks = list(instance.fixed_edges)
        if open and cities > 1:
            if start is not None and start == end:
                raise InputError("an open route cannot start and end at the same city")
            if start is not None:
                locks.append((cities, start))
            if end is not None:
                locks.append((end, cities))
        if not directed:
            locks = [(min(edge), max(edge)) for edge in locks]
        unique = tuple(dict.fromkeys(locks))
        fixed_paths = _fixed_paths(instance, unique, cities + open, directed)
        return cls(cities, directed, open, start, end, unique, fixed_paths)

    @property
    def nodes(self) -> int:
        return self.cities + self.open

    def to_cycle(self, tour: np.ndarray, legs: np.ndarray) -> np.ndarray:
        """Give the cycle nearest to a user's tour, whose closed legs are given, that keeps the
        locks."""
        if not self.open:
            return self.repaired(tour[None])[0]
        as_given = np.append(tour, self.cities)
        if self.start is not None:
            cut = _place(tour, self.start)
        elif self.end is not None:
            cut = _place(tour, self.end) + 1
        else:
            cut = int(np.argmax(legs)) + 1
        recut = np.append(np.roll(tour, -cut), self.cities)
        free_ends = self.start is None and self.end is None
        for cycle in (recut, as_given) if free_ends else (as_given, recut):
            if self._keep_locks(cycle[None])[0]:
                return cycle
        return self._spliced(recut)

    def to_tours(self, cycles: np.ndarray) -> np.ndarray:
        """Give a search's cycles as users want them: locks kept, from the start, with no dummy
        city."""
        cycles = self.repaired(cycles)
        if not self.open:
            return turned(cycles, self.start or 0)
        paths = turned(cycles, self.cities)[:, 1:]
        if self.directed:
            return paths
        backwards = (paths[:, -1:] == self.start) | (paths[:, :1] == self.end)
        return np.where(backwards, paths[:, ::-1], paths)

    def repaired(self, cycles: np.ndarray) -> np.ndarray:
        if not self.locks:
            return cycles
        cycles = cycles.copy()
        for row in np.flatnonzero(~self._keep_locks(cycles)):
            cycles[row] = self._spliced(cycles[row])
        return cycles

    def _keep_locks(self, cycles: np.ndarray) -> np.ndarray:
        follower = np.empty_like(cycles)
        np.put_along_axis(follower, cycles, followers(cycles), axis=1)
        a, b = np.array(self.locks, int).reshape(-1, 2).T
        return ((follower[:, a] == b) | ((follower[:, b] == a) & (not self.directed))).all(axis=1)

    def _spliced(self, cycle: np.ndarray) -> np.ndarray:
        """Insert each path of fixed edges where the cycle first meets one of its ends."""
        entered_at = {path[0]: path for path in self.fixed_paths}
        if not self.directed:
            entered_at |= {path[-1]: path[::-1] for path in self.fixed_paths}
        on_paths = {city for path in self.fixed_paths for city in path}
        order: list[int] = []
        for city in cycle.tolist():
            if city not in on_paths:
                order.append(city)
            elif path := entered_at.pop(city, None):
                order += path
                entered_at.pop(path[-1], None)
        return np.array(order)


def _place(cycle: np.ndarray, city: int) -> int:
    return int(np.argmax(cycle == city))


def _fixed_paths(
    instance: Instance, locks: tuple[tuple[int, int], ...], nodes: int, directed: bool
) -> tuple[tuple[int, ...], ...]:
    """Give the paths that the locks form, or an error if no tour can hold them all."""
    onward: dict[int, list[int]] = {}
    entries: dict[int, int] = {}
    for a, b in locks:
        for origin, destination in [(a, b)] if directed else [(a, b), (b, a)]:
            onward.setdefault(origin, []).append(destination)
            entries[destination] = entries.get(destination, 0) + 1
    most = 1 if directed else 2
    for city in {*onward, *entries}:
        if max(len(onward.get(city, ())), entries.get(city, 0)) > most:
            raise InputError(
                f"no route can keep all the fixed edges and ends at {instance.label(city)}"
            )
    seen: set[int] = set()
    fixed_paths = []
    for city in sorted(onward, key=lambda city: (entries.get(city, 0) == most, city)):
        if city in seen:
            continue
        is_loop = entries.get(city, 0) == most
        path = [city]
        seen.add(city)
        while step := [other for other in onward.get(path[-1], ()) if other not in seen]:
            path.append(step[0])
            seen.add(step[0])
        if is_loop and len(path) < nodes:
            raise InputError(
                f"the fixed edges and ends through {instance.label(city)} leave no way to visit "
                "the other cities"
            )
        fixed_paths.append(tuple(path))
    return tuple(fixed_paths)
