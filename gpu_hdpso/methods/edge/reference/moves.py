"""Tours as links, each city's two neighbours with the lower first, and the moves made on them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

Links = list[tuple[int, ...]]
Edge = tuple[int, int]


class Move(NamedTuple):
    removed: list[Edge]
    added: list[Edge]

    @property
    def cities(self) -> set[int]:
        return {city for edge in self.removed for city in edge}


def links_of(order: list[int]) -> Links:
    links = np.empty((len(order), 2), np.int64)
    links[order] = np.stack([np.roll(order, 1), np.roll(order, -1)], axis=1)
    return list(map(tuple, np.sort(links).tolist()))


def loop_through(links: Links, start: int) -> list[int]:
    order = [start]
    previous = start
    city = links[start][0]
    while city != start:
        order.append(city)
        previous, city = city, sum(links[city]) - previous
    return order


def exchange(links: Links, move: Move) -> None:
    for edge in move.removed:
        for a, b in (edge, edge[::-1]):
            links[a] = links[a][1:] if links[a][0] == b else links[a][:1]
    for edge in move.added:
        for a, b in (edge, edge[::-1]):
            links[a] = tuple(sorted((*links[a], b)))


def difference(old: Links, new: Links, cities: Iterable[int]) -> Move:
    """Give the move that turns one tour into another, which differs only among these cities."""
    changed = [city for city in cities if old[city] != new[city]]
    return Move(
        *(
            [(a, b) for a in changed for b in ours[a] if a < b and b not in theirs[a]]
            for ours, theirs in ((old, new), (new, old))
        )
    )


def apply_moves(own: Links, proposed: list[Move]) -> tuple[Links, int]:
    """Take each move that shares no city with an earlier one, and undoes some until one tour is
    left. Return that, and how many were taken."""
    standing = []
    claimed = set[int]()
    for move in proposed:
        if claimed.isdisjoint(move.cities):
            standing.append(move)
            claimed |= move.cities
    taken = len(standing)
    while True:
        links = own.copy()
        for move in standing:
            exchange(links, move)
        group: dict[int, int] = {}
        for city in claimed:
            if city not in group:
                group |= dict.fromkeys(claimed.intersection(loop_through(links, city)), city)
        if len(set(group.values())) <= 1:
            return links, taken
        spared = len(standing) > 1  # the last move standing gets a sweep alone
        for move in standing.copy():
            touched = {group[city] for city in move.cities}
            if len(touched) > 1 and len(standing) > spared:
                standing.remove(move)
                united = min(touched)
                group = {city: united if was in touched else was for city, was in group.items()}
