"""Work out what follows from pairs of stops of which one must come before the other."""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

Pairs = Iterable[tuple[int, int]]


def in_order(pairs: Pairs) -> list[int]:
    """Sort the cities of the pairs so that all are kept, or raises graphlib's CycleError."""
    return list(TopologicalSorter(_earlier_ones(pairs)).static_order())


def ancestor_bits(pairs: Pairs, ranks: Mapping[int, int]) -> dict[int, int]:
    """Give each city a bit, at its rank, for every city from which a chain of pairs leads to it."""
    earlier_ones = _earlier_ones(pairs)
    bits: dict[int, int] = {}
    for city in TopologicalSorter(earlier_ones).static_order():
        bits[city] = 0
        for earlier in earlier_ones.get(city, ()):
            bits[city] |= bits[earlier] | 1 << ranks[earlier]
    return bits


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
