"""How short the tours are. Runs are bounded by iterations or convergence, never by the clock."""

import numpy as np
import pytest
from generated import (
    planted,
    random_arcs,
    repeated,
    sparse_cycle,
    stacker_crane,
    street_grid,
    tight_clusters,
    uniform,
)
from helpers import brute_force, random_points
from scipy.optimize import linear_sum_assignment

from gpu_hdpso import Instance, load, solve, solve_batch, solve_many
from gpu_hdpso.paper.table import INSTANCES, TABLE_1
from gpu_hdpso.problem.optima import known_optimum

EDGE = {"strategy": "edge", "backend": "native", "threads": 1}
QUICK = EDGE | {"effort": "quick"}
# Of `uniform` with seed 0, as proved by Concorde.
GENERATED_OPTIMA = {200: 10446574, 300: 13035014, 450: 15613782, 550: 17469857}


@pytest.mark.parametrize("strategy", ["reversion", "ant", "nearest"])
@pytest.mark.parametrize("name", INSTANCES)
@pytest.mark.slow
def test_the_mean_of_100_seeds_is_near_the_papers(name, strategy):
    results = solve_many(name, range(100), metric="euclidean", strategy=strategy, backend="native")
    mean = np.exp(np.mean(np.log([result.length for result in results])))
    assert mean <= 1.025 * TABLE_1[name, strategy][1]


@pytest.mark.parametrize("cities", range(1, 11))
def test_edge_matches_brute_force_on_points_and_on_non_metric_matrices(cities):
    for seed in range(6 if cities < 10 else 2):
        costs = np.random.default_rng(seed).integers(0, 10, (cities, cities)) ** 3
        for instance in (
            random_points(cities, seed=seed),
            Instance.from_matrix(np.minimum(costs, costs.T)),
        ):
            assert solve(instance, seed=seed, **EDGE).length == pytest.approx(brute_force(instance))


def shuffled(points):
    return Instance.from_coordinates(np.random.default_rng(0).permutation(points))


@pytest.mark.parametrize(
    ("points", "optimum"),
    [
        (np.ones((900, 2)), 0),
        (np.arange(900)[:, None] * [3, 4], 2 * 899 * 5),
        (np.indices((30, 30)).reshape(2, -1).T, 900),
        (np.repeat(np.indices((4, 4)).reshape(2, -1).T, 50, axis=0), 16),
    ],
    ids=["identical", "collinear", "grid", "repeated"],
)
def test_edge_solves_degenerate_points(points, optimum):
    assert solve(shuffled(points), particles=30, **EDGE).length == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_edge_visits_tight_clusters_in_a_good_order(as_matrix):
    centres = random_points(30)
    offsets = np.random.default_rng(0).normal(0, 1e-4, (900, 2))
    instance = shuffled(np.repeat(centres.coordinates, 30, axis=0) + offsets)
    if as_matrix:
        instance = Instance.from_matrix(instance.distances(np.arange(900)[:, None], np.arange(900)))
    assert solve(instance, **QUICK).length <= 1.0005 * solve(centres, **EDGE).length


def test_edge_orders_many_tight_clusters_as_well_as_their_centres():
    instance = tight_clusters(120, spread=5)
    centres = np.random.default_rng(0).uniform(0, 10**6, (120, 2))
    assert solve(instance, particles=20, **EDGE).length <= 1.002 * solve(centres, **EDGE).length


def test_kicks_cross_the_plateaus_of_a_lattice(tsplib):
    instance = load("u2319")
    assert solve(instance, particles=10, **EDGE).length <= 1.0003 * known_optimum(
        instance.fingerprint
    )


@pytest.mark.slow
def test_e_sets_take_a_large_swarm_to_the_optimum(tsplib):
    instance = load("fnl4461")
    assert solve(instance, particles=150, **EDGE).length <= 1.0001 * known_optimum(
        instance.fingerprint
    )


def test_repeating_places_does_not_lengthen_the_tour():
    assert solve(repeated(200), particles=20, **EDGE).length <= 1.002 * GENERATED_OPTIMA[200]


def test_edge_finds_the_cycle_in_a_sparse_graph():
    results = solve_batch([sparse_cycle(200, seed) for seed in range(20)], **EDGE)
    assert not any(result.forbidden_arcs for result in results)


def test_a_swarm_that_ends_on_a_forbidden_arc_restarts_but_not_for_ever():
    results = solve_batch([sparse_cycle(200, seed) for seed in range(20)], **QUICK)
    assert {result.restarts[0] for result in results if result.restarts} == {80}
    assert not any(result.forbidden_arcs for result in results)
    bow_tie = np.where(np.arange(5)[:, None] * np.arange(5) % 6 == 0, 1.0, np.inf)
    assert solve(bow_tie, particles=3, **EDGE).restarts == (6, 12, 12, 12)


