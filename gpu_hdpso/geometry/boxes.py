"""Bounding boxes over ranges of city numbers, for kernels/edge/surroundings.cuh to search."""

from __future__ import annotations

import numpy as np

LEAF_CITIES = 8


def box_tree(points: np.ndarray) -> np.ndarray:
    """[node][low, high][axis]. Node 1 is the root, and the second half are the leaves."""
    starts = np.arange(0, len(points), LEAF_CITIES)
    level = 1 << (len(starts) - 1).bit_length()
    boxes = np.empty((2 * level, 2, points.shape[1]))
    for side, (combine, empty) in enumerate(((np.minimum, np.inf), (np.maximum, -np.inf))):
        corners, nodes = boxes[:, side], level
        corners[:] = empty
        corners[level : level + len(starts)] = combine.reduceat(points, starts)
        while nodes := nodes // 2:
            children = corners[2 * nodes : 4 * nodes]
            corners[nodes : 2 * nodes] = combine(children[0::2], children[1::2])
    return boxes
