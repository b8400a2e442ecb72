"""`improve` with rules runs ruin from rows of actions."""

import numpy as np
import pytest
from generated import cvrp_set, orienteering_set

from gpu_hdpso import InputError, Vehicle, improve, load_problem, solve_batch

ARRAYS = cvrp_set(3, 15)
ONE_STOP_A_ROUTE = np.tile(np.stack([np.arange(1, 16), np.zeros(15, int)], axis=1).ravel(), (3, 1))


def test_rows_get_shorter_and_keep_their_shape():
    actions = np.stack([ONE_STOP_A_ROUTE, ONE_STOP_A_ROUTE[:, ::-1]], axis=1)
    better = improve(ARRAYS, actions)
    results = solve_batch(ARRAYS)
    assert better.tours.shape == actions.shape
    assert better.feasible.all()
    assert better.lengths[:, 0] == pytest.approx(results.lengths, rel=0.01)
    for result, rows, lengths in zip(results, better.tours, better.lengths, strict=True):
        assert result.problem.evaluate([0, *rows[1]]).value == pytest.approx(lengths[1])


def test_the_search_begins_with_the_given_rows():
    arrays = cvrp_set(3, 60)
    results = solve_batch(arrays, effort="quick")
    problems = [result.problem for result in results]
    assert (improve(problems, results.actions, iterations=1).costs <= results.costs).all()
    assert (solve_batch(arrays, iterations=1).costs > results.costs).all()


def test_a_row_that_breaks_a_rule_is_mended_and_may_grow():
    better = improve(ARRAYS, np.tile(np.arange(1, 16), (3, 1)))
    assert better.feasible.all()
    assert better.tours.shape[1] > 15


def test_orienteering_may_begin_with_no_stop():
    better = improve(orienteering_set(2, 15), np.zeros((2, 16), int))
    assert (better.costs < -1).all()
    assert (better.lengths <= 2 + 1e-6).all()


def test_what_cannot_be_used_is_named():
    actions = ONE_STOP_A_ROUTE.copy()
    actions[2, 1] = 7
    with pytest.raises(InputError, match=r"tours\[2\] visits stop 7 more than once"):
        improve(ARRAYS, actions)
    with pytest.raises(InputError, match=r"tours\[0\] holds 16"):
        improve(ARRAYS, 2 * actions)
    with pytest.raises(InputError, match=r"in the shape \(3, steps\)"):
        improve(ARRAYS, actions[:2])
    with pytest.raises(InputError, match="kicks is for plain tours"):
        improve(ARRAYS, ONE_STOP_A_ROUTE, kicks=3)
    with pytest.raises(InputError, match="instance 0: it has no rules"):
        improve({"locs": ARRAYS["locs"]}, ONE_STOP_A_ROUTE)
    two_depots = load_problem(ARRAYS["locs"][0], vehicles=[Vehicle(), Vehicle(start=1)])
    with pytest.raises(InputError, match="instance 0: actions need vehicles that are alike"):
        improve([two_depots], [[2, 3]])
