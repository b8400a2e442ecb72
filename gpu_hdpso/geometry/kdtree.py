"""A k-d tree that NumPy builds and searches a level at a time.

SciPy's takes longer to import than a short search may last, and does not promise how it breaks
ties, on which the same tour from the same seed depends.
"""

import math

import numpy as np

from gpu_hdpso.problem.encoding.deadline import check_deadline

LEAF_SIZE = 16
INDEX_MASK = (1 << 20) - 1  # holds MAX_CITIES
FAR = np.float64(np.inf).view(np.int64)


class KdTree:
    """Node j of level l holds the points order[j * n >> l : (j + 1) * n >> l]."""

    def __init__(self, points: np.ndarray, deadline: float = math.inf) -> None:
        count = len(points)
        self.axes = np.ascontiguousarray(points.T)
        self.order = np.arange(count)
        self.boxes: list[tuple[np.ndarray, np.ndarray]] = []
        ranks = np.argsort(np.argsort(self.axes, axis=1, kind="stable"), axis=1)
        while True:
            check_deadline(deadline)
            nodes = 1 << len(self.boxes)
            bounds = np.arange(nodes + 1) * count // nodes
            placed = self.axes.take(self.order, axis=1)
            low = np.minimum.reduceat(placed, bounds[:-1], axis=1)
            high = np.maximum.reduceat(placed, bounds[:-1], axis=1)
            self.boxes.append((low, high))
            if count <= LEAF_SIZE * nodes:
                break
            node = np.repeat(np.arange(nodes), np.diff(bounds))
            widest = np.argmax(high - low, axis=0)[node]
            self.order = self.order[np.argsort(node * count + ranks[widest, self.order])]
        slots = bounds[:-1, None] + np.arange(np.diff(bounds).max())
        self.leaves = self.order[np.minimum(slots, count - 1)]
        padding = slots >= bounds[1:, None]
        self.leaf_axes = np.where(padding, np.inf, self.axes[:, self.leaves])

    def nearest(self, queries: np.ndarray, count: int, beam: int) -> np.ndarray:
        """Give for each queried point the nearest others in the `beam` leaves nearest to it,
        nearest first, ties to the lower index, and -1 where they run out."""
        found = np.full((len(queries), count), -1)
        keys = self._sorted_keys(queries, beam)[:, :count]
        found[:, : keys.shape[1]] = np.where(keys < FAR, keys & INDEX_MASK, -1)
        return found

    def _sorted_keys(self, queries: np.ndarray, beam: int) -> np.ndarray:
        here = self.axes[:, queries, None]
        top = min(beam.bit_length() - 1, len(self.boxes) - 1)
        nodes = np.broadcast_to(np.arange(1 << top), (len(queries), 1 << top))
        for low, high in self.boxes[top + 1 :]:
            nodes = np.concatenate([2 * nodes, 2 * nodes + 1], axis=1)
            under = list(low.take(nodes, axis=1) - here)
            over = list(high.take(nodes, axis=1) - here)
            gaps = [np.maximum(np.maximum(a, -b), 0.0) for a, b in zip(under, over, strict=True)]
            nodes = _keys(gaps, nodes, None)[:, :beam] & INDEX_MASK
        others = self.leaves[nodes].reshape(len(queries), -1)
        steps = list(self.leaf_axes.take(nodes, axis=1).reshape(len(here), *others.shape) - here)
        return _keys(steps, others, others != queries[:, None])


def _keys(steps: list[np.ndarray], indices: np.ndarray, wanted: np.ndarray | None) -> np.ndarray:
    """Give squared distances with an index in their lowest bits, so that one sort also breaks
    ties."""
    squares = steps[0] * steps[0]
    for step in steps[1:]:
        squares += step * step
    if wanted is not None:
        np.putmask(squares, ~wanted, np.inf)
    keys = squares.view(np.int64)
    keys &= ~INDEX_MASK
    keys |= indices
    keys.sort(axis=1)
    return keys
