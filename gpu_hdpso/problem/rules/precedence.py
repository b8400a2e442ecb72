"""Work out what follows from pairs of stops of which one must come before the other."""

from collections.abc import Iterable
from graphlib import TopologicalSorter

import numpy as np

Pairs = Iterable[tuple[int, int]]


def in_order(pairs: Pairs) -> list[int]:
    """Sort the cities of the pairs so that all are kept, or raises graphlib's CycleError."""
    return list(TopologicalSorter(_earlier_ones(pairs)).static_order())


def ancestors(pairs: Pairs, cities: int) -> np.ndarray:
    """Give [later][earlier]: whether a chain of pairs leads from the one to the other."""
    earlier_ones = _earlier_ones(pairs)
    follows = np.zeros((cities, cities), bool)
    for city in TopologicalSorter(earlier_ones).static_order():
        if direct := earlier_ones.get(city):
            follows[city] = follows[direct].any(axis=0)
            follows[city, direct] = True
    return follows


def linked_groups(pairs: Pairs) -> list[list[int]]:
    """Give the sets of cities that the pairs keep on one route."""
    group_of: dict[int, list[int]] = {}
    for pair in pairs:
        smaller, larger = sorted((group_of.setdefault(city, [city]) for city in pair), key=len)
        if smaller is not larger:
            larger += smaller
            group_of.update(dict.fromkeys(smaller, larger))
    return [sorted(group) for city, group in group_of.items() if city == group[0]]


def _earlier_ones(pairs: Pairs) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for earlier, later in pairs:
        found.setdefault(later, []).append(earlier)
    return found
