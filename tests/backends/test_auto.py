"""Where `auto` runs a search, and how much of a GPU it takes."""

import gc
import logging
import math
import re

import pytest
from generated import unit_squares
from helpers import random_points, run_python

from gpu_hdpso import (
    BackendUnavailable,
    InputError,
    Mutation,
    load,
    solve,
    solve_batch,
    solve_many,
    sweep,
)
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.backends.workload import why_not_a_gpu
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.diagnosis.cases import MUTATION
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.engine.pipeline import Pipeline
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.plan import Budget
from gpu_hdpso.search.settings import Settings

MANY = 10_000
MAIN_KERNELS = {"swarm_fused": "nearest", "edge_follow": "edge", "ruin_move": "ruin"}


def leave_room(device, monkeypatch, size):
    gc.collect()
    CudaBackend().cupy.get_default_memory_pool().free_all_blocks()  # which would count as free
    monkeypatch.setattr(device.hardware, "memory", sum(device.allocations.values()) + size)


def selection(instance, runs=MANY, backend="auto", sharers=1, **settings):
    plan = make_plan(instance, Settings(**settings))
    return Selection(Execution(backend, threads=2), plan, runs, sharers)


@pytest.mark.parametrize(
    ("settings", "runs", "threads", "reason"),
    [
        ({}, 1, 1, "no faster"),
        ({}, 8, 2, "repay"),
        ({}, 1000, 8, None),
        ({"iterations": 5}, 1000, 8, "repay"),
        ({"time_limit": 0.5}, 1000, 8, "repay"),
        ({"time_limit": 30}, 1000, 8, None),
        ({"particles": 100_000}, 1, 8, None),
        ({"strategy": "edge", "time_limit": 100}, 1, 4, "no faster"),
        ({"strategy": "edge", "effort": "quick"}, 1000, 8, "repay"),
        ({"strategy": "edge"}, 100_000, 8, None),
    ],
)
def test_a_gpu_needs_work_that_is_wide_and_long(settings, runs, threads, reason):
    found = why_not_a_gpu(
        make_plan(load("eil51"), Settings(**settings), budget=Budget(math.inf, runs)), runs, threads
    )
    assert found is None if reason is None else reason in found


def test_a_small_solve_says_why_and_never_imports_cupy():
    code = """
import sys; from gpu_hdpso.cli.main import main
import gpu_hdpso.backends.cuda.probe as probe
probe.check_quickly = lambda: None  # as if there were a driver
main(["--instance", "eil51"])
assert "cupy" not in sys.modules
"""
    done = run_python("-c", code)
    assert done.returncode == 0
    assert "native backend. Not cuda: a GPU is projected" in done.stderr


def test_much_work_goes_to_the_gpu_and_so_does_little_with_no_compiler(
    device, monkeypatch, request
):
    assert selection(load("eil51")).backend.name == "cuda"
    assert selection(load("eil51"), runs=1).backend.name == "native"
    request.getfixturevalue("no_installed_library")
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert selection(load("eil51"), runs=1).backend.name == "cuda"


