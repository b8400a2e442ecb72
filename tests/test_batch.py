"""`solve_batch`."""

import gc
import os
import signal
import sys

import numpy as np
import pytest
from helpers import STRATEGIES, random_points

from gpu_hdpso import InputError, Instance, Interrupted, solve, solve_batch
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.diagnosis.agreement import first_difference
from gpu_hdpso.engine import driver
from gpu_hdpso.problem.stack import Stack

SQUARES = np.random.default_rng(0).random((7, 12, 2))
BRIEF = {"particles": 4, "iterations": 4}


def assert_as_if_alone(instances, backend="native", seed=3, **options):
    found = solve_batch(instances, seed, backend=backend, **options)
    alone = [solve(instance, seed=seed, backend="native", **options) for instance in instances]
    assert not first_difference(found, alone)
    for ours, theirs in zip(found, alone, strict=True):
        fields = ("length", "iterations", "stopped", "settings", "forbidden_arcs", "seed")
        assert [getattr(ours, name) for name in fields] == [getattr(theirs, n) for n in fields]


def of_every_kind():
    random = np.random.default_rng(1)
    costs = random.integers(1, 99, (3, 9, 9)).astype(float)
    costs[2, 0, :] = np.inf
    return [
        *(random_points(cities, seed=seed) for seed, cities in enumerate((9, 14, 9, 1, 2, 3, 30))),
        random_points(9, "haversine"),
        random_points(10, "EUC_2D"),
        random_points(9, axes=3),
        "burma14",
        SQUARES[0] * 1e12,
        SQUARES[1].tolist(),
        costs[0] + costs[0].T,
        *costs,
        Instance.from_matrix(costs[1], fixed_edges=[(2, 5)]),
    ]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_result_is_that_of_its_instance_alone(backend, strategy):
    assert_as_if_alone(of_every_kind(), backend, strategy=strategy, **BRIEF)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threads": 3},
        {"start": 2, "end": 5},
        {"target": 3.2},
        {"metric": "manhattan"},
        {"initial_tour": range(12)},
    ],
    ids=str,
)
@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_an_array_takes_the_options_of_solve(strategy, options):
    assert_as_if_alone(SQUARES, strategy=strategy, **options)


@pytest.mark.parametrize("algorithm", ["ga", "sa"])
def test_the_baselines_take_a_batch(algorithm):
    options = {"algorithm": algorithm, "iterations": 3}
    alone = [solve(points, **options).tour for points in SQUARES[:3]]
    assert [result.tour for result in solve_batch(SQUARES[:3], **options)] == alone


def test_a_stack_may_mix_symmetric_and_asymmetric_matrices():
    stack = np.random.default_rng(0).random((5, 8, 8))
    stack[1::2] += stack[1::2].swapaxes(1, 2).copy()
    assert_as_if_alone(stack, strategy="edge")


def test_sizes_on_both_sides_of_each_threshold():
    instances = [random_points(n) for n in (250, 260, 690, 710, 1100, 1600)]
    assert_as_if_alone(instances, strategy="edge", particles=3, iterations=4)
    assert_as_if_alone(instances, **BRIEF)


class Tensor:
    """As torch's on a GPU, with a gradient: it refuses to become an array until it is moved."""

    __module__ = "torch"

    def __init__(self, array, steps=()):
        self.array = array
        self.steps = steps

    def __array__(self, *_, **__):
        raise TypeError("can't convert cuda:0 device type tensor to numpy")

    def detach(self):
        return Tensor(self.array, (*self.steps, "detach"))

    def cpu(self):
        return Tensor(self.array, (*self.steps, "cpu"))

    def double(self):
        return Tensor(self.array.astype(float), self.steps)

    def numpy(self):
        assert set(self.steps) == {"detach", "cpu"}
        return self.array


def test_tensors_work_with_no_import_of_torch():
    expected = [result.tour for result in solve_batch(SQUARES, **BRIEF)]
    for given in (Tensor(SQUARES), list(map(Tensor, SQUARES))):
        assert [result.tour for result in solve_batch(given, **BRIEF)] == expected
    assert "torch" not in sys.modules


def test_cupy_arrays_work(gpu):
    import cupy

    on_device = cupy.empty(SQUARES.shape)
    on_device.set(SQUARES)
    assert not first_difference(solve_batch(on_device, **BRIEF), solve_batch(SQUARES, **BRIEF))


