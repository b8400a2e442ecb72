"""Ruin and recreate: against brute force, on every backend, and on the engine."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import random_points, use_clock
from rules_checker import MIXES, least_value, random_problem, value_of

from gpu_hdpso import (
    InputError,
    Instance,
    Interrupted,
    load,
    report,
    solve,
    solve_batch,
    solve_many,
    sweep,
)
from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.diagnosis.agreement import first_difference
from gpu_hdpso.methods.ruin.native import NativeRuin


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_every_mix_of_rules_matches_brute_force(mix, checked_build):
    feasible = 0
    for seed in range(12):
        costs, asked = random_problem(mix, seed)
        least = least_value(costs, asked)
        instance = Instance.from_matrix(costs)
        try:
            result = solve(instance, strategy="ruin", effort="quick", backend="native", **asked)
        except InputError:
            assert least == math.inf, seed
            continue
        assert value_of(costs, asked, result.routes) == pytest.approx(least), seed
        assert result.value == pytest.approx(least)
        assert result.feasible == (least < math.inf)
        assert sorted(result.tour) == list(range(6))
        feasible += result.feasible
    assert feasible >= 2


def assert_same(backend, monkeypatch, mix, seed, cities):
    monkeypatch.setattr("gpu_hdpso.methods.ruin.plan.MOVES", 6)
    costs, asked = random_problem(mix, seed, cities)
    asked |= {"strategy": "ruin", "particles": 3, "restarts": [9], "neighbours": 3 + seed % 2 * 17}
    if "capacity" in mix:
        asked["capacity"] += 2
    asked.get("windows", np.zeros((cities, 2)))[[*asked.get("after", ())], 1] = np.inf
    found = solve_many(costs, [seed], backend=backend, **asked)
    expected = solve_many(costs, [seed], backend="numpy", **asked)
    assert first_difference(found, expected) is None
    assert found[0].routes == expected[0].routes


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_native_gives_the_routes_of_the_oracle(mix, monkeypatch, checked_build):
    for seed in range(4):
        assert_same("native", monkeypatch, mix, seed, 28 if seed else 9)


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_the_gpu_gives_the_routes_of_the_oracle(gpu, seed, monkeypatch):
    assert_same("cuda", monkeypatch, MIXES[seed], seed, 40)


def test_many_routes_are_the_same_everywhere(kernel_backend, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.methods.ruin.plan.MOVES", 8)
    asked = {"demand": 1, "capacity": 3, "particles": 2, "iterations": 12}
    found = solve(random_points(70), backend=kernel_backend, **asked)
    expected = solve(random_points(70), backend="numpy", **asked)
    assert found.routes == expected.routes
    assert len(found.routes) >= 23


@pytest.mark.parametrize("cities", [1, 2, 3])
def test_hardly_any_stops(backend, cities):
    result = solve(random_points(cities), routes=4, shift=(0, 1e4), iterations=2, backend=backend)
    assert result.feasible
    assert [sorted(route) for route in result.routes] == [list(range(cities))]


def test_a_batch_with_rules_for_each_instance_gives_what_each_gives_alone(kernel_backend):
    points = np.random.default_rng(0).random((4, 15, 2))
    random = np.random.default_rng(1)
    each = {"demand": random.integers(1, 5, (4, 15)), "capacity": [12, 15, 20, 99]}
    each |= {"after": [{3: [4]}, {4: [3]}, {}, {1: [2, 5]}], "routes": [6, 5, 4, 1]}
    common = {"iterations": 10, "particles": 2}
    together = solve_batch(points, backend=kernel_backend, threads=2, **each, **common)
    for index, result in enumerate(together):
        own = {name: values[index] for name, values in each.items()}
        assert solve(points[index], threads=1, **own, **common).routes == result.routes
    assert [len(result.routes) > 1 for result in together] == [True, True, True, False]


def test_a_time_limit_is_filled_by_one_long_round_and_the_run_replays(monkeypatch):
    now = [0.0]
    run_kernels = NativeRuin.run_kernels

    def timed(search, steps, seconds):
        run_kernels(search, min(steps, 1), 1e9)
        search.read_status()
        if steps:
            now[0] += 1e-3 * search.status[:, TRACED].sum()

    monkeypatch.setattr(NativeRuin, "run_kernels", timed)
    use_clock(lambda: now[0], monkeypatch.setattr)
    costs, asked = random_problem(MIXES[-1], 1, 30)
    result = solve(costs, time_limit=0.5, threads=1, **asked | {"capacity": 99, "after": {}})
    assert result.stopped == "time"
    assert 500 <= result.iterations <= 501
    assert max(result.restarts) > 400
    replay = json.loads(json.dumps(result.replay, allow_nan=False))
    assert solve(costs, **replay).routes == result.routes


def test_ctrl_c_and_a_target_leave_whole_routes():
    def press(now):
        os.kill(os.getpid(), 2)

    with pytest.raises(Interrupted) as stop:
        solve("eil51", routes=3, iterations=10**8, progress=press)
    assert sorted(stop.value.results[0].tour) == list(range(51))
    reached = solve("eil51", routes=3, target=170)
    assert reached.stopped == "target"
    assert reached.value == max(reached.route_lengths) <= 170
    assert solve("eil51", routes=3, iterations=0).routes == [list(range(51))]


def test_a_sweep_keeps_rules_apart_and_compares_their_objective(tmp_path):
    path = tmp_path / "runs"
    grid = {"routes": [1, 2, 3], "runs": 2, "effort": "quick"}
    assert sweep("burma14", path, **grid).total == sweep("burma14", path, **grid).resumed == 6
    plain, two, three = report(path).summaries
    assert (plain.setting, two.setting) == ("nearest", "ruin effort=quick")
    assert three.best < two.best < 3323
    assert math.isnan(two.gap_percent)
    assert plain.gap_percent >= 0
    assert len(json.loads(path.read_text().splitlines()[-1])["routes"]) == 3
    with pytest.raises(InputError, match="takes an instance, which has no rules"):
        sweep("burma14", path, routes=2, solvers={"mine": lambda instance, seed: range(14)})


@pytest.mark.parametrize(
    ("name", "best", "percent"),
    [("n100w120.001.tsptw", 629, 0.2), ("ESC47.sop", 1288, 2), ("C104.txt", 824.78, 0.5)],
)
def test_public_instances_end_near_their_best_values(tsplib, name, best, percent):
    path = Path(tsplib).parent / "constrained" / name
    if not path.exists():
        pytest.skip("needs the folder constrained beside GPU_HDPSO_INSTANCES")
    assert best - 0.01 <= solve(load(path), particles=2).value <= best * (1 + percent / 100)
