"""A street network that stays sparse, of which only some nodes are stops."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_hdpso.problem.distances.crs import DEGREES, converted

DISTANCES_AT_ONCE = 1 << 21
NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
POINT = re.compile(rf"[(,] *({NUMBER}) +({NUMBER})")  # of WKT


@dataclass(frozen=True, eq=False)
class Roads:
    graph: Any  # SciPy's CSR matrix, in which a stored 0 is an arc
    keys: Sequence[Any]  # each node as the input named it
    points: np.ndarray | None = None  # x and y, or longitude and latitude
    on_globe: bool = False
    stop_nodes: tuple[int, ...] = ()  # for each row of the instance
    crs: str | None = None  # the projected system of the network's own x and y, if it has one
    # The lines of arcs that bend, in the network's own x and y: as WKT, or as shapely's.
    shapes: Mapping[tuple[int, int], Any] | None = None
    _legs: dict[tuple[int, int], list[int]] = field(default_factory=dict, init=False)

    def costs(self) -> np.ndarray:
        """Give the lengths of the shortest paths between all stops."""
        from scipy.sparse.csgraph import dijkstra

        nodes, rows = np.unique(self.stop_nodes, return_inverse=True)
        parts = np.array_split(
            nodes, min(len(nodes), 1 + len(nodes) * len(self.keys) // DISTANCES_AT_ONCE)
        )
        costs = np.concatenate([dijkstra(self.graph, indices=part)[:, nodes] for part in parts])
        if not (self.graph != self.graph.T).nnz and np.allclose(costs, costs.T):
            costs = np.minimum(costs, costs.T)  # sums in opposite orders differ in the last bit
        return costs[np.ix_(rows, rows)]

    def nodes_along(self, rows: Sequence[int], costs: np.ndarray) -> list[int]:
        """Give every node that is passed on the way through these stops."""
        nodes = [self.stop_nodes[rows[0]]]
        for a, b in pairwise(rows):
            if (a, b) not in self._legs:
                self._legs[a, b] = self._path(self.stop_nodes[a], self.stop_nodes[b], costs[a, b])
            nodes += self._legs[a, b]
        return nodes

    def line_along(self, nodes: Sequence[int]) -> np.ndarray:
        """Give the points through which the way along these nodes is drawn."""
        assert self.points is not None
        if not self.shapes:
            return self.points[list(nodes)]
        parts = [self.points[list(nodes[:1])]]
        for a, b in pairwise(nodes):
            if (a, b) in self.shapes:
                parts.append(self._bends(self.shapes[a, b], self.points[a]))
            parts.append(self.points[[b]])
        return np.concatenate(parts)

    def _bends(self, shape: Any, first: np.ndarray) -> np.ndarray:
        """Give the inner points of a line, from the end that lies nearer to `first`."""
        text = shape if isinstance(shape, str) else shape.wkt
        line = np.array(POINT.findall(text), float).reshape(-1, 2)
        if len(line) < 3:
            return line[:0]
        if self.on_globe and self.crs:
            line = converted(line, self.crs, DEGREES)
        to_first, to_last = np.linalg.norm(line[[0, -1]] - first, axis=1)
        return line[1:-1] if to_first <= to_last else line[-2:0:-1]

    def main_part(self) -> np.ndarray:
        """Give the nodes of the largest part in which every node can reach every other. If that is
        not most of the network, as where all streets lead one way, give all nodes."""
        from scipy.sparse.csgraph import connected_components

        _, part_of = connected_components(self.graph, connection="strong")
        main = np.flatnonzero(part_of == np.bincount(part_of).argmax())
        return main if 2 * len(main) > len(self.keys) else np.arange(len(self.keys))

    def _path(self, source: int, target: int, length: float) -> list[int]:
        """Leave out the source. Its length is known, so the search need look no further."""
        from scipy.sparse.csgraph import dijkstra

        limit = length * (1 + 1e-9)
        _, previous = dijkstra(self.graph, indices=source, return_predecessors=True, limit=limit)
        backwards = []
        while target not in (source, -9999):
            backwards.append(target)
            target = int(previous[target])
        return backwards[::-1]


def sparse_graph(count: int, sources: np.ndarray, targets: np.ndarray, costs: np.ndarray) -> Any:
    """Of parallel arcs the cheapest holds, where SciPy would add them up."""
    from scipy.sparse import csr_matrix

    order = np.flatnonzero(np.isfinite(costs) & (sources != targets))
    pairs = sources.astype(np.int64) * count + targets
    order = order[np.lexsort((costs[order], pairs[order]))]
    kept = order[np.diff(pairs[order], prepend=-1) != 0]
    return csr_matrix((costs[kept], (sources[kept], targets[kept])), (count, count))
