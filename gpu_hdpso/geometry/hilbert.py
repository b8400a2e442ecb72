"""Ordering points along a Hilbert curve: close numbers then lie close, in space and in memory."""

from __future__ import annotations

import numpy as np

LEVELS = 24


def widest_plane(points: np.ndarray) -> list[int]:
    """The two axes along which the points spread most."""
    return sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())


def hilbert_order(points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """In two or three dimensions, by Skilling's method (2004). `margin` widens the curve's cube
    at its low corner, by that share of its side."""
    shifted = points - points.min(axis=0)
    shifted += margin * shifted.max()
    levels = min(LEVELS, 62 // points.shape[1])
    axes = list((shifted / (shifted.max() or 1.0) * (2**levels - 1)).T.astype(np.int32, order="C"))
    first, along = axes[0], np.zeros(len(points), np.int64)
    for level in reversed(range(levels)):
        digit, lower = np.zeros_like(first), (1 << level) - 1
        for axis in axes:
            bit = axis >> level & 1
            digit = digit << 1 | bit
            # The upper half mirrors the first axis, and the lower half changes places with it.
            exchanged = (first ^ axis) & (bit - 1) & lower
            first ^= exchanged | bit * lower
            axis ^= exchanged
        along = along << len(axes) | digit
    for shift in (1, 2, 4, 8, 16, 32):  # from a Gray code
        along ^= along >> shift
    return np.argsort(along, kind="stable")
