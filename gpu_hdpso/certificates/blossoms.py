"""Find blossoms quickly. Each is a handle with an odd number of nearly whole edges out of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_hdpso.certificates.cuts import VIOLATION, Support


class Edge(NamedTuple):
    certainty: float  # how far its share is from a half
    a: int
    b: int
    share: float


def blossoms(support: Support) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the handles and teeth of violated cuts, as flags. Handles are the sets that form as
    fractional edges join nodes, the most fractional first."""
    nodes, a, b, x = support
    edges = sorted(map(Edge, np.abs(x - 0.5).tolist(), a.tolist(), b.tolist(), x.tolist()))
    handle_of = list(range(nodes))
    handles = [[node] for node in range(nodes)]
    leaving: list[set[Edge]] = [set() for _ in range(nodes)]
    for edge in edges:
        leaving[edge.a].add(edge)
        leaving[edge.b].add(edge)

    for edge in edges:
        kept = handle_of[edge.a]
        gone = handle_of[edge.b]
        if kept == gone or edge.share > 1 - 1e-6:
            continue
        if len(handles[kept]) < len(handles[gone]):
            kept, gone = gone, kept
        for node in handles[gone]:
            handle_of[node] = kept
        handles[kept] += handles[gone]
        leaving[kept] ^= leaving[gone]
        teeth = _teeth(leaving[kept])
        if teeth:
            handle = np.zeros(nodes, bool)
            handle[handles[kept]] = True
            ends = np.zeros((len(teeth), nodes), bool)
            np.put_along_axis(ends, np.array([(one.a, one.b) for one in teeth]), True, axis=1)
            yield handle, ends


def _teeth(leaving: set[Edge]) -> list[Edge]:
    """Choose the best of the edges that leave a handle, or none if they give no violated cut."""
    slack = len(leaving) / 2 - sum(edge.certainty for edge in leaving)
    if slack > 1 or len(leaving) < 3:
        return []
    teeth = {edge for edge in leaving if edge.share > 0.5}
    if len(teeth) % 2 == 0:
        least_certain = min(leaving)
        teeth ^= {least_certain}
        slack += 2 * least_certain.certainty
    return sorted(teeth) if slack < 1 - 2 * VIOLATION and len(teeth) >= 3 else []
