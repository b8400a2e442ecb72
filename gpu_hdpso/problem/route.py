"""Open routes, fixed ends and fixed edges, restated as a cycle with locked edges.

An open route is a cycle through one extra "gap" city, which is no distance from any other. A
fixed start or end is a locked edge to the gap city.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import followers, turned


@dataclass(frozen=True)
class Route:
    cities: int
    directed: bool
    open: bool
    start: int | None
    end: int | None
    locks: tuple[tuple[int, int], ...]
    chains: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, instance: Instance, open: bool, start: int | None, end: int | None) -> Route:
        cities, directed = instance.cities, not instance.symmetric
        locks = list(instance.fixed_edges)
        if open and cities > 1:
            if start is not None and start == end:
                raise InputError("an open route cannot start and end at the same city")
            locks += [(cities, start)] if start is not None else []
            locks += [(end, cities)] if end is not None else []
        if not directed:
            locks = [(min(edge), max(edge)) for edge in locks]
        unique = tuple(dict.fromkeys(locks))
        chains = _chains(instance, unique, cities + open, directed)
        return cls(cities, directed, open, start, end, unique, chains)

    @property
    def nodes(self) -> int:
        return self.cities + self.open

    def to_cycle(self, tour: np.ndarray, legs: np.ndarray) -> np.ndarray:
        """The cycle nearest to a user's tour, whose closed legs are given, that keeps the locks."""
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
        """A search's cycles as users want them: locks kept, from the start, with no gap city."""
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
        """Each chain of locked edges, whole, where the cycle first meets one of its ends."""
        entered_at = {chain[0]: chain for chain in self.chains}
        if not self.directed:
            entered_at |= {chain[-1]: chain[::-1] for chain in self.chains}
        chained = {city for chain in self.chains for city in chain}
        order: list[int] = []
        for city in cycle.tolist():
            if city not in chained:
                order.append(city)
            elif chain := entered_at.pop(city, None):
                order += chain
                entered_at.pop(chain[-1], None)
        return np.array(order)


def _place(cycle: np.ndarray, city: int) -> int:
    return int(np.argmax(cycle == city))


def _chains(
    instance: Instance, locks: tuple[tuple[int, int], ...], nodes: int, directed: bool
) -> tuple[tuple[int, ...], ...]:
    """The paths that the locks form, or an error if no tour can hold them all."""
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
    chains = []
    for city in sorted(onward, key=lambda city: (entries.get(city, 0) == most, city)):
        if city in seen:
            continue
        is_loop = entries.get(city, 0) == most
        chain = [city]
        seen.add(city)
        while step := [other for other in onward.get(chain[-1], ()) if other not in seen]:
            chain.append(step[0])
            seen.add(step[0])
        if is_loop and len(chain) < nodes:
            raise InputError(
                f"the fixed edges and ends through {instance.label(city)} leave no way to visit "
                "the other cities"
            )
        chains.append(tuple(chain))
    return tuple(chains)
