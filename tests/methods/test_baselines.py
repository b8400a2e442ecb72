"""Annealing, the genetic algorithm and the ant colonies."""

import numpy as np
import pytest
from helpers import random_points

from gpu_hdpso import InputError, Instance, improve, load, solve, solve_batch, solve_many
from gpu_hdpso.diagnosis.agreement import first_difference
from gpu_hdpso.methods.baselines.reference.genetic import order_crossover
from gpu_hdpso.paper.table import TABLE_1

BASELINES = ("sa", "ga", "acs", "mmas")
each_baseline = pytest.mark.parametrize("algorithm", BASELINES)


def brief(algorithm, **parameters):
    trials = {"trials": 90, "temperatures": 4} if algorithm == "sa" else {}
    sizes = {"particles": 4, "iterations": 6}
    return {"algorithm": algorithm, "parameters": trials | parameters} | sizes


@each_baseline
@pytest.mark.parametrize("local_search", [False, True])
def test_the_kernels_give_numpys_runs(kernel_backend, algorithm, local_search):
    costs = np.random.default_rng(0).random((13, 13))
    costs[costs > 0.9] = np.inf
    one_way = Instance.from_matrix(costs, fixed_edges=[(0, 1)])
    options = brief(algorithm, local_search=local_search)
    for instance, ends in ((random_points(34), {}), (one_way, {"start": 3, "end": 6})):
        found, expected = (
            solve_many(instance, [0, 2**40], backend=backend, **options, **ends)
            for backend in (kernel_backend, "numpy")
        )
        assert first_difference(found, expected) is None


@each_baseline
def test_a_batch_gives_each_instance_its_own_run(algorithm):
    instances = [random_points(cities) for cities in (1, 2, 3, 4, 20, 31)]
    alone = [solve(instance, **brief(algorithm)) for instance in instances]
    assert first_difference(solve_batch(instances, **brief(algorithm)), alone) is None


@each_baseline
@pytest.mark.parametrize("kind", ["points", "whole costs"])
def test_scaling_all_distances_changes_no_tour(algorithm, kind):
    random = np.random.default_rng(0)
    make = Instance.from_coordinates
    numbers = random.random((30, 2))
    if kind == "whole costs":
        make = Instance.from_matrix
        numbers = random.integers(1, 99, (30, 30))
    small, large = (
        solve(make(numbers * scale), algorithm=algorithm, iterations=60) for scale in (1, 1024)
    )
    assert small.tour == large.tour


def test_annealing_cools_on_the_unit_square():
    points = np.random.default_rng(0).random((100, 2))
    assert solve(points, algorithm="sa").length < 1.1 * solve(points, strategy="edge").length


@pytest.mark.parametrize("algorithm", ["acs", "mmas"])
def test_ants_near_the_optimum_and_need_their_trails(algorithm):
    def mean(**parameters):
        options = {"algorithm": algorithm, "evaluations": 40_000, "parameters": parameters}
        return np.mean([result.length for result in solve_many("eil51", range(4), **options)])

    assert mean() < 1.02 * 426 < mean(evaporation=1e-6)


@each_baseline
def test_local_search_leaves_no_2_opt_move(algorithm):
    points = random_points(11).coordinates  # so that the candidate lists are whole
    sizes = {"particles": 2, "iterations": 1}
    for result in solve_many(points, range(5), **brief(algorithm, local_search=True) | sizes):
        polished = improve(points[None], np.array([result.tour]), moves="2-opt")
        assert polished.lengths[0] == pytest.approx(result.length)


@pytest.mark.parametrize(
    ("algorithm", "parameter"),
    [
        *(("sa", name) for name in ("heat", "cooling", "temperature")),
        *(("ga", name) for name in ("crossover", "mutation")),
        *(("acs", name) for name in ("beta", "q0", "evaporation", "local_evaporation")),
        *(("mmas", name) for name in ("alpha", "beta", "evaporation", "p_best")),
    ],
)
def test_each_parameter_changes_the_run(algorithm, parameter):
    options = {"algorithm": algorithm, "particles": 5, "iterations": 600}
    usual = solve(random_points(30), **options)
    changed = solve(random_points(30), parameters={parameter: 0.6}, **options)
    assert first_difference([usual], [changed])


@pytest.mark.parametrize("strategy", [*BASELINES, "nearest"])
def test_a_budget_of_evaluations_is_kept_and_nearly_spent(strategy):
    result = solve("eil51", strategy=strategy, evaluations=10_000)
    assert 9_800 < result.evaluations <= 10_000
    assert solve("eil51", **result.replay).tour == result.tour


@each_baseline
def test_a_time_limited_run_can_be_replayed(algorithm):
    result = solve("eil51", algorithm=algorithm, time_limit=0.05, seed=3)
    assert result.stopped == "time"
    assert solve("eil51", **result.replay).tour == result.tour


@each_baseline
def test_a_target_stops_the_run(algorithm):
    result = solve("eil51", algorithm=algorithm, target=900)
    assert result.stopped == "target"
    assert result.length <= 900


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "acs", "parameters": {"alpha": 2}}, "not a parameter of acs.*beta"),
        ({"algorithm": "ga", "parameters": {"mutation": 2}}, "mutation must be from 0 to 1"),
        ({"algorithm": "mmas", "evaluations": 60}, "takes 102 evaluations"),
        ({"strategy": "edge", "evaluations": 1000}, "no budget"),
        ({"strategy": "sa", "algorithm": "ga"}, "strategy names sa"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(load("eil51"), **options)


@pytest.mark.parametrize("algorithm", ["sa", "ga"])
def test_baselines_are_seeded_batched_and_no_weaker_than_the_papers(algorithm):
    options = {"algorithm": algorithm, "metric": "euclidean"}
    results = solve_many("burma14", range(10), **options)
    assert first_difference([solve("burma14", seed=7, **options)], [results[7]]) is None
    assert np.mean([result.length for result in results]) < TABLE_1["burma14", algorithm][1]
    assert len({tuple(result.history) for result in results}) > 5


def test_order_crossover_gives_the_textbook_child():
    mother = np.array([[1, 2, 3, 4, 5, 6, 7, 8, 9]])
    father = np.array([[4, 5, 2, 1, 8, 7, 6, 9, 3]])
    child = order_crossover(mother - 1, father - 1, np.array([3]), np.array([6])) + 1
    assert child.tolist() == [[2, 1, 8, 4, 5, 6, 7, 9, 3]]
