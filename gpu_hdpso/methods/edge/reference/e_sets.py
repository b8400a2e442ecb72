"""Build e-sets of several AB-cycles, after Nagata and Kobayashi's block2.

Two AB-cycles are tied once for each city that they share, and once for each path of common edges
between them. Ties that leave an E-set make subtours, so a tabu search makes them few.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.reference.moves import Links

Cycle = list[int]
UNTRACED = -1


def combined(
    own: Links, guide: Links, cycles: list[Cycle], count: int, words: Iterator[int]
) -> Iterator[list[Cycle]]:
    """Yield an E-set around each of the `count` largest cycles, unless it would hold them all."""
    ties = _ties(own, guide, cycles)
    by_size = sorted(range(len(cycles)), key=lambda index: -len(cycles[index]))
    for rank, centre in enumerate(by_size[:count]):
        smaller = sorted(ties[centre].keys() & by_size[rank + 1 :])
        first = {centre, *(index for index in smaller if next(words) >> 31)}
        members = _tabu_search(ties, centre, first, words)
        if not 1 < len(members) == len(cycles):
            yield [cycles[index] for index in sorted(members)]


def _ties(own: Links, guide: Links, cycles: list[Cycle]) -> list[Counter[int]]:
    """Count each cycle's ties to each other one."""
    owners = defaultdict(list)
    ties = [Counter[int]() for _ in cycles]
    for index, cycle in enumerate(cycles):
        for city in cycle:
            owners[city].append(index)
    for index, cycle in enumerate(cycles):
        for city in cycle:
            end = _path_end(own, guide, city)
            others = list(owners.get(end, ()))
            if end == city:
                others.remove(index)
            if others != [index]:
                ties[index][others[0] if others else UNTRACED] += 1
    return ties


def _path_end(own: Links, guide: Links, city: int) -> int:
    """Follow the common edges from a city that differs to the next such. -1 if that is too far."""
    if not (common := set(own[city]) & set(guide[city])):
        return city
    previous = city
    city = common.pop()
    for _ in range(EDGE.MAX_COMMON_PATH):
        if own[city] != guide[city]:
            return city
        previous, city = city, sum(own[city]) - previous
    return -1


def _tabu_search(
    ties: list[Counter[int]], centre: int, members: set[int], words: Iterator[int]
) -> set[int]:
    """Take one cycle in or out at a time. Return the E-set that the fewest ties leave."""

    def leaving(e_set: set[int]) -> int:
        return sum(n for one in e_set for other, n in ties[one].items() if other not in e_set)

    best = members
    fewest = leaving(members)
    tabu = Counter[int]()
    step = 0
    idle = 0
    while idle < EDGE.TABU_PATIENCE and fewest:
        step = step + 1
        idle = idle + 1
        near = members.union(*(ties[one] for one in members)) - {centre, UNTRACED}
        moves = ((leaving(members ^ {cycle}), cycle) for cycle in near)
        if allowed := [
            (left, cycle) for left, cycle in moves if tabu[cycle] < step or left < fewest
        ]:
            left, cycle = min(allowed)
            members = members ^ {cycle}
            tabu[cycle] = step + 1 + (next(words) * EDGE.MAX_TENURE >> 32)
            if left < fewest:
                best = members
                fewest = left
                idle = 0
    return best
