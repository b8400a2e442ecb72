"""Ruin and recreate for unlike vehicles: against brute force, and on every backend."""

import json
import math
from itertools import permutations

import numpy as np
import pytest
from fleet_checker import MIXES, RULES, least_score, random_case, score_of, stops_of
from helpers import random_points, use_clock

from gpu_hdpso import InputError, Instance, Vehicle, load_problem, solve, solve_batch
from gpu_hdpso.diagnosis.agreement import first_difference
from gpu_hdpso.methods.ruin.job import RULE_SETS
from gpu_hdpso.methods.ruin.native import NativeRuin
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.settings import Settings

SHARES = 16
# Each rule alone, each left out, none and all.
SOME_MIXES = [mix for mix in MIXES if len(mix) in (0, 1, len(RULES) - 1, len(RULES))]


def problem_of(costs, asked):
    return load_problem(Instance.from_matrix(costs), **asked)


def roomy_case(mix, seed, stops):
    """A case that is too large for brute force, and that is not refused."""
    for attempt in range(seed, 10**6, 100):
        try:
            return problem_of(*random_case(mix, attempt, stops, fleet=4))
        except InputError:
            continue


@pytest.mark.parametrize("share", range(SHARES))
def test_every_mix_of_rules_matches_brute_force(share, checked_build):
    feasible = 0
    for mix in MIXES[share::SHARES]:
        costs, asked = random_case(mix, 0)
        least = least_score(costs, asked)
        try:
            problem = problem_of(costs, asked)
        except InputError:
            assert least[0] == math.inf, mix
            continue
        result = solve(problem, effort="quick", backend="native", threads=1)
        assert result.feasible == (least[0] < math.inf), mix
        if result.feasible:
            assert score_of(costs, asked, result.routes, result.vehicles) == pytest.approx(least), (
                mix
            )
            assert result.value == pytest.approx(least[2]), mix
            feasible += 1
    assert feasible >= 8


@pytest.mark.parametrize("share", range(4))
def test_evaluate_judges_any_plan_as_the_checker_does(share):
    verdicts = set()
    for mix in MIXES[share::4]:
        costs, asked = random_case(mix, 1, stops=4)
        try:
            problem = problem_of(costs, asked)
        except InputError:
            continue
        for order in list(permutations(stops_of(costs, asked)))[share::6]:
            solution = problem.evaluate([order[:2], order[2 + share % 2 :]], vehicles=[0, 1])
            score = score_of(costs, asked, solution.routes, solution.vehicles)
            assert solution.value == pytest.approx(
                math.inf if score[0] == math.inf else score[2]
            ), mix
            verdicts.add(solution.feasible)
    assert verdicts == {True, False}


def assert_same(backend, reference, monkeypatch, problem, **more):
    monkeypatch.setattr("gpu_hdpso.methods.ruin.plan.MOVES", 5)
    asked = {"particles": 2, "restarts": [9]} | more
    found = solve(problem, backend=backend, **asked)
    expected = solve(problem, backend=reference, **asked)
    assert first_difference([found], [expected]) is None
    assert found.vehicles == expected.vehicles


@pytest.mark.parametrize("mix", SOME_MIXES, ids="+".join)
def test_native_gives_the_plans_of_the_oracle(mix, monkeypatch, checked_build):
    assert_same("native", "numpy", monkeypatch, roomy_case(mix, 0, 18))
    assert_same("native", "numpy", monkeypatch, roomy_case(mix, 1, 7), neighbours=1)


@pytest.mark.parametrize("mix", SOME_MIXES, ids="+".join)
def test_the_gpu_gives_the_plans_of_native(gpu, mix, monkeypatch):
    assert_same("cuda", "native", monkeypatch, roomy_case(mix, 2, 36))


@pytest.mark.parametrize("metric", ["euclidean", "EUC_2D", "haversine"])
def test_lengths_that_are_computed_as_needed_are_the_same_everywhere(
    kernel_backend, monkeypatch, metric
):
    monkeypatch.setattr("gpu_hdpso.methods.ruin.scales.TABLE_CITIES", 0)
    opens = np.arange(30) * 1e5
    windows = np.stack([opens, opens + 9e6], axis=1)
    vehicles = [Vehicle(end=None, capacity=9, count=3, speed=9), Vehicle(start=1, speed=9)]
    problem = load_problem(random_points(30, metric), vehicles=vehicles, demand=1, windows=windows)
    assert (
        make_plan(problem.instance, Settings(strategy="ruin").asking(problem)).lengths.table is None
    )
    assert_same(kernel_backend, "numpy", monkeypatch, problem, restarts=[2])


@pytest.mark.parametrize(
    "mix", [(), ("windows",), ("shipments",), ("loads", "skills")], ids="+".join
)
def test_a_kernel_with_more_rules_gives_the_same_plan(mix, monkeypatch):
    problem = roomy_case(mix, 3, 30)
    expected = solve(problem, iterations=9, backend="native")
    monkeypatch.setattr(NativeRuin, "rule_sets", ["AllRules"])
    assert first_difference([solve(problem, iterations=9, backend="native")], [expected]) is None


