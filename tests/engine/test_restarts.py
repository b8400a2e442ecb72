"""How a time limit is spent, on a made-up clock on which a particle's iteration has a set cost."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from generated import street_grid
from helpers import random_points, use_clock

from gpu_hdpso import InputError, report, solve, solve_batch, sweep
from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.methods.edge.native import NativeEdge
from gpu_hdpso.methods.edge.rounds import Restarts
from gpu_hdpso.search.rounds import History

EDGE = {"strategy": "edge", "backend": "native", "threads": 1}


@pytest.fixture
def machine(monkeypatch):
    machine = {"now": 0.0, "seconds_each": 4e-5}
    run_kernels = NativeEdge.run_kernels

    def timed(search, steps, seconds):
        swarms = search.swarm_records().ravel().copy()
        run_kernels(search, 1, 1e9)
        search.read_status()
        # As measured: a start is worth 16 iterations, and one of kicks 150 particles' iterations.
        moved = swarms["size"] * np.where(swarms["started"] < swarms["size"], 8, 1)
        work = np.where(swarms["kicks"] > 0, 150, moved) @ search.status[:, TRACED]
        machine["now"] += machine["seconds_each"] * work

    monkeypatch.setattr(NativeEdge, "run_kernels", timed)
    use_clock(lambda: machine["now"], monkeypatch.setattr)
    return machine


def test_the_second_swarm_fills_most_of_the_time_on_a_slow_or_a_fast_machine(machine):
    instance = random_points(500)
    sizes = []
    for machine["seconds_each"] in (1.2e-4, 3e-5):
        result = solve(instance, time_limit=1, **EDGE)
        assert result.settings.particles == 5
        assert result.seconds == pytest.approx(1, abs=0.05)
        assert solve(instance, backend="native", **result.replay).tour == result.tour
        sizes.append(max(result.restarts))
    # The slow one has time for 8,300 particle-iterations, and a swarm takes about 50 iterations.
    assert 80 < sizes[0] < 150
    assert 3 < sizes[1] / sizes[0] < 5


def test_time_for_no_larger_swarm_goes_to_kicks_first(machine):
    result = solve(random_points(500), time_limit=0.14, **EDGE)
    assert (result.settings.particles, result.restarts[0], result.stopped) == (33, 1, "time")


def test_more_threads_begin_with_a_larger_swarm(machine):
    options = EDGE | {"time_limit": 0.12, "iterations": 0}
    sizes = [
        solve(random_points(500), **options | {"threads": t}).settings.particles for t in (1, 2)
    ]
    assert sizes == [28, 5]  # two have time enough to measure their pace first
    assert (
        solve(random_points(500), **options | {"threads": 2, "time_limit": 0.06}).settings.particles
        == 28
    )


def test_a_limit_longer_than_the_unlimited_run_is_no_worse_on_streets(machine):
    instance = street_grid(300)
    for seed in range(2):
        unlimited = solve(instance, seed=seed, **EDGE)
        limited = solve(instance, seed=seed, time_limit=1.2 * unlimited.seconds, **EDGE)
        assert limited.length <= 1.0003 * unlimited.length


def test_thorough_restarts_until_it_finds_nothing_shorter_alone_or_in_a_batch():
    instances = [random_points(n) for n in (130, 200, 250)]
    options = EDGE | {"effort": "thorough"}
    together = solve_batch(instances, particles=2, **options)
    assert {result.restarts[0] for result in together} == {4}
    assert len({result.restarts for result in together}) > 1
    for instance, result in zip(instances, together, strict=True):
        alone = solve(instance, particles=2, **options)
        assert (alone.tour, alone.restarts) == (result.tour, result.restarts)


def test_the_best_run_line_replays_a_limited_run(cli, machine, write):
    path = write("".join(f"{x},{y}\n" for x, y in random_points(60).coordinates), "stops.csv")
    words = ("--instance", path, "--strategy", "edge", "--backend", "native")
    first = " ".join(cli(*words, "--time-limit", 0.5)[1].split())
    flags = first.partition("Best run")[2].partition("(stopped")[0].split()
    again = " ".join(cli(*words, *flags)[1].split())
    assert "--restarts" in flags
    assert again.partition("Instance")[0] == first.partition("Instance")[0]


def test_a_sweep_tells_efforts_apart_and_stores_the_restarts(tmp_path, machine):
    path = tmp_path / "runs.jsonl"
    grid = {"strategy": ["edge", "ant"], "effort": ["quick", "normal"], "runs": 1}
    assert sweep("burma14", path, **grid).total == 3
    assert {summary.setting for summary in report(path).summaries} == {
        "edge",
        "edge effort=quick",
        "ant",
    }
    assert sweep("burma14", path, **grid | EDGE, time_limit=0.3).total == 1
    line = json.loads(path.read_text().splitlines()[-1])
    replay = {"particles": line["particles"], "restarts": line["restarted_with"]}
    assert solve("burma14", iterations=line["iterations"], **replay, **EDGE).tour == line["tour"]


@pytest.mark.parametrize("bad", [{"effort": "hard"}, {"restarts": 3}, {"restarts": [4, 0]}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        solve("burma14", **bad, **EDGE)


@pytest.mark.parametrize(("unimproved_rounds", "size"), [(0, 1), (1, 9)])
def test_a_smaller_swarm_follows_only_when_kicks_have_failed(unimproved_rounds, size):
    history = History(
        plan=SimpleNamespace(cities=2000),  # on which time grows as the power 1.1 of the size
        sizes=[np.array([40]), np.array([1])],
        cities=np.array([2000]),
        capacity=np.array([100]),
        iterations=np.array([90]),
        fruitless_rounds=np.array([unimproved_rounds]),
        is_infeasible=np.array([False]),
    )
    restarts = Restarts()
    restarts.pace = 1.0
    sizes = restarts.timed(history, seconds_taken=1, seconds_left=14)
    assert sizes.tolist() == [size]  # (0.85 * 14)^(1/1.1) is 9.5
