"""A problem judges anyone's routes."""

import math

import numpy as np
import pytest

from gpu_hdpso import InputError, Instance, Problem, Stops, Vehicle, load_problem

CORNERS = [(0, 0), (3, 0), (3, 4), (0, 4)]
SQUARE = Instance.from_coordinates(CORNERS)
TWO_VANS = Problem(
    SQUARE, stops=Stops(demand=[0, 2, 3, 4]), vehicles=[Vehicle(capacity=5, count=2)]
)
PATH = Problem(SQUARE, vehicles=[Vehicle(start=0, end=3)])
ONE_WAY = Instance.from_matrix([[0, 1, np.inf], [4, 0, 5], [7, 8, 0]])


@pytest.mark.parametrize(
    "routes",
    [
        [[0, 1, 2], [0, 3]],
        [[0, 1, 2, 0], [0, 3, 0]],
        [[1, 2], [3]],
        [[2, 0, 1], [], [3, 0], [0]],
        [0, 1, 2, 0, 3, 0],
        [1, 2, 0, 3, 0],
        (np.array([1.0, 2.0]), range(3, 4)),
        np.array([[0, 1, 2], [0, 3, 0]]),
    ],
    ids=str,
)
def test_each_way_to_write_routes_gives_the_same_solution(routes):
    solution = TWO_VANS.evaluate(routes)
    assert solution.routes == [[0, 1, 2], [0, 3]]
    assert (solution.feasible, solution.value, solution.route_lengths) == (True, 20, [12, 8])
    assert [schedule.load for schedule in solution.schedules] == [5, 4]
    assert TWO_VANS.evaluate(solution) == solution


@pytest.mark.parametrize(
    ("problem", "routes", "broken"),
    [
        (TWO_VANS, [[1], [2, 3]], [("overloaded", 1, 3, 2)]),
        (TWO_VANS, [[1, 2]], [("missing", -1, 3, 1)]),
        (TWO_VANS, [], [("missing", -1, row, 1) for row in (1, 2, 3)]),
        (TWO_VANS, [[1, 1], [3]], [("repeated", 0, 1, 1), ("missing", -1, 2, 1)]),
        (TWO_VANS, [[1, 2], [3], [1]], [("repeated", 2, 1, 1), ("vehicles", 2, 0, 1)]),
        (TWO_VANS, [[0, 1, 0, 2], [3]], [("repeated", 0, 0, 1)]),
        (Problem(SQUARE), [[0, 1], [2, 3]], [("vehicles", 1, 2, 1)]),
        (Problem(SQUARE), [], [("missing", -1, row, 1) for row in range(4)]),
        (PATH, [1, 0, 2, 3], [("start", 0, 1, 1)]),
        (PATH, [0, 3, 2, 1], [("end", 0, 1, 1)]),
        (PATH, [1, 2], []),
        (Problem(SQUARE, stops=Stops(after=[(3, 1)])), [1, 2, 3], [("order", 0, 1, 3)]),
        (Problem(SQUARE, vehicles=[Vehicle(shift=(1, 13))]), [1, 2, 3], [("overtime", 0, 3, 2)]),
        (Problem(SQUARE, stops=Stops(group=[*"aaab"])), [[0, 1], [3, 2]], [("group", 1, 2, 3)]),
        (
            Problem(Instance.from_coordinates(CORNERS, fixed_edges=[(2, 0)])),
            [0, 1, 2, 3],
            [("fixed_edge", -1, 2, 0)],
        ),
        (Problem(Instance.from_coordinates(CORNERS, fixed_edges=[(0, 3)])), [0, 1, 2, 3], []),
    ],
)
def test_each_broken_rule_is_named(problem, routes, broken):
    solution = problem.evaluate(routes)
    assert list(solution.violations) == broken
    assert solution.feasible == (not broken) == math.isfinite(solution.value)


def test_a_group_with_rules_and_no_start_leaves_from_its_first_row():
    rules = {"by": list("aabb"), "demand": [0, 5, 0, 2], "capacity": 5}
    solution = load_problem(SQUARE, **rules).evaluate([[1, 0], [3, 2]])
    assert (solution.routes, solution.schedules[0].load) == ([[0, 1], [2, 3]], 5)
    path = load_problem(SQUARE, open=True, **rules).evaluate([[1, 0], [2, 3]])
    assert path.violations == (("start", 0, 1, 1),)


def test_the_value_is_the_objective():
    balanced = load_problem(TWO_VANS, objective="longest").evaluate([[1, 2], [3]])
    assert (balanced.value, balanced.length) == (12, 20)


def test_the_way_home_is_forbidden_only_on_a_closed_tour():
    closed = load_problem(ONE_WAY).evaluate([2, 1, 0])
    assert (closed.forbidden_arcs, closed.length, closed.feasible) == (((0, 2),), math.inf, False)
    assert load_problem(ONE_WAY, open=True).evaluate([2, 1, 0]).value == 12


def test_a_walk_may_pass_a_place_again_only_if_that_was_asked():
    star = Instance.from_matrix([[0, 1, 1], [1, 0, np.inf], [1, np.inf, 0]])
    assert load_problem(star, revisit=True).evaluate([0, 1, 0, 2, 0]).value == 4
    assert load_problem(star, revisit=True, start=0).evaluate([0, 1, 0, 2, 0]).value == 4
    assert not load_problem(star, open=True).evaluate([0, 1, 0, 2]).feasible


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([[1], [2, 4]], r"routes\[1\] has '4', which is not a row number from 0 to 3"),
        ([1, -1], "the tour has '-1'"),
        ([1.5], "'1.5'"),
        ([math.nan], "'nan'"),
        (["A"], "'A'"),
        ([True], "'True'"),
        ([[1], 2], "not a row number"),
        ("123", "lists of row numbers"),
        (None, "lists of row numbers"),
        ({0: [1]}, "lists of row numbers"),
    ],
)
def test_what_is_no_row_is_an_error(routes, cause):
    with pytest.raises(InputError, match=cause):
        TWO_VANS.evaluate(routes)