def test_nothing_gives_nothing():
    assert solve_batch([]) == solve_batch(SQUARES[:0]) == []


@pytest.mark.parametrize("gather", [np.array, list])
def test_a_bad_instance_is_named_before_any_work(gather):
    spoiled = SQUARES.copy()
    seen = []
    spoiled[5, 2, 1] = np.nan
    with pytest.raises(InputError, match=r"^instance 5: .*nan"):
        solve_batch(gather(spoiled), progress=seen.append)
    assert not seen


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (SQUARES[0], {}, "needs the shape"),
        (random_points(5), {}, "not one Instance"),
        ([SQUARES[0], SQUARES[0, :5]], {"start": 9}, "instance 1: "),
        (SQUARES, {"stratgy": "edge"}, "strategy"),
    ],
)
def test_refusals(given, options, message):
    with pytest.raises(InputError, match=message):
        solve_batch(given, **options)


def test_batches_are_split_to_fit_memory(monkeypatch):
    sizes = []
    start = NativeBackend.start
    expected = solve_batch(SQUARES, strategy="edge")
    monkeypatch.setattr(NativeBackend, "free_bytes", lambda _: 50_000)
    monkeypatch.setattr(NativeBackend, "start", lambda *a: sizes.append(len(a[1])) or start(*a))
    assert not first_difference(solve_batch(SQUARES, strategy="edge", backend="native"), expected)
    assert len(sizes) > 1
    assert sum(sizes) == len(SQUARES)


def test_a_batch_whose_plans_outgrow_the_memory_runs_in_parts(monkeypatch):
    expected = solve_batch(SQUARES, strategy="edge")
    make_plan = driver.make_plan

    def planning_at_most(count):
        def plan(instances, *more):
            if isinstance(instances, Stack) and len(instances) > count:
                raise MemoryError
            return make_plan(instances, *more)

        monkeypatch.setattr(driver, "make_plan", plan)

    planning_at_most(2)
    assert not first_difference(solve_batch(SQUARES, strategy="edge", backend="native"), expected)
    planning_at_most(0)
    with pytest.raises(MemoryError):
        solve_batch(SQUARES, strategy="edge", backend="native")


def test_progress_counts_instances_and_ctrl_c_keeps_the_finished(monkeypatch):
    monkeypatch.setattr(NativeBackend, "useful_runs", lambda *_: 2)
    seen = []
    expected = solve_batch(SQUARES, strategy="edge")

    def press(now):
        seen.append(now)
        if now.runs_done == 4:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as stop:
        solve_batch(SQUARES, strategy="edge", backend="native", progress=press)
    assert list(stop.value.indices) == [0, 1, 2, 3]
    assert not first_difference(stop.value.results, expected[:4])
    assert {now.runs for now in seen} == {7}
    assert seen[-1].fraction == pytest.approx(4 / 7)


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_a_time_limit_leaves_every_instance_a_tour_that_replays(strategy):
    results = solve_batch(SQUARES, strategy=strategy, time_limit=0.1)
    for points, result in zip(SQUARES, results, strict=True):
        assert result.stopped == "time"
        assert solve(points, **result.replay).tour == result.tour


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_launches_do_not_grow_with_the_instances(gpu, simulated_gpu, monkeypatch, strategy):
    if simulated_gpu is None:
        pytest.skip("counts the simulated device's launches")
    monkeypatch.setattr("gpu_hdpso.backends.cuda.backend.CudaBackend.step_seconds", 1e9)
    counts = []
    for copies in (1, 8):
        before = len(simulated_gpu.launches)
        solve_batch(
            [SQUARES[0], SQUARES[1, :9]] * copies, strategy=strategy, backend="cuda", **BRIEF
        )
        counts.append(len(simulated_gpu.launches) - before)
    assert counts[0] == counts[1] > 0


@pytest.mark.parametrize(("usual", "meanwhile"), [(700, 200_000), (0, 0)])
def test_garbage_is_collected_rarely_during_a_batch_only(usual, meanwhile):
    before = gc.get_threshold()
    seen = set()
    gc.set_threshold(usual)
    try:
        solve_batch(SQUARES, progress=lambda _: seen.add(gc.get_threshold()[0]), **BRIEF)
        after = gc.get_threshold()[0]
    finally:
        gc.set_threshold(*before)
    assert seen == {meanwhile}
    assert after == usual
