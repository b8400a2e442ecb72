"""What is done to a tour after the search."""

import numpy as np
import pytest

from gpu_hdpso import Instance, load_problem, solve
from gpu_hdpso.methods.common.uncrossing import uncrossed
from gpu_hdpso.problem.problem import Problem

SQUARE = [(0, 0), (1, 1), (1, 0), (0, 1)]  # in this order, both diagonals are used


@pytest.mark.parametrize(
    ("fixed", "expected"),
    [
        ([], [0, 2, 1, 3]),
        ([(1, 0)], [0, 1, 2, 3]),
        ([(2, 3)], [0, 1, 2, 3]),
        ([(1, 2)], [0, 2, 1, 3]),
    ],
)
@pytest.mark.parametrize("open", [False, True])
def test_uncrossing_leaves_a_crossing_with_a_fixed_edge(fixed, expected, open):
    instance = Instance.from_coordinates(SQUARE, fixed_edges=fixed)
    assert uncrossed(load_problem(instance, open=open), np.arange(4)).tolist() == expected


def test_a_warm_start_is_returned_if_uncrossing_lengthens_it_under_rounding():
    points = np.random.default_rng(0).uniform(0, 3, (100, 6, 2))
    lengthened = 0
    for instance in (Instance.from_coordinates(cities, "EUC_2D") for cities in points):
        best = solve(instance, strategy="edge")
        if instance.tour_length(uncrossed(Problem(instance), np.array(best.tour))) > best.length:
            lengthened += 1
            again = solve(instance, initial_tour=best, uncross=True, particles=1, iterations=0)
            assert (again.tour, again.length) == (best.tour, best.length)
    assert lengthened
