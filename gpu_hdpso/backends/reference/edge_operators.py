"""The paper's operators carried over to edges: Nagata and Kobayashi's edge assembly crossover.

A tour here is its links: each city's two neighbours, the lower first.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from gpu_hdpso.backends.reference.edge_graph import Graph

Links = list[tuple[int, ...]]
Edge = tuple[int, int]

# As in kernels/edge/assembly.cuh, which says why.
SMALL_SUBTOUR, LARGE_WIDTH, MAX_WIDTH = 50, 5, 64


def links_of(order: list[int]) -> Links:
    links = np.empty((len(order), 2), np.int64)
    links[order] = np.stack([np.roll(order, 1), np.roll(order, -1)], axis=1)
    return list(map(tuple, np.sort(links).tolist()))


def loop_through(links: Links, start: int) -> list[int]:
    order, previous, city = [start], start, links[start][0]
    while city != start:
        order.append(city)
        previous, city = city, sum(links[city]) - previous
    return order


def subtract(own: Links, guide: Links, words: Iterator[int]) -> Iterator[list[int]]:
    """The edges in only one of the tours, as cycles that alternate between them and begin with
    an edge of `own`. They are found by random walks, one cycle at a time."""
    differing = [city for city in range(len(own)) if own[city] != guide[city]]
    unwalked = [
        {city: [other for other in ours[city] if other not in theirs[city]] for city in differing}
        for ours, theirs in ((own, guide), (guide, own))
    ]
    coins = (word >> bit & 1 for word in words for bit in reversed(range(32)))
    while differing:
        pick = next(words) * len(differing) >> 32
        if not unwalked[0][differing[pick]]:
            differing[pick] = differing[-1]
            differing.pop()
            continue
        path = [differing[pick]]
        seen = {(path[0], 0): 0}
        while True:
            edges = unwalked[(len(path) - 1) % 2]
            choices = edges[path[-1]]
            city = choices.pop(next(coins) if len(choices) == 2 else 0)
            edges[city].remove(path[-1])
            earlier = seen.setdefault((city, len(path) % 2), len(path))
            path.append(city)
            if earlier == len(path) - 1:
                continue
            yield path[earlier + 1 :] if earlier % 2 else path[earlier:-1]
            if earlier == 0:
                break
            for index in range(earlier + 1, len(path) - 1):
                del seen[path[index], index % 2]
            del path[earlier + 1 :]


def apply(graph: Graph, own: Links, cycle: list[int]) -> tuple[int, Links]:
    """Exchanges the cycle's edges and joins the subtours. Returns the gain in length and the new
    tour; with a gain that is not positive, the tour may be unfinished."""
    links = own.copy()
    removed = list(zip(cycle[0::2], cycle[1::2], strict=True))
    added = list(zip(cycle[1::2], cycle[2::2] + cycle[:1], strict=True))
    gain = _exchange(graph, links, removed, added)
    subtours: list[set[int]] = []
    for city in cycle[0::2]:
        if not any(city in subtour for subtour in subtours):
            subtours.append(set(loop_through(links, city)))
    while len(subtours) > 1:
        smallest = min(subtours, key=len)
        if gain <= 0 and len(smallest) > SMALL_SUBTOUR:
            return 0, links
        joint = min(_joints(graph, links, smallest, gain), default=None)
        if joint is None:
            return 0, links
        _, u, v, u2, v2 = joint
        gain += _exchange(graph, links, [(u, u2), (v, v2)], [(u, v), (u2, v2)])
        kept, dropped = (subtour for subtour in subtours if u in subtour or v in subtour)
        kept |= dropped
        subtours.remove(dropped)
    return gain, links


def edges_only_in(links: Links, other: Links) -> list[Edge]:
    return [
        (city, neighbour)
        for city, pair in enumerate(links)
        if pair != other[city]
        for neighbour in pair
        if city < neighbour and neighbour not in other[city]
    ]


def _joints(graph: Graph, links: Links, subtour: set[int], gain: int) -> Iterator[tuple[int, ...]]:
    """(cost, u, v, u2, v2) for each way to replace u-u2 and v-v2 with u-v and u2-v2."""
    weight = graph.weight
    width = LARGE_WIDTH if len(subtour) > SMALL_SUBTOUR else MAX_WIDTH
    for u in subtour:
        for v, bridge in graph.near(u)[:width]:
            if v not in subtour and bridge <= gain + max(weight(u, u2) for u2 in links[u]):
                for u2, v2 in product(links[u], links[v]):
                    yield bridge + weight(u2, v2) - weight(u, u2) - weight(v, v2), u, v, u2, v2


def _exchange(graph: Graph, links: Links, removed: list[Edge], added: list[Edge]) -> int:
    for a, b in removed:
        links[a] = tuple(city for city in links[a] if city != b)
        links[b] = tuple(city for city in links[b] if city != a)
    for a, b in added:
        links[a], links[b] = tuple(sorted((*links[a], b))), tuple(sorted((*links[b], a)))
    return sum(graph.weight(*e) for e in removed) - sum(graph.weight(*e) for e in added)
