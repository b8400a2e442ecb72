"""The routes from which ruin begins when it is only to balance long ones."""

import numpy as np
import pytest

from gpu_hdpso import Instance, solve
from gpu_hdpso.methods.ruin.first_plan import cut_tour, starts_from_cut_tour

POINTS = np.random.default_rng(0).random((400, 2))
COSTS = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)


def problem_of(data, **rules):
    return solve(data, iterations=1, particles=1, **rules).problem


@pytest.mark.parametrize("data", [POINTS, COSTS], ids=["points", "matrix"])
def test_the_pieces_hold_every_stop_and_are_about_equally_long(data):
    pieces = cut_tour(problem_of(data, routes=3))
    lengths = [COSTS[piece[:-1], piece[1:]].sum() for piece in pieces]
    assert sorted(stop for piece in pieces for stop in piece) == list(range(1, 400))
    assert len(pieces) == 3
    assert max(lengths) - min(lengths) < COSTS.max()


def test_the_search_begins_with_those_pieces():
    result = solve(POINTS, routes=3, iterations=1, particles=1)
    pieces = [[0, *piece] for piece in cut_tour(result.problem)]
    assert sorted(result.routes) == sorted(pieces)


def test_short_routes_and_forbidden_arcs_get_no_pieces():
    assert cut_tour(problem_of(POINTS, routes=20)) == []
    cut_off = COSTS.copy()
    cut_off[1:, 7] = np.inf
    assert cut_tour(problem_of(Instance.from_matrix(cut_off), routes=2)) == []


def test_any_other_rule_or_objective_begins_by_insertion():
    assert starts_from_cut_tour(problem_of(POINTS, routes=3))
    assert not starts_from_cut_tour(problem_of(POINTS, routes=3, objective="total"))
    assert not starts_from_cut_tour(problem_of(POINTS, routes=3, after={5: [4]}))


def test_numpy_makes_the_same_routes_from_the_pieces():
    options = {"routes": 2, "iterations": 2, "particles": 1}
    by_numpy = solve(POINTS[:160], backend="numpy", **options)
    assert by_numpy.routes == solve(POINTS[:160], backend="native", **options).routes
