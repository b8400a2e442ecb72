"""Find inequalities that every tour keeps and a fractional solution breaks."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

VIOLATION = 1e-4
Edge = tuple[int, int]


class Cut(NamedTuple):
    """A tour has at most `limit` edges that lie within `inside` or are teeth.

    With no teeth this forbids a subtour. With an odd number that leave `inside`, it is a blossom.
    """

    inside: np.ndarray
    teeth: tuple[Edge, ...]
    limit: int

    @classmethod
    def of(cls, nodes: int, members: list[int], teeth: tuple[Edge, ...] = ()) -> "Cut":
        inside = np.zeros(nodes, bool)
        inside[members] = True
        if 2 * len(members) > nodes:  # either side will do, and the smaller has fewer edges
            inside = ~inside
        return cls(inside, teeth, min(len(members), nodes - len(members)) + (len(teeth) - 1) // 2)

    def holds(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Say which of the edges, each with its lower node first, it counts."""
        counted = self.inside[a] & self.inside[b]
        for low, high in self.teeth:
            counted |= (a == low) & (b == high)
        return counted


def violated_cuts(
    nodes: int, a: np.ndarray, b: np.ndarray, x: np.ndarray, blossoms: bool
) -> list[Cut]:
    a, b, x = (values[x > 1e-7] for values in (a, b, x))
    edges = list(zip(a.tolist(), b.tolist(), x.tolist(), strict=True))
    cuts = [Cut.of(nodes, side) for side in _light_sides(nodes, edges) if 1 < len(side) < nodes - 1]
    if blossoms:
        cuts += _blossoms(nodes, edges)
    distinct = {(cut.inside.tobytes(), cut.teeth): cut for cut in cuts}.values()
    return [cut for cut in distinct if x @ cut.holds(a, b) > cut.limit + VIOLATION]


def _light_sides(nodes: int, edges: list[tuple[int, int, float]]) -> Iterator[list[int]]:
    """Sets that are left by less than 2. It finds one if there is any, by the contractions of
    Padberg and Rinaldi, and where none applies, by a phase of Stoer and Wagner's minimum cut."""
    links: dict[int, dict[int, float]] = {node: {} for node in range(nodes)}
    for a, b, weight in edges:
        links[a][b] = links[b][a] = weight
    members, waiting = {node: [node] for node in links}, list(links)

    def contract(a: int, b: int) -> None:
        kept, gone = (a, b) if len(links[a]) >= len(links[b]) else (b, a)
        for other, weight in links.pop(gone).items():
            del links[other][gone]
            if other != kept:
                links[kept][other] = links[other][kept] = links[kept].get(other, 0) + weight
        members[kept] = members[kept] + members.pop(gone)
        waiting.append(kept)

    while len(links) > 1:
        if not waiting:
            *sides, last_pair = _phase(links)
            yield from ([node for part in side for node in members[part]] for side in sides)
            contract(*last_pair)
        elif (node := waiting.pop()) in links:
            if (degree := sum(links[node].values())) < 2 - 2 * VIOLATION:
                yield members[node]
            if not links[node]:
                del links[node]
                continue
            other = max(links[node], key=links[node].__getitem__)
            if 2 * links[node][other] >= min(degree, sum(links[other].values())) - 1e-7:
                contract(node, other)


def _phase(links: dict[int, dict[int, float]]) -> list[list[int]]:
    """Take nodes by their ties to those taken. Return the lightest beginning of that order if it is
    light enough, and then the last two nodes."""
    first = next(iter(links))
    ties, taken, queue = {first: 0.0}, dict[int, None](), [(0.0, first)]
    leaving, lightest, size = 0.0, 2 - 2 * VIOLATION, 0
    while queue:
        if (node := heapq.heappop(queue)[1]) in taken:
            continue
        taken[node] = None
        for other, weight in links[node].items():
            leaving += -weight if other in taken else weight
            if other not in taken:
                ties[other] = ties.get(other, 0) + weight
                heapq.heappush(queue, (-ties[other], other))
        if leaving < lightest and len(taken) < len(links):
            lightest, size = leaving, len(taken)
    order = list(taken)
    return [order[:size]] * bool(size) + [order[-2:]]


def _blossoms(nodes: int, edges: list[tuple[int, int, float]]) -> Iterator[Cut]:
    """Handles are the sets that form as fractional edges join nodes, the most fractional first."""
    handles = {node: {node} for node in range(nodes)}
    leaving: dict[int, set[tuple[int, int, float]]] = {node: set() for node in range(nodes)}
    for edge in edges:
        leaving[edge[0]].add(edge)
        leaving[edge[1]].add(edge)
    root = list(range(nodes))
    for a, b, _ in sorted((e for e in edges if e[2] < 1 - 1e-6), key=lambda e: abs(e[2] - 0.5)):
        if (kept := root[a]) == (gone := root[b]):
            continue
        kept, gone = (kept, gone) if len(handles[kept]) >= len(handles[gone]) else (gone, kept)
        for node in handles[gone]:
            root[node] = kept
        handles[kept] |= handles.pop(gone)
        leaving[kept] ^= leaving.pop(gone)
        slack = sum(min(x, 1 - x) for *_, x in leaving[kept])
        if slack > 1 or len(leaving[kept]) < 3:
            continue
        teeth = {edge for edge in leaving[kept] if edge[2] > 0.5}
        if len(teeth) % 2 == 0:
            odd = min(leaving[kept], key=lambda edge: (abs(edge[2] - 0.5), edge))
            teeth, slack = teeth ^ {odd}, slack + 2 * abs(odd[2] - 0.5)
        if slack < 1 - 2 * VIOLATION and len(teeth) >= 3:
            yield Cut.of(nodes, list(handles[kept]), tuple(sorted(edge[:2] for edge in teeth)))
