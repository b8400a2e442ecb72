"""Find sets of nodes that a fractional solution enters and leaves less than twice in all."""

import heapq
from collections.abc import Iterator

import numpy as np

from gpu_hdpso.certificates.cuts import VIOLATION, Support

LIGHT = 2 - 2 * VIOLATION
Links = dict[int, dict[int, float]]  # each node's neighbours, and the weights to them


def light_sides(support: Support, is_exact: bool) -> Iterator[np.ndarray]:
    """Yield such sets as flags, from the contractions of Padberg and Rinaldi. Where none applies,
    an exact search goes on with a phase of Stoer and Wagner's minimum cut."""
    for members in _Contraction(support).light_sides(is_exact):
        if len(members) < support.nodes:
            side = np.zeros(support.nodes, bool)
            side[members] = True
            yield side


class _Contraction:
    def __init__(self, support: Support) -> None:
        self.links: Links = {node: {} for node in range(support.nodes)}
        edges = zip(support.a.tolist(), support.b.tolist(), support.x.tolist(), strict=True)
        for a, b, weight in edges:
            self.links[a][b] = self.links[b][a] = weight
        self.members = {node: [node] for node in self.links}
        self.waiting = list(self.links)

    def light_sides(self, is_exact: bool) -> Iterator[list[int]]:
        while len(self.links) > 1 and (self.waiting or is_exact):
            if not self.waiting:
                side, last_pair = _phase(self.links)
                if side:
                    yield [node for part in side for node in self.members[part]]
                self._contract(*last_pair)
                continue
            node = self.waiting.pop()
            if node not in self.links:
                continue
            own = self.links[node]
            degree = sum(own.values())
            if degree < LIGHT:
                yield self.members[node]
            if not own:
                del self.links[node]
                continue
            other = max(own, key=own.__getitem__)
            if 2 * own[other] >= min(degree, sum(self.links[other].values())) - 1e-7:
                self._contract(node, other)

    def _contract(self, kept: int, gone: int) -> None:
        links = self.links
        if len(links[kept]) < len(links[gone]):
            kept, gone = gone, kept
        for other, weight in links.pop(gone).items():
            del links[other][gone]
            if other != kept:
                links[kept][other] = links[other][kept] = links[kept].get(other, 0) + weight
        self.members[kept] = self.members[kept] + self.members.pop(gone)
        self.waiting.append(kept)


def _phase(links: Links) -> tuple[list[int], list[int]]:
    """Take nodes by their ties to those taken. Return the lightest beginning of that order, which
    is empty unless it is light, and the last two nodes."""
    first = next(iter(links))
    ties = {first: 0.0}
    taken: dict[int, None] = {}
    queue = [(0.0, first)]
    leaving = 0.0
    lightest = LIGHT
    size = 0
    while queue:
        _, node = heapq.heappop(queue)
        if node in taken:
            continue
        taken[node] = None
        for other, weight in links[node].items():
            if other in taken:
                leaving -= weight
            else:
                leaving += weight
                ties[other] = ties.get(other, 0) + weight
                heapq.heappush(queue, (-ties[other], other))
        if leaving < lightest and len(taken) < len(links):
            lightest = leaving
            size = len(taken)
    order = list(taken)
    return order[:size], order[-2:]
