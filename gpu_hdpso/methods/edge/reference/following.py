"""Carry the paper's operators over to edges, as Nagata and Kobayashi's edge assembly crossover."""

from collections.abc import Iterator
from itertools import product

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.moves import Links, Move, exchange, loop_through


def subtract(
    own: Links, guide: Links, differing: list[int], words: Iterator[int]
) -> Iterator[list[int]]:
    """Give the edges in only one of the tours, as AB-cycles that begin with an edge of `own`. They
    are found by random walks from `differing`, one at a time."""
    visited: dict[int, list[list[int]]] = {}
    region = set(differing)
    strays = set[int]()

    def unwalked(city: int, parity: int) -> list[int]:
        if city not in visited:
            pairs = (own[city], guide[city]), (guide[city], own[city])
            visited[city] = [
                [other for other in ours if other not in theirs] for ours, theirs in pairs
            ]
            strays.update({city} - region)
        return visited[city][parity]

    while differing and len(strays) < EDGE.MAX_STRAYS:
        pick = next(words) * len(differing) >> 32
        if not unwalked(differing[pick], 0):
            differing[pick] = differing[-1]
            differing.pop()
            continue
        path = [differing[pick]]
        seen = {(path[0], 0): 0}
        while len(strays) < EDGE.MAX_STRAYS:
            parity = (len(path) - 1) % 2
            choices = unwalked(path[-1], parity)
            city = choices.pop(next(words) >> 31 if len(choices) == 2 else 0)
            unwalked(city, parity).remove(path[-1])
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


def apply(graph: Graph, own: Links, e_set: list[list[int]]) -> tuple[int, Links]:
    """Exchange the edges of the AB-cycles and merge the subtours. Return the gain in length and
    the new tour; with a gain that is not positive, the tour may be unfinished."""
    removed = [edge for cycle in e_set for edge in zip(cycle[0::2], cycle[1::2], strict=True)]
    turned = (cycle[1:] + cycle[:1] for cycle in e_set)
    added = [edge for cycle in turned for edge in zip(cycle[0::2], cycle[1::2], strict=True)]
    links = own.copy()
    cut = {city for edge in removed for city in edge}
    gain = sum(graph.weight(*edge) for edge in removed) - sum(graph.weight(*edge) for edge in added)
    exchange(links, Move(removed, added))
    subtours: list[set[int]] = []
    for city, _ in removed if gain > 0 else ():
        if not any(city in subtour for subtour in subtours):
            subtours.append(set(loop_through(links, city)))
    if min(len(removed) + 2 * (len(subtours) - 1), graph.cities) > graph.plan.max_cuts:
        return 0, links  # the kernels have no room for the cuts
    while len(subtours) > 1 and gain > 0:
        merge = min(_subtour_merges(graph, links, min(subtours, key=len), cut, gain), default=None)
        if merge is None:
            return 0, links
        cost, u, v, u2, v2 = merge
        gain -= cost
        exchange(links, Move([(u, u2), (v, v2)], [(u, v), (u2, v2)]))
        cut |= {u, v, u2, v2}
        kept, dropped = (subtour for subtour in subtours if u in subtour or v in subtour)
        kept |= dropped
        subtours.remove(dropped)
    return gain, links


def _subtour_merges(
    graph: Graph, links: Links, subtour: set[int], cut: set[int], gain: int
) -> Iterator[tuple[int, ...]]:
    """Give (cost, u, v, u2, v2) for each way to replace u-u2 and v-v2 with u-v and u2-v2."""
    weight = graph.weight
    width = EDGE.LARGE_WIDTH if len(subtour) > EDGE.SMALL_SUBTOUR else EDGE.MAX_WIDTH
    tried = frontier = cut & subtour
    for _ in range(graph.plan.merge_range - 1):
        frontier = {other for city in frontier for other in links[city]} - tried
        tried = tried | frontier if frontier else tried
    for u in tried:
        for v, bridge in graph.near(u)[:width]:
            if v not in subtour and bridge <= gain + max(weight(u, u2) for u2 in links[u]):
                for u2, v2 in product(links[u], links[v]):
                    yield bridge + weight(u2, v2) - weight(u, u2) - weight(v, v2), u, v, u2, v2
