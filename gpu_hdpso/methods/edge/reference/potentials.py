"""Find potentials for the cities of a cell, by Held and Karp's ascent.

In place of their 1-tree, each city chooses its own lightest edges, as many as it has free.
"""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.kernel_constants import EDGE

CandidateLists = Sequence[list[tuple[int, int]]]


def is_lattice(lists: CandidateLists, width: int) -> bool:
    """Say whether most cities have three nearest neighbours that are all but equally far."""
    padded = ([*(weight for _, weight in own), *[EDGE.UNAFFORDABLE] * 3] for own in lists)
    tied = sum(b > 0 and c - a <= b // EDGE.TIE_DIVISOR for a, b, c, *_ in padded)
    return width > 3 and 2 * tied > len(lists)


def ascend(lists: CandidateLists, free_edges: np.ndarray, shift: int) -> list[int]:
    """Raise the potential of a city that too many choose, and lower it if too few do."""
    count = len(lists)
    width = EDGE.ASCENT_WIDTH
    # A row with too few neighbours is filled with the city itself.
    others = np.arange(count).repeat(width).reshape(count, width)
    weights = np.full((count, width), 2 * EDGE.HEAVIEST_CHOICE)
    steps, potentials = np.zeros((2, count), np.int64)
    for city, own in enumerate(lists):
        free = [(other, weight) for other, weight in own if free_edges[other] and weight >= 0]
        for rank, (other, weight) in enumerate(free[:width]):
            others[city, rank] = other
            weights[city, rank] = min(weight << shift, EDGE.HEAVIEST_CHOICE)
            if rank <= EDGE.STEP_RANK:
                steps[city] = weights[city, rank] >> EDGE.FIRST_STEP_SHIFT
    for _ in range(EDGE.ASCENT_STEPS):
        ranks = np.argsort(weights + potentials[others], axis=1, kind="stable")[:, :2]
        chosen = np.take_along_axis(others, ranks, axis=1)[free_edges[:, None] > (0, 1)]
        potentials += steps * np.minimum(np.bincount(chosen, minlength=count) - free_edges, 2)
        steps -= steps >> EDGE.STEP_DECAY_SHIFT
    return potentials.tolist()
