import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from helpers import STRATEGIES, brute_force, random_points

from gpu_hdpso import InputError, Instance, load, solve

ROUTES = [
    {},
    {"open": True},
    {"open": True, "start": 1},
    {"open": True, "end": 0},
    {"open": True, "start": 1, "end": 0},
]
METHODS = [
    *({"strategy": s, "backend": "native"} for s in STRATEGIES),
    {"algorithm": "sa"},
    {"algorithm": "ga"},
]
EDGE = {"strategy": "edge", "backend": "native"}


@pytest.mark.parametrize("route", ROUTES, ids=str)
@pytest.mark.parametrize("cities", range(2, 9))
def test_edge_matches_brute_force_on_every_kind_of_route(cities, route):
    for seed in range(5):
        random = np.random.default_rng([seed, cities])
        costs = random.uniform(-2, 10, (cities, cities))
        fixed = [(2, 4)] if cities > 5 and seed % 2 else []
        for instance in (
            Instance.from_coordinates(random.random((cities, 2)), fixed_edges=fixed),
            Instance.from_matrix(costs, fixed_edges=fixed),
            Instance.from_matrix(costs + costs.T, fixed_edges=fixed),
            Instance.from_matrix(np.where(costs > 7, np.inf, costs.round())),
        ):
            result = solve(instance, seed=seed, **EDGE, **route)
            assert result.length == pytest.approx(brute_force(instance, **route))
            assert result.length == instance.tour_length(result.tour, bool(route))


@pytest.mark.parametrize("route", ROUTES, ids=str)
@pytest.mark.parametrize("strategy", ["reversion", "ant", "nearest"])
def test_the_papers_strategies_solve_small_asymmetric_routes(strategy, route):
    instance = Instance.from_matrix(np.random.default_rng(5).random((7, 7)))
    result = solve(instance, strategy=strategy, backend="native", **route)
    assert result.length == pytest.approx(brute_force(instance, **route))


@pytest.mark.parametrize("iterations", [0, 3])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_ends_and_fixed_edges_hold_however_short_the_search(method, symmetric, iterations):
    costs = np.random.default_rng(0).random((30, 30))
    fixed = [(5, 9), (9, 2), (11, 20), (7, 13), (28, 3)]
    instance = Instance.from_matrix(costs + costs.T * symmetric, fixed_edges=fixed)
    tour = solve(instance, start=7, end=3, particles=3, iterations=iterations, **method).tour
    assert (tour[0], tour[-1]) == (7, 3)
    assert set(fixed) <= {*pairwise(tour), *(pairwise(tour[::-1]) if symmetric else ())}


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("cities", [1, 2, 3])
def test_the_smallest_instances(method, cities):
    instance = random_points(cities)
    for route in ({}, {"open": True}, {"open": True, "start": 0}):
        result = solve(instance, iterations=20, **method, **route)
        assert result.length == pytest.approx(brute_force(instance, **route))


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_fixed_edges_may_be_the_whole_tour(method):
    ring = [0, 3, 1, 4, 2, 0]
    instance = Instance.from_coordinates(random_points(5).coordinates, fixed_edges=pairwise(ring))
    assert solve(instance, iterations=4, **method).tour in (ring[:-1], ring[:0:-1])


@pytest.mark.parametrize(
    ("fixed", "route"),
    [
        ([(0, 1), (0, 2), (0, 3)], {}),
        ([(0, 1), (1, 2), (2, 0)], {}),
        ([(0, 1), (1, 2)], {"open": True, "start": 1}),
        ([(0, 1)], {"start": 0, "end": 1}),
        ([], {"open": True, "start": 2, "end": 2}),
    ],
)
def test_impossible_constraints_are_refused(fixed, route):
    with pytest.raises(InputError, match="fixed edges|same city"):
        solve(Instance.from_coordinates(random_points(6).coordinates, fixed_edges=fixed), **route)


def test_start_alone_only_rotates():
    plain = solve("eil51", start=None, **EDGE).tour
    rotated = solve("eil51", start="17", **EDGE).tour
    assert rotated == plain[plain.index(16) :] + plain[: plain.index(16)]


def test_a_route_that_needs_a_forbidden_arc_says_which():
    costs = np.ones((5, 5))
    costs[2] = np.inf
    result = solve(Instance.from_matrix(costs), **EDGE)
    assert result.length == math.inf
    assert np.isinf(result.history).all()
    assert [origin for origin, _ in result.forbidden_arcs] == [2]


@pytest.mark.parametrize("sentinel", [1e9, 1e18, 1e30, 1.7e308])
@pytest.mark.parametrize("unit", [1e-9, 1.0])
def test_a_huge_entry_does_not_blur_tiny_differences(sentinel, unit):
    random = np.random.default_rng(3)
    costs = unit * (1 + 1e-6 * random.random((8, 8)))
    costs[random.random((8, 8)) < 0.2] = sentinel
    instance = Instance.from_matrix(costs)
    with np.errstate(over="ignore"):
        assert solve(instance, **EDGE).length == pytest.approx(
            brute_force(instance), rel=1e-9, abs=0
        )


@pytest.mark.parametrize("size", [1e-12, 1e15, 1e90])
def test_coordinates_of_any_size(size):
    instance = Instance.from_coordinates(random_points(8).coordinates * size)
    assert solve(instance, **EDGE).length == pytest.approx(brute_force(instance), abs=0, rel=1e-9)


@pytest.mark.parametrize("open", [False, True])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_the_result_is_never_worse_than_the_initial_tour(method, open):
    instance = random_points(60)
    good = solve(instance, open=open, **EDGE)
    assert (
        solve(instance, initial_tour=good, open=open, particles=2, iterations=1, **method).length
        <= good.length
    )


@pytest.mark.parametrize("route", [{}, {"start": 3, "end": 8}])
def test_uncross_leaves_no_crossing(route):
    instance = load("eil51", "euclidean")
    settings = {"strategy": "none", "iterations": 5, "backend": "native"}

    def crossings(tour):
        def turn(a, b, c):
            return np.sign(((b - a).conjugate() * (c - a)).imag)

        edges = pairwise(instance.coordinates[tour + tour[: not route]] @ [1, 1j])
        return sum(
            turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0
            for (a, b), (c, d) in combinations(edges, 2)
        )

    before = solve(instance, uncross=False, **settings, **route)
    after = solve(instance, uncross=True, **settings, **route)
    assert crossings(before.tour) > 0 == crossings(after.tour)
    assert after.length < before.length
    assert after.tour[0] == before.tour[0]
    assert not route or after.tour[-1] == 8