def test_a_matrix_that_is_asymmetric_in_its_last_bits_is_searched_as_a_symmetric_one():
    costs = random_points(200).distances(np.arange(200)[:, None], np.arange(200))
    noisy = costs * (1 + 1e-7 * np.random.default_rng(0).random(costs.shape))
    plain, result = solve_batch(np.stack([costs, noisy]), **QUICK)
    assert result.settings.particles == plain.settings.particles == 40
    assert result.length == result.instance.tour_length(result.tour) == pytest.approx(plain.length)
    for one_way in (costs + np.eye(200, k=1), np.rint(1e7 * costs) + np.eye(200, k=1)):
        assert solve(one_way, iterations=0, **QUICK).settings.particles == 60


def test_a_few_iterations_bring_a_street_matrix_near_its_converged_length():
    instance = street_grid(1000)
    hurried = solve(instance, particles=1, iterations=10, **EDGE)
    assert hurried.length <= 1.03 * solve(instance, particles=30, **EDGE).length


def test_a_far_outlier_leaves_the_rest_of_the_tour_as_good():
    plain = Instance.from_coordinates(np.random.default_rng(0).random((5000, 2)))
    options = EDGE | {"particles": 4}
    tour = solve(np.vstack([plain.coordinates, [1e9, 1e9]]), **options).tour
    tour.remove(5000)
    assert plain.tour_length(tour) <= 1.005 * solve(plain, **options).length


def test_more_effort_finds_the_optimum_more_often():
    found = [
        sum(
            result.length == 426 for result in solve_many("eil51", range(40), effort=effort, **EDGE)
        )
        for effort in ("quick", "normal", "thorough")
    ]
    assert found[0] < 38 <= found[1] <= found[2] == 40


@pytest.mark.parametrize("name", ["burma14", "eil51", "berlin52"])
def test_edge_reaches_the_optimum_of_the_bundled_instances(name):
    lengths = [result.length for result in solve_many(name, range(20), **EDGE)]
    optimum = known_optimum(load(name).fingerprint)
    assert min(lengths) == optimum
    assert np.mean(lengths) <= 1.002 * optimum


@pytest.mark.parametrize("symmetric", [True, False])
def test_edge_finds_a_tour_planted_in_a_random_matrix(symmetric):
    instance, optimum = planted(150, symmetric=symmetric)
    assert solve(instance, **EDGE).length <= 1.001 * optimum


@pytest.mark.parametrize(("cities", "optimum"), GENERATED_OPTIMA.items())
def test_edge_converges_near_the_optimum_of_random_points(cities, optimum):
    assert optimum <= solve(uniform(cities), **EDGE).length <= 1.001 * optimum


@pytest.mark.parametrize(
    ("name", "percent"),
    [
        ("a280", 0),
        ("si175", 0.01),  # about one seed in twenty ends a unit high
        ("gr666", 0.1),
        ("pr1002", 0.1),
        ("fl1577", 0.2),
        ("ftv170", 0.1),
        ("ft53", 0.2),
    ],
)
def test_edge_converges_near_the_optimum_of_tsplib(tsplib, name, percent):
    instance = load(name)
    assert solve(instance, **EDGE).length <= known_optimum(instance.fingerprint) * (
        1 + percent / 100
    )


def test_edge_honours_the_fixed_edge_of_linhp318(tsplib):
    instance = load("linhp318")
    tour = solve(instance, **EDGE).tour
    assert 213 in (tour[1], tour[-1])
    assert known_optimum(instance.fingerprint) is None


def test_edge_needs_no_table_on_a_large_plane():
    instance = random_points(66_000)
    length = solve(instance, particles=2, iterations=4, **EDGE).length
    assert length < 1.08 * 0.7124 * 160 * 66_000**0.5  # the Beardwood-Halton-Hammersley estimate


def test_edge_solves_a_stacker_crane_matrix_and_nears_the_bound_of_a_random_one():
    for instance, percent in ((stacker_crane(200), 0.5), (random_arcs(300), 1.5)):
        costs = instance.matrix + 1e12 * np.eye(instance.cities)
        bound = costs[linear_sum_assignment(costs)].sum()
        assert solve(instance, particles=15, **EDGE).length <= bound * (1 + percent / 100)


def test_edge_needs_about_as_many_iterations_for_ten_times_the_cities():
    small = solve(uniform(2000), particles=6, **EDGE)
    large = solve(uniform(20_000), particles=6, **EDGE)
    assert large.iterations < 2 * small.iterations
    assert large.length < 1.022 * 0.7124e6 * 20_000**0.5


def test_kicks_keep_fixed_edges_and_ends_across_cells():
    fixed = [(city, city + 1) for city in range(10, 3000, 100)]
    instance = Instance.from_coordinates(uniform(3000).coordinates, fixed_edges=fixed)
    result = solve(instance, particles=1, iterations=6, start=0, end=1, **EDGE)
    place = np.argsort(result.tour)
    assert all(abs(place[a] - place[b]) == 1 for a, b in fixed)
    assert (place[0], place[1]) == (
        0,
        2999,
    )
    assert result.history[0] > result.history[-1] == pytest.approx(result.length)
