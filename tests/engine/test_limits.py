"""Time limits and what each run is charged, on a made-up clock."""

import json

import numpy as np
import pytest
from helpers import PAPER_STRATEGIES, random_points, use_clock

from gpu_hdpso import report, solve, solve_batch, solve_many, sweep
from gpu_hdpso.backends.native import backend as native
from gpu_hdpso.engine import driver
from gpu_hdpso.geometry.kdtree import KdTree
from gpu_hdpso.methods.swarm.native import NativeSwarm
from gpu_hdpso.sweeps import batch_runner


@pytest.fixture
def slow(monkeypatch):
    """slow(owner, name, seconds) makes a function take that long. Nothing else takes any time."""
    now = [0.0]
    use_clock(lambda: now[0], monkeypatch.setattr)

    def slow_down(owner, name, seconds, once=False):
        function = getattr(owner, name)
        calls = []

        def slowed(*arguments, **keywords):
            now[0] += 0 if once and calls else seconds
            calls.append(name)
            return function(*arguments, **keywords)

        monkeypatch.setattr(owner, name, slowed)
        return calls

    return slow_down


@pytest.mark.parametrize("limit", [100, None])
@pytest.mark.parametrize("order", [1, -1])
def test_what_happens_once_is_charged_to_no_run(slow, monkeypatch, tmp_path, order, limit):
    monkeypatch.setattr(batch_runner, "_warmed_up", set())
    slow(native, "load_library", 500, once=True)
    slow(driver, "make_plan", 500, once=True)
    slow(driver, "finish_batch", 1)
    slow(NativeSwarm, "__init__", 1)
    options = {"strategy": ["ant", "reversion"][::order], "time_limit": limit, "iterations": 3}
    for runs in (2, 3):
        sweep("burma14", tmp_path / "runs", runs=runs, backend="native", threads=1, **options)
    lines = list(map(json.loads, (tmp_path / "runs").read_text().splitlines()))
    assert len(lines) == 6
    assert all(line["iterations"] == 3 and line["seconds"] <= 2 for line in lines)


def test_finding_neighbours_stops_at_the_limit(slow, caplog):
    calls = slow(KdTree, "nearest", 1)
    instance = random_points(5000)
    result = solve(instance, time_limit=2.5, backend="native")
    assert len(calls) == 3
    assert (result.iterations, result.stopped) == (0, "time")
    assert "first rough one" in caplog.text
    assert result.settings.particles == 100
    assert solve(instance, **result.replay).tour == result.tour


@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_a_swarm_with_no_time_to_start_gives_its_first_particles_tour(backend, strategy):
    instance = random_points(40)
    first = np.arange(40)[::-1]
    options = {
        "strategy": strategy,
        "backend": backend,
        "time_limit": 1e-9,
        "start": 3,
        "open": True,
    }
    for result in solve_many(instance, [4, 5], **options):
        assert result.started == 1
        assert solve(instance, **result.replay).tour == result.tour
    assert solve(instance, **options | {"start": 39, "initial_tour": first}).tour == first.tolist()


@pytest.mark.parametrize("method", [{}, {"algorithm": "ga"}, {"algorithm": "sa"}])
def test_so_does_each_instance_of_a_batch(method):
    instances = [random_points(cities) for cities in (9, 40, 12, 9)]
    for instance, result in zip(
        instances, solve_batch(instances, time_limit=1e-9, **method), strict=True
    ):
        assert result.instance is instance
        assert solve(instance, **result.replay).tour == result.tour


def test_such_runs_are_stored_under_their_setting(tmp_path):
    for _ in range(2):
        done = sweep("eil51", tmp_path / "runs", runs=3, time_limit=1e-9)
    assert done.resumed == report(tmp_path / "runs").summaries[0].no_iteration == 3


def test_an_iteration_that_outlasts_the_limit_is_dropped_whole(monkeypatch):
    run_kernels = NativeSwarm.run_kernels
    calls = []

    def late_the_second_time(search, steps, seconds):
        calls.append(steps)
        search.seconds_left = -1.0 if len(calls) == 2 else search.seconds_left
        run_kernels(search, steps, seconds)
        if len(calls) == 2:
            search.targets = np.array([2**62])  # ends the run, as the clock would

    monkeypatch.setattr(NativeSwarm, "run_kernels", late_the_second_time)
    result = solve("eil51", time_limit=1000, backend="native")
    monkeypatch.undo()
    assert result.iterations == calls[0]
    assert solve("eil51", **result.replay).tour == result.tour
