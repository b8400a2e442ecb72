"""The same seed gives the same tour, history and diversity, wherever and however it runs."""

import numpy as np
import pytest
from generated import clustered, drilling, random_arcs, repeated, tight_clusters
from helpers import PAPER_STRATEGIES, STRATEGIES, random_points

from gpu_hdpso import Instance, load, solve, solve_many
from gpu_hdpso.backends.base import Backend
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.diagnosis.agreement import first_difference
from gpu_hdpso.problem.distances.metrics import METRICS


@pytest.fixture
def assert_same(gpu, checked_build):
    def check(instance, seeds=(0, 2**62 + 1), **settings):
        expected = solve_many(instance, seeds, backend="numpy", **settings)
        for backend, threads in (("native", 1), ("native", 2), ("cuda", None)):
            found = solve_many(instance, seeds, backend=backend, threads=threads, **settings)
            assert first_difference(found, expected) is None, (backend, threads)
        return expected

    return check


@pytest.mark.parametrize("cities", [1, 2, 3, 4, 5, 33, 64, 65, 129, 256, 257, 300])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_at_every_size(assert_same, strategy, cities):
    instance = random_points(cities, "EUC_2D" if cities % 2 else "euclidean")
    assert_same(
        instance, strategy=strategy, particles=5 if strategy == "edge" else 37, iterations=8
    )


@pytest.mark.parametrize("particles", [1, 100, 800])
@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_in_shared_and_global_memory_and_with_a_swarm_on_two_threads(
    assert_same, strategy, particles
):
    iterations = 6 if particles == 800 else 80
    assert_same(load("eil51"), [3], strategy=strategy, particles=particles, iterations=iterations)


@pytest.mark.parametrize(
    "choice",
    [
        {"motion": "merged"},
        {"current_best": False},
        {"own_best": False},
        {"global_best": False},
        {"diversity_threshold": 0.7},
        {"neighbours": 5},
        {"strategy": "ant", "q0": 1},
        {"strategy": "ant", "q1": 0},
        {"strategy": "edge", "neighbours": 40},
    ],
    ids=str,
)
def test_each_design_choice_matters_and_is_the_same_everywhere(assert_same, choice):
    instance = random_points(70)
    usual = {"strategy": choice.get("strategy", "nearest"), "particles": 12, "iterations": 10}
    changed = assert_same(instance, [1], **usual | choice)
    assert first_difference(changed, solve_many(instance, [1], backend="native", **usual))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_with_direction_forbidden_arcs_fixed_edges_and_a_first_tour(assert_same, strategy):
    random = np.random.default_rng(1)
    costs = np.where(random.random((25, 25)) < 0.2, np.inf, random.random((25, 25)))
    costs[3, 9] = 0.5
    instance = Instance.from_matrix(costs, fixed_edges=[(3, 9)])
    route = {"start": 4, "end": 7, "initial_tour": random.permutation(25)}
    assert_same(instance, strategy=strategy, particles=6, iterations=25, **route)


@pytest.mark.parametrize("metric", sorted(METRICS))
@pytest.mark.slow
def test_with_distances_computed_on_the_fly(assert_same, monkeypatch, metric):
    for method in ("swarm.method.Swarm", "edge.method.Edge"):
        monkeypatch.setattr(f"gpu_hdpso.methods.{method}.table_cities", 0)
    instance = random_points(45, metric, axes=METRICS[metric].axes[0])
    for strategy in ("nearest", "edge"):
        for route in ({}, {"open": True, "start": 2}):
            assert_same(instance, [0], strategy=strategy, particles=4, iterations=4, **route)


