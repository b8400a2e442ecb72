"""Treat the strokes of a pen plotter as cities, between which only pen-up travel counts."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError


def stroke_ends(strokes: Iterable[Any]) -> np.ndarray:
    """Give [stroke][first, last][x, y]. A polyline has rows of x and y, or complex numbers."""
    ends = []
    for number, stroke in enumerate(strokes):
        try:
            points = np.asarray(stroke.coords if hasattr(stroke, "coords") else stroke)
            if points.dtype.kind == "c":
                points = np.stack([points.real, points.imag], axis=-1)
            ends.append(points[[0, -1], :].astype(float).reshape(2, 2))
        except (IndexError, TypeError, ValueError):
            raise InputError(f"stroke {number} is no list of points with an x and a y") from None
    if not ends:
        raise InputError("there are no strokes")
    return np.array(ends)


def drawn_order(tour: list[int], are_reversible: bool) -> tuple[list[int], list[bool]]:
    """Give the strokes in a tour's order, and whether each is drawn backwards. A reversible stroke
    s is the cities 2s and 2s + 1."""
    if not are_reversible:
        return tour, [False] * len(tour)
    if tour[0] // 2 != tour[1] // 2:  # a closed tour may begin at the end of a stroke
        tour = tour[-1:] + tour[:-1]
    return [city // 2 for city in tour[::2]], [city % 2 == 1 for city in tour[::2]]