def test_a_sweep_counts_all_its_seeds(monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(
        "gpu_hdpso.backends.selection.why_not_a_gpu",
        lambda _, runs, __: asked.append(runs) or "No.",
    )
    sweep("burma14", tmp_path / "a", runs=7, iterations=1)
    sweep("burma14", tmp_path / "b", runs=7, iterations=1, time_limit=100)
    assert asked == [7] + [1] * 7


@pytest.mark.parametrize(("strategy", "megabytes"), [("reversion", 6), ("ant", 12)])
def test_the_table_and_the_roulette_count_against_memory(
    device, monkeypatch, caplog, strategy, megabytes
):
    instance = random_points(1000)  # 8 MB of weights, and 4 MB of roulette
    leave_room(device, monkeypatch, megabytes * 10**6)
    assert selection(instance, strategy=strategy, particles=10).backend.name == "native"
    assert "Not cuda: one run of 10 particles on 1,000 cities needs" in caplog.text
    with pytest.raises(InputError, match="for distances"):
        selection(instance, backend="cuda", strategy=strategy, particles=10)


def test_the_pools_limit_counts(device):
    pool = CudaBackend().cupy.get_default_memory_pool()
    pool.set_limit(pool.used_bytes() + 10_000)
    try:
        assert selection(load("eil51")).backend.name == "native"
    finally:
        pool.set_limit(0)


def test_memory_that_vanishes_later_also_leads_to_native(device, monkeypatch, caplog):
    def full(*_):
        raise MemoryError

    monkeypatch.setattr("gpu_hdpso.backends.selection.why_not_a_gpu", lambda *_: None)
    monkeypatch.setattr(CudaBackend, "start", full)
    assert solve("eil51", iterations=3).tour == solve("eil51", iterations=3, backend="numpy").tour
    assert "Using the native backend. Not cuda: one run" in caplog.text


@pytest.mark.parametrize("kind", [CudaBackend, NativeBackend])
def test_searches_that_share_memory_divide_it(device, monkeypatch, kind):
    monkeypatch.setattr(kind, "free_bytes", lambda _: 2_000_000)
    alone = selection(load("eil51"), backend=kind.name, sharers=1)
    shared = selection(load("eil51"), backend=kind.name, sharers=4)
    assert alone.batch_size // 4 - 1 <= shared.batch_size <= alone.batch_size // 4


def test_a_watchdog_keeps_auto_off_an_own_mutation_of_a_long_tour_and_warns_who_insists(
    device, monkeypatch, caplog
):
    monkeypatch.setattr("gpu_hdpso.methods.swarm.cuda.WATCHDOG_MUTATION_CITIES", 50)
    own = {"strategy": Mutation(MUTATION)}
    assert selection(load("eil51"), **own).backend.name == "cuda"
    monkeypatch.setattr(device.hardware, "has_watchdog", True)
    assert selection(load("eil51")).backend.name == "cuda"  # our own kernels pause
    assert selection(load("burma14"), **own).backend.name == "cuda"
    assert selection(load("eil51"), **own).backend.name == "native"
    assert selection(load("eil51"), backend="cuda", **own).backend.name == "cuda"
    assert "This may fail: GPU 0 has a watchdog" in caplog.records[-1].getMessage()


@pytest.fixture
def notes_on_idling(device, monkeypatch, caplog):
    monkeypatch.setattr("gpu_hdpso.backends.selection._noted_idle", set())
    return lambda: [text for text in caplog.messages if "would fill it" in text]


@pytest.mark.parametrize(
    "settings",
    [{"strategy": "nearest"}, {"strategy": "edge", "particles": 2}, {"routes": 2}],
    ids=str,
)
def test_too_little_work_is_told_once_how_many_runs_would_fill_the_gpu(
    notes_on_idling, device, settings
):
    brief = settings | {"backend": "cuda", "iterations": 1}
    solve("burma14", **brief)
    solve("eil51", **brief)
    [note] = notes_on_idling()
    runs = int(re.search(r"About (\d+) runs", note)[1])
    device.launches.clear()
    solve_many("burma14", range(runs), **brief)
    name, _, blocks, threads, shared = max(
        (launch for launch in device.launches if launch[0] in MAIN_KERNELS), key=lambda one: one[2]
    )
    backend = selection(load("burma14"), backend="cuda", strategy=MAIN_KERNELS[name]).backend
    assert blocks == backend.resident_blocks(name, threads, shared)


def test_enough_work_gets_no_such_note_and_nor_does_auto(notes_on_idling, monkeypatch, tmp_path):
    sweep("burma14", tmp_path / "runs", runs=8, iterations=1, backend="cuda")
    one_straggler = [random_points(40), *unit_squares(8, 12)]
    solve_batch(one_straggler, iterations=1, backend="cuda")
    monkeypatch.setattr("gpu_hdpso.backends.selection.why_not_a_gpu", lambda *_: None)
    assert solve("burma14", iterations=1).backend == "cuda"
    assert not notes_on_idling()


def test_quiet_hides_that_note(notes_on_idling, cli):
    words = ("--instance", "burma14", "--iterations", 1, "--backend", "cuda", "--quiet")
    assert cli(*words)[2] == ""
    assert notes_on_idling()


@pytest.mark.parametrize("kind", [CudaBackend, NativeBackend])
def test_the_limit_on_a_runs_memory_is_not_one_on_a_batch(device, monkeypatch, kind):
    one = selection(load("eil51"), backend=kind.name)
    per_run = one.backend.memory(one.plan).per_run
    monkeypatch.setattr(f"{kind.__module__}.MAX_RUN_BYTES", 3 * per_run)
    assert selection(load("eil51"), backend=kind.name).batch_size == one.batch_size > 3
    with pytest.raises(InputError, match="allows one run") as refusal:
        selection(load("eil51"), backend=kind.name, particles=1000)
    fitting = int(re.search(r"about (\d+) particles", str(refusal.value))[1])
    assert selection(load("eil51"), backend=kind.name, particles=fitting)
    assert fitting > 200


def test_a_card_with_80_gb_has_them_all_for_a_batch(device, monkeypatch):
    leave_room(device, monkeypatch, 80 * 10**9)
    assert CudaBackend().free_bytes() >= 80 * 10**9


def test_a_host_with_much_memory_plans_enough_instances_to_fill_the_gpu(device, monkeypatch):
    monkeypatch.setattr(device.hardware, "multiprocessors", 100)
    leave_room(device, monkeypatch, 80 * 10**9)
    plan = make_plan(random_points(400), Settings(strategy="ruin"))
    sizes = []
    for free in (10**9, 100 * 10**9):
        monkeypatch.setattr(
            "gpu_hdpso.backends.cuda.backend.free_host_bytes", lambda free=free: free
        )
        chosen = Selection(Execution("cuda"), plan, instances_per_run=1.0)
        sizes.append(chosen.batch_size)
    assert sizes[0] < chosen.backend.resident_runs(plan) <= sizes[1]


def test_a_named_backend_never_falls_back(device, monkeypatch):
    monkeypatch.setattr(device.hardware, "launch_error", 700)
    with pytest.raises(BackendUnavailable, match="GPU 0 failed"):
        solve("eil51", backend="cuda")


TINY = {"strategy": "edge", "particles": 2, "iterations": 2}


def test_a_cold_cache_counts_against_the_gpu_and_python_says_when_it_compiles(
    device, monkeypatch, caplog, tmp_path
):
    from gpu_hdpso.backends.cuda import device as cuda
    from gpu_hdpso.backends.cuda import launch

    marker = launch._marker  # only the markers move, so that nothing is really compiled again
    monkeypatch.setattr(launch, "_marker", lambda *given: tmp_path / marker(*given).name)
    monkeypatch.setattr(cuda, "_compiled", {})
    assert selection(load("eil51"), runs=60).backend.name == "native"  # 3 s on the CPU
    assert "would not repay compiling" in caplog.text
    caplog.set_level(logging.WARNING, "gpu_hdpso")
    assert selection(load("eil51")).backend.name == "cuda"
    assert "Compiling the CUDA kernels" in caplog.text
    assert selection(load("eil51"), runs=60).backend.name == "cuda"


def test_stack_frames_count_against_memory(device, monkeypatch):
    backend = selection(load("eil51"), backend="cuda", **TINY).backend
    frame = backend.kernels["edge_list_candidates"].frame_bytes
    leave_room(device, monkeypatch, frame * 2 * 1536 + 5000)
    assert frame > 1000
    assert backend.free_bytes() == 5000


def test_a_launch_that_runs_out_of_memory_halves_the_batch_or_falls_back(device, monkeypatch):
    squares = unit_squares(4, 12)
    frames = selection(load("eil51"), backend="cuda", **TINY).backend.stack_bytes()
    expected = solve_batch(squares, backend="native", **TINY)
    monkeypatch.setattr("gpu_hdpso.backends.selection.why_not_a_gpu", lambda *_: None)
    for room, backend in ((frames + 150_000, "cuda"), (frames - 1, "native")):
        leave_room(device, monkeypatch, 2**30)
        monkeypatch.setattr(device.hardware, "stolen_memory", 2**30 - room)
        device.launches.clear()
        found = solve_batch(squares, **TINY)
        sizes = [blocks for name, _, blocks, *_ in device.launches if name == "edge_begin"]
        assert sizes[0] == 4 > sizes[-1]
        assert found[0].backend == backend
        assert (found.tours == expected.tours).all()


def test_a_solve_gives_its_memory_back_and_leaves_the_users_pool_alone(device):
    backend = CudaBackend()
    backend.cupy.empty(1000)
    kept = backend.cupy.get_default_memory_pool().free_bytes()
    gc.collect()
    before = dict(device.allocations)
    driver = Driver(Execution("cuda"))  # which outlives its call, as in a sweep
    driver.solve(groups_of([load("burma14")], [0], [Settings(iterations=2)]))
    assert device.allocations == before
    assert backend.cupy.get_default_memory_pool().free_bytes() == kept > 0


def test_the_next_batch_is_planned_while_launches_are_queued(device, monkeypatch):
    squares = unit_squares(5, 12)
    queued = []
    work_ahead = Pipeline.work_ahead
    monkeypatch.setattr(CudaBackend, "useful_runs", lambda *_: 2)
    monkeypatch.setattr(device, "downloads", device.launches)  # one list keeps their order
    monkeypatch.setattr(
        Pipeline,
        "work_ahead",
        lambda self: (queued.append(device.launches[-40:]), work_ahead(self)),
    )
    found = solve_batch(squares, backend="cuda", strategy="edge", particles=2)
    assert len(queued) == 3
    assert not any(isinstance(event, int) for own in queued for event in own)
    expected = solve_batch(squares, backend="native", strategy="edge", particles=2)
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours.tour, ours.history.tolist()) == (theirs.tour, theirs.history.tolist())


def test_with_no_gpu_and_no_cupy_nothing_is_said_of_cuda():
    code = """
import ctypes, importlib.util
find, load = importlib.util.find_spec, ctypes.CDLL.__init__
importlib.util.find_spec = lambda name, *more: None if name == "cupy" else find(name, *more)
ctypes.CDLL.__init__ = lambda self, name, *more, **keys: load(self, name and name.replace("libcuda", "libnone"), *more, **keys)
from gpu_hdpso.cli.main import main
main(["--instance", "eil51", "--strategy", "nearest"])
main(["--instance", "eil51", "--strategy", "nearest", "--runs", "500", "--target", "2000"])
"""
    done = run_python("-c", code)
    assert done.returncode == 0
    assert "cuda" not in done.stderr


def test_what_the_users_pool_has_cached_counts_as_free(device, monkeypatch):
    backend = CudaBackend()
    monkeypatch.setattr(backend.cupy.cuda.runtime, "memGetInfo", lambda: (2**30, 2**31))
    pool = backend.cupy.get_default_memory_pool()
    pool.free_all_blocks()
    before = backend.free_bytes()
    pool.malloc(2**22)
    assert backend.free_bytes() == before + pool.free_bytes() > before
