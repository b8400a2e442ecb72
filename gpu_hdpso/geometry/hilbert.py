"""Order points along a Hilbert curve, so that close numbers lie close, in space and in memory."""

from functools import cache

import numpy as np

LEVELS = 24
CROWD = 64  # cities in one cell of the curve
# So few cities fit in cache in any order, so a coarse curve will do.
FEW_CITIES = 256
FEW_LEVELS = 5


def hilbert_orders(points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Give the order of each member of a stack, in two or three dimensions. `margin` widens the
    curve's cube at its low corner, by that share of its side."""
    shifted = np.array(points.transpose(2, 0, 1), order="C")
    shifted -= shifted.min(axis=2, keepdims=True)
    side = shifted.max(axis=(0, 2))[:, None]
    if margin:
        shifted += margin * side
        side = side + margin * side
    few = points.shape[1] <= FEW_CITIES
    levels = FEW_LEVELS if few else min(LEVELS, 62 // len(shifted))
    shifted /= np.where(side > 0, side, 1.0)
    cells = (shifted * (2**levels - 1)).astype(np.int32)
    along = _coarse_curve(len(cells))[tuple(cells)] if few else _along_curve(cells, levels)
    orders = along.argsort(kind="stable")
    if not few:
        for member, ranked in enumerate(np.take_along_axis(along, orders, axis=1)):
            _refine(orders[member], ranked, points[member], margin)
    return orders


def _refine(order: np.ndarray, cells: np.ndarray, points: np.ndarray, margin: float) -> None:
    """Give each crowded cell a curve of its own. One far outlier puts all the rest in one cell."""
    crowded = np.unique(cells[CROWD:][cells[CROWD:] == cells[:-CROWD]])
    for first, end in zip(
        cells.searchsorted(crowded), cells.searchsorted(crowded, "right"), strict=True
    ):
        inside = order[first:end]
        if np.ptp(points[inside], axis=0).any():
            inside[:] = inside[hilbert_orders(points[None, inside], margin)[0]]


@cache
def _coarse_curve(axes: int) -> np.ndarray:
    return _along_curve(np.indices((2**FEW_LEVELS,) * axes), FEW_LEVELS).astype(np.int16)


def _along_curve(cells: np.ndarray, levels: int) -> np.ndarray:
    """Order grid cells by Skilling's method (2004). It overwrites `cells`, indexed by axis
    first."""
    first = cells[0]
    along = np.zeros(cells.shape[1:], np.int64)
    for level in reversed(range(levels)):
        digit = np.zeros_like(first)
        lower = (1 << level) - 1
        for axis in cells:
            bit = axis >> level & 1
            digit = digit << 1 | bit
            # The upper half mirrors the first axis, and the lower half changes places with it.
            exchanged = (first ^ axis) & (bit - 1) & lower
            first ^= exchanged | bit * lower
            axis ^= exchanged
        along = along << len(cells) | digit
    for shift in (1, 2, 4, 8, 16, 32):  # from a Gray code
        along ^= along >> shift
    return along
