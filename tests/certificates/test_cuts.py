"""Cuts hold for every tour, and separation finds those that it should."""

from itertools import combinations, permutations

import numpy as np
import pytest

from gpu_hdpso.certificates.cuts import Cut, Support
from gpu_hdpso.certificates.separation import Kinds, violated_cuts


def support_of(nodes, shares):
    a, b = np.array([sorted(edge) for edge in shares]).T
    return Support(nodes, a, b, np.array(list(shares.values()), float))


def random_cut(random, nodes):
    sets = random.random((random.integers(1, 6), nodes)) < 0.4
    sets = sets[sets.any(axis=1) & ~sets.all(axis=1)]
    return Cut.of(random.random(nodes) < 0.5, sets)


def test_no_tour_breaks_a_cut_of_any_handle_and_sets():
    random = np.random.default_rng(0)
    tours = np.array([(0, *rest) for rest in permutations(range(1, 7))])
    a = tours.ravel()
    b = np.roll(tours, 1, axis=1).ravel()
    margins = []
    for _ in range(300):
        cut = random_cut(random, 7)
        margins.append(cut.limit - cut.coefficients(a, b).reshape(-1, 7).sum(axis=1).max())
    assert min(margins) == 0


def test_pricing_counts_each_pair_as_the_program_does():
    random = np.random.default_rng(1)
    a, b = np.array(list(combinations(range(9), 2))).T
    for _ in range(50):
        cut = random_cut(random, 9)
        pairs = np.zeros((9, 9))
        cut.add_to(pairs, 0.5)
        assert (pairs[a, b] == cut.coefficients(a, b) / 2).all()
        assert cut.coefficients(a, b).max() <= cut.largest_coefficient


def test_two_subtours_are_cut_off():
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 4)]
    (cut,) = violated_cuts(support_of(7, dict.fromkeys(edges, 1)), np.arange(7), Kinds.SUBTOURS)
    assert np.flatnonzero(cut.sets[0]).tolist() == [4, 5, 6]


def test_two_half_triangles_need_a_blossom():
    halves = dict.fromkeys([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)], 0.5)
    support = support_of(6, halves | dict.fromkeys([(0, 3), (1, 4), (2, 5)], 1))
    cycle = np.array([0, 3, 4, 1, 2, 5])
    assert not violated_cuts(support, cycle, Kinds.SUBTOURS)
    assert violated_cuts(support, cycle, Kinds.BLOSSOMS)


@pytest.mark.parametrize("turn", range(3))
def test_a_comb_is_found_where_no_blossom_is(turn):
    """Each tooth is two pairs, with all four edges between them at a quarter."""
    shares = {}
    for tooth in range(3):
        own = 4 * tooth
        following = (own + 4) % 12
        shares |= {(own, own + 1): 1, (own + 2, own + 3): 1}
        shares |= {(own + inner, own + outer): 0.25 for inner in (0, 1) for outer in (2, 3)}
        shares |= {(own + 1, following): 0.5, (own + 3, following + 2): 0.5}
    support = support_of(12, shares)
    cycle = np.roll([0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11], turn * 4)
    assert not violated_cuts(support, cycle, Kinds.BLOSSOMS)
    assert violated_cuts(support, cycle, Kinds.ALL)
