"""Every kernel can stop after a bounded amount of work, and go on with the same result."""

import os
import signal

import pytest
from generated import random_arcs, tight_clusters
from helpers import random_points, started, use_clock

from gpu_hdpso import Instance, Interrupted, solve, solve_batch, solve_many
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.device import launch_counts
from gpu_hdpso.diagnosis.agreement import first_difference


def in_pairs(cities):
    return {"after": {stop + 1: [stop] for stop in range(1, cities - 1, 2)}}


SWARM = {"particles": 3, "iterations": 3}
EDGE = {"strategy": "edge", "particles": 3, "iterations": 4}
RUIN = {"strategy": "ruin", "particles": 4, "iterations": 3}
MOST_INSTRUCTIONS_A_STEP = 120  # kicks come nearest, with about 100
STAR = {"after": {stop: [1] for stop in range(2, 16)}}
STROKES = Instance.from_coordinates(random_points(70).coordinates, fixed_edges=[(0, 9), (4, 60)])
CASES = {
    "nearest": (random_points(140), SWARM | {"strategy": "nearest", "initial_tour": range(140)}),
    "nearest on few cities": (random_points(20), SWARM | {"strategy": "nearest"}),
    "ant": (random_points(70), SWARM | {"strategy": "ant", "motion": "merged"}),
    "reversion": (random_points(70), SWARM | {"strategy": "reversion", "diversity_threshold": 1}),
    "edge in regions": (random_points(130), EDGE),
    "edge with fixed edges": (STROKES, EDGE),
    "block2": (random_points(60), {"strategy": "edge", "particles": 8}),
    "kicks": (tight_clusters(3), EDGE | {"particles": 1, "iterations": 3}),
    "directed costs": (random_arcs(15), EDGE | {"iterations": 25}),
    "exchanges": (random_points(16), RUIN | in_pairs(16)),
    "partners": (random_points(16), RUIN | STAR | {"routes": 3, "shift": (0, 900)}),
}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr("gpu_hdpso.methods.swarm.cuda.FUSED_CITIES", 0)
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.REGION_CITIES", 60)
    monkeypatch.setattr("gpu_hdpso.methods.ruin.plan.MOVES", 8)


@pytest.mark.parametrize("case", CASES)
def test_where_a_kernel_pauses_changes_nothing(gpu, small_parts, monkeypatch, case):
    instance, settings = CASES[case]
    expected = solve_many(instance, [0, 1], backend="native", **settings)
    launches = []
    for steps in (CudaBackend.launch_steps, 90, 1):
        monkeypatch.setattr(CudaBackend, "launch_steps", steps)
        before = launch_counts().total()
        found = solve_many(instance, [0, 1], backend="cuda", **settings)
        launches.append(launch_counts().total() - before)
        assert first_difference(found, expected) is None, steps
    assert launches == sorted(set(launches))


def test_passes_that_are_queued_ahead_may_pause_too(gpu, monkeypatch):
    mixed = [random_points(cities, seed=seed) for seed, cities in enumerate((30, 20, 25, 30, 18))]
    expected = solve_batch(mixed, backend="native", strategy="edge", particles=3)
    monkeypatch.setattr(CudaBackend, "launch_steps", 500)
    monkeypatch.setattr(CudaBackend, "useful_runs", lambda *_: 2)
    found = solve_batch(mixed, backend="cuda", strategy="edge", particles=3)
    assert first_difference(found, expected) is None


def most_instructions_in_a_launch(device, monkeypatch, instance, settings):
    """Of the kernels that can pause, which here have one warp."""
    counts = [0]
    launch = CudaBackend.launch

    def counting(backend, name, *arguments, **keywords):
        tallies = device.handles[backend.kernels[name].raw.kernel.ptr].kernel.tallies
        before = int(tallies[:, 0].sum())
        launch(backend, name, *arguments, **keywords)
        if name != "edge_list_candidates":
            counts.append(int(tallies[:, 0].sum()) - before)

    with monkeypatch.context() as patch:
        patch.setattr(CudaBackend, "launch", counting)
        solve(instance, backend="cuda", particles=1, **settings)
    return max(counts)


@pytest.mark.parametrize(
    ("instance", "settings"),
    [
        (random_points(6000), {"strategy": "nearest", "iterations": 1}),
        (random_points(5000), {"strategy": "ant", "iterations": 1}),
        (random_points(1000), {"strategy": "edge", "iterations": 2}),
        (random_arcs(150), {"strategy": "edge", "iterations": 2}),
        (random_points(300), {"iterations": 2} | in_pairs(300)),
        (random_points(300), {"iterations": 2, "shift": (0, 1e4)}),
    ],
    ids=lambda part: str(part)[:40],
)
def test_a_launch_does_little_more_than_its_budget(device, monkeypatch, instance, settings):
    monkeypatch.setattr(CudaBackend, "launch_steps", 1 << 30)
    whole = most_instructions_in_a_launch(device, monkeypatch, instance, settings)
    monkeypatch.setattr(CudaBackend, "launch_steps", 10_000)
    sliced = most_instructions_in_a_launch(device, monkeypatch, instance, settings)
    assert sliced < MOST_INSTRUCTIONS_A_STEP * 10_000
    assert sliced < whole / 4


def test_workers_that_must_wait_for_the_gpu_share_the_budget(device):
    few, many = (started("cuda", random_points(9), strategy="ruin", particles=n) for n in (2, 320))
    resident = few.backend.resident_blocks("ruin_move")
    assert few.moving.fields["budget"] == CudaBackend.launch_steps
    assert many.moving.fields["budget"] == CudaBackend.launch_steps // (320 // resident)


def test_launches_are_shorter_under_a_watchdog(device, monkeypatch):
    monkeypatch.setattr(device.hardware, "has_watchdog", True)
    search = started("cuda", random_points(9), strategy="ruin", particles=2)
    assert search.moving.fields["budget"] == CudaBackend.launch_steps // 4


@pytest.mark.parametrize("case", ["nearest", "edge in regions", "exchanges"])
def test_ctrl_c_and_a_time_limit_stop_a_run_inside_an_iteration(
    gpu, small_parts, monkeypatch, case
):
    instance, settings = CASES[case]
    settings = settings | {"backend": "cuda", "iterations": 100}
    monkeypatch.setattr(CudaBackend, "launch_steps", 20)
    monkeypatch.setattr(CudaBackend, "step_seconds", 0.0)
    with pytest.raises(Interrupted) as stop:
        solve(instance, progress=lambda _: os.kill(os.getpid(), signal.SIGINT), **settings)
    assert stop.value.results[0].iterations == 0
    assert sorted(stop.value.results[0].tour) == list(range(instance.cities))

    began = launch_counts().total()
    use_clock(lambda: launch_counts().total(), monkeypatch.setattr)  # a second for each launch
    limited = solve(instance, time_limit=250, **settings)
    assert 240 < launch_counts().total() - began < 260
    assert solve(instance, backend="native", **limited.replay).tour == limited.tour