@pytest.mark.parametrize(
    ("asked", "rule_set"),
    [
        ({"demand": 1, "capacity": 4, "prize": 9}, "OneLoad"),
        ({"demand": np.ones((9, 2)), "capacity": [4, 5]}, "SeveralLoads"),
        ({"shift": (0, 1e9)}, "Windows"),
        ({"objective": "duration"}, "Durations"),
        ({"pickup": 1, "capacity": 4}, "Shipments"),
        ({"pickup": 1, "capacity": 9, "objective": "duration"}, "AllRules"),
    ],
)
def test_a_problem_gets_the_kernel_with_only_its_rules(asked, rule_set):
    problem = load_problem(random_points(9), **asked)
    plan = make_plan(problem.instance, Settings(strategy="ruin").asking(problem))
    assert rule_set in RULE_SETS
    assert NativeRuin.variant_for([plan]).rules == rule_set


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_fit_is_kept(seed):
    points = np.random.default_rng(seed).random((8, 2)) * 10 ** (seed - 2)
    known = load_problem(points, speed=0.7, service=1 / 3, start=0).evaluate(range(8)).schedules[0]
    shares = np.diff(np.linspace(0, 1, 8) ** 1.5, prepend=0).astype(np.float32)
    van = Vehicle(capacity=1, speed=0.7, max_length=known.length, max_duration=known.duration)
    windows = [(time, time) for time in known.arrivals]
    windows[0] = (0, known.ends)
    result = solve(
        points, vehicles=[van], demand=shares, windows=windows, service=1 / 3, iterations=9
    )
    assert result.feasible
    assert result.history[-1] == result.value
    assert result.routes == [list(range(8))]


def test_float32_demands_that_fill_a_vehicle_need_no_other():
    demands = np.array([0, 0.1, 0.2, 0.3, 0.3, 0.1], np.float32)
    assert demands.astype(float).sum() > 1
    result = solve(random_points(6), demand=demands, capacity=1, routes=2, objective="vehicles")
    assert len(result.routes) == 1
    demands[1] += 1e-5
    assert (
        len(solve(random_points(6), demand=demands, capacity=1, objective="vehicles").routes) == 2
    )


@pytest.mark.parametrize("mix", [RULES, RULES[:-1], ("loads",)], ids="+".join)
def test_a_run_replays_from_json(mix):
    problem = roomy_case(mix, 4, 12)
    result = solve(problem, iterations=5, initial_tour=solve(problem, iterations=2), seed=1)
    replay = json.loads(json.dumps(result.replay, allow_nan=False))
    again = solve(problem.instance, **replay)
    assert again.solution == result.solution
    assert again.settings == result.settings


def test_fleets_with_their_own_numbers_share_a_plan_and_give_what_each_gives_alone(
    kernel_backend, monkeypatch
):
    random = np.random.default_rng(0)
    points = random.random((5, 12, 2))
    opens = random.random((5, 12, 1))
    each = {"demand": random.random((5, 12)), "prize": random.random((5, 12))}
    each["windows"] = np.concatenate([opens, 2 + 4 * random.random((5, 12, 1))], axis=2)
    common = {
        "vehicles": [Vehicle(capacity=2, count=2), Vehicle(capacity=3, fixed_cost=0.1)],
        "iterations": 4,
    }
    alone = [solve(points[i], **{name: each[name][i] for name in each}, **common) for i in range(5)]
    sizes = []
    monkeypatch.setattr(
        "gpu_hdpso.engine.driver.make_plan",
        lambda *given: sizes.append(given[0]) or make_plan(*given),
    )
    together = solve_batch(points, backend=kernel_backend, **each, **common)
    assert [one.solution for one in together] == [one.solution for one in alone]
    assert [one.problem for one in together] == [one.problem for one in alone]
    assert len(sizes) == 2  # one to choose the backend by, and one for all


def test_every_fleet_of_a_batch_gets_feasible_routes_though_the_time_is_up(
    kernel_backend, monkeypatch
):
    now = iter(range(10**6))
    use_clock(lambda: next(now), monkeypatch.setattr)
    points = np.random.default_rng(0).random((6, 20, 2))
    results = solve_batch(points, demand=1, capacity=4, time_limit=1, backend=kernel_backend)
    assert [(result.iterations, result.feasible) for result in results] == [(1, True)] * 6


def test_twenty_thousand_stops_need_no_matrix():
    points = np.random.default_rng(0).random((20_002, 2))
    problem = load_problem(points[:-1], demand=1, capacity=50)
    plan = make_plan(problem.instance, Settings(strategy="ruin").asking(problem))
    assert plan.member_bytes < 20e6
    assert solve(problem, iterations=2, particles=1).feasible
    with pytest.raises(InputError, match="limited to 20,000 stops"):
        solve(points, demand=1, capacity=50)