def test_edge_through_convergence_and_restarts(assert_same):
    [converged] = assert_same(load("berlin52"), [0], strategy="edge", particles=35)
    assert converged.stopped == "converged"
    [restarted] = assert_same(random_points(25), [0], strategy="edge", particles=2, iterations=70)
    assert np.isnan(restarted.diversity).sum() > 5


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (random_points(200), {"particles": 4, "iterations": 45}),
        (random_points(250, "EUC_2D"), {"particles": 1, "iterations": 6, "start": 3, "end": 8}),
        (random_points(150, "haversine"), {"particles": 2, "iterations": 25}),
        (random_points(150, axes=3), {"particles": 1, "iterations": 4, "neighbours": 5}),
        (drilling(150), {"particles": 2, "iterations": 30}),
        (clustered(300), {"particles": 3}),
        (random_points(400, seed=1), {"particles": 8}),  # enough of them for E-sets
        (Instance.from_coordinates(np.mgrid[:12, :12].reshape(2, -1).T), {"particles": 3}),
        (tight_clusters(9), {"particles": 2, "iterations": 3}),
        (repeated(9), {"particles": 1, "iterations": 3, "open": True}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_edge_in_many_regions_and_cells(assert_same, monkeypatch, instance, options):
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.REGION_CITIES", 45)
    assert_same(instance, [1], strategy="edge", **options)


def test_edge_with_listed_restarts_of_both_kinds_on_a_large_directed_matrix(assert_same):
    options = {"particles": 2, "restarts": [3], "strategy": "edge"}
    [result] = assert_same(random_arcs(70), [0], **options)
    assert (result.restarts, result.stopped) == ((3,), "converged")
    [result] = assert_same(random_points(20), [0], **options | {"restarts": [1, 4]})
    assert result.restarts == (1, 4)


@pytest.mark.slow
def test_edge_with_several_cells_of_long_edges(assert_same):
    points = np.repeat(random_points(170).coordinates, 12, axis=0)
    assert_same(Instance.from_coordinates(points), [0], strategy="edge", particles=1, iterations=1)


@pytest.mark.slow
def test_edge_when_walks_stray_far_and_subtours_are_large(assert_same):
    assert_same(random_points(2500, axes=3), [0], strategy="edge", particles=3, iterations=5)


def test_edge_is_the_same_when_every_call_is_cut_short(kernel_backend, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.REGION_CITIES", 30)
    instance = random_points(100)
    options = {"strategy": "edge", "particles": 3, "iterations": 25}
    expected = solve_many(instance, range(3), backend="native", threads=1, **options)
    for kind in (NativeBackend, CudaBackend):
        monkeypatch.setattr(kind, "step_seconds", 0.0)
    found = solve_many(instance, range(3), backend=kernel_backend, **options)
    assert first_difference(found, expected) is None


def test_an_edge_run_with_no_limit_replays_exactly():
    instance = random_points(1500)
    for particles in (1, 5):
        stopped = solve(instance, strategy="edge", particles=particles, backend="native")
        assert stopped.stopped == "converged"
        assert (
            first_difference([solve(instance, backend="native", **stopped.replay)], [stopped])
            is None
        )


def test_past_65536_cities(gpu):
    instance = random_points(66_000)
    settings = {"strategy": "reversion", "particles": 2, "iterations": 2}
    found = solve_many(instance, [0], backend="cuda", **settings)
    expected = solve_many(instance, [0], backend="native", **settings)
    assert first_difference(found, expected) is None


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_alone_or_in_any_batch_with_any_launch_length(backend, strategy, monkeypatch):
    instance = load("burma14")
    settings = {
        "strategy": strategy,
        "particles": 4,
        "iterations": 30,
        "target": 3500,
        "backend": backend,
    }
    together = solve_many(instance, range(5), **settings)
    alone = [solve(instance, seed=seed, **settings) for seed in range(5)]
    assert first_difference(alone, together) is None
    monkeypatch.setattr(Backend, "batch_size", lambda *_: 2)
    monkeypatch.setattr("gpu_hdpso.engine.clock.STEP_GROWTH", 1)
    assert first_difference(solve_many(instance, range(5), **settings), together) is None


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_a_time_limited_run_replays_exactly(backend, strategy):
    instance = random_points(60)
    limited = solve(instance, strategy=strategy, backend=backend, time_limit=0.15, seed=4)
    again = solve(instance, backend="native", **limited.replay)
    assert limited.stopped == "time"
    assert first_difference([again], [limited]) is None


@pytest.mark.slow
def test_on_a_processor_without_vector_masks(monkeypatch):
    monkeypatch.setenv("CXXFLAGS", "-U__AVX512BW__ -O0")
    for cities in (51, 150, 300):
        instance = random_points(cities)
        settings = {"particles": 9, "iterations": 9}
        found = solve_many(instance, [0], backend="native", **settings)
        expected = solve_many(instance, [0], backend="numpy", **settings)
        assert first_difference(found, expected) is None
