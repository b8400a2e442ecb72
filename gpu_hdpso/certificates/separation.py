"""Find inequalities that every tour keeps and a fractional solution breaks."""

from enum import IntEnum

import numpy as np

from gpu_hdpso.certificates.blossoms import blossoms
from gpu_hdpso.certificates.cuts import Cut, Support
from gpu_hdpso.certificates.subtours import light_sides
from gpu_hdpso.certificates.zero_half import odd_sums


class Kinds(IntEnum):
    """The kinds of cut to look for. Each includes those before it, and takes longer."""

    SUBTOURS = 0
    BLOSSOMS = 1
    ALL = 2


def violated_cuts(support: Support, cycle: np.ndarray, kinds: Kinds) -> list[Cut]:
    """`cycle` is a short tour, which guides the search."""
    shrunk_to = _shrinking(support, cycle)
    shrunk = _shrunk(support, shrunk_to)
    sums = list(blossoms(shrunk)) if kinds >= Kinds.BLOSSOMS else []
    if kinds == Kinds.ALL:
        sums += odd_sums(shrunk)
    cuts = [_expanded(handle, sets, shrunk_to) for handle, sets in sums]
    cuts = list(filter(support.violates, cuts))
    for side in light_sides(shrunk, is_exact=not cuts):
        cut = Cut.against_subtour(side[shrunk_to])
        if support.violates(cut):
            cuts.append(cut)
    distinct = {(cut.handle.tobytes(), cut.sets.tobytes()): cut for cut in cuts}
    return list(distinct.values())


def _shrinking(support: Support, cycle: np.ndarray) -> np.ndarray:
    """Number the nodes along the cycle, so that a path of whole edges becomes a single edge."""
    places = cycle.argsort()
    is_whole = support.x > 1 - 1e-7
    first = places[support.a[is_whole]]
    second = places[support.b[is_whole]]
    follows = np.zeros(support.nodes, bool)  # whether a whole edge leads to a place from the last
    follows[np.maximum(first, second)[np.abs(first - second) == 1]] = True
    begins = np.ones(support.nodes, bool)
    begins[1:] = ~(follows[1:] & follows[:-1])
    return (begins.cumsum() - 1)[places]


def _shrunk(support: Support, shrunk_to: np.ndarray) -> Support:
    nodes = int(shrunk_to.max()) + 1
    a = shrunk_to[support.a]
    b = shrunk_to[support.b]
    remains = a != b
    pairs = np.minimum(a, b) * nodes + np.maximum(a, b)
    pairs, pair_of = np.unique(pairs[remains], return_inverse=True)
    return Support(nodes, pairs // nodes, pairs % nodes, np.bincount(pair_of, support.x[remains]))


def _expanded(handle: np.ndarray, sets: np.ndarray, shrunk_to: np.ndarray) -> Cut:
    """The edges within a shrunk node must be counted evenly too, so it may become a set itself."""
    needs_set = (sets.sum(axis=0) % 2 == 1) & (np.bincount(shrunk_to) > 1)
    own_sets = np.flatnonzero(needs_set)[:, None] == shrunk_to
    return Cut.of(handle[shrunk_to], np.concatenate([sets[:, shrunk_to], own_sets]))
