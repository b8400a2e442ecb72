"""Ordering points along a Hilbert curve: close numbers then lie close, in space and in memory."""

from __future__ import annotations

import numpy as np

LEVELS = 24


def widest_plane(points: np.ndarray) -> list[int]:
    """The two axes along which the points spread most."""
    return sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())


def hilbert_order(points: np.ndarray) -> np.ndarray:
    plane = points[:, widest_plane(points)].T
    plane = plane - plane.min(axis=1, keepdims=True)
    x, y = (plane / (plane.max() or 1.0) * (2**LEVELS - 1)).astype(np.int32, order="C")
    along = np.zeros(len(points), np.int64)
    for level in reversed(range(LEVELS)):
        right, upper = x >> level & 1, y >> level & 1
        along = along << 2 | 3 * right ^ upper
        # The lower quadrants are transposed, and the lower right one is mirrored too.
        lower = upper - 1
        change = ((x ^ y) ^ -right) & lower
        x, y = x ^ change, y ^ change
    return np.argsort(along, kind="stable")
