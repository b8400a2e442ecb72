"""Where `auto` runs a search, and how much of a GPU it takes."""

import gc
import logging

import pytest
from generated import unit_squares
from helpers import random_points, run_python

from gpu_hdpso import BackendUnavailable, InputError, load, solve, solve_batch, sweep
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.backends.workload import why_not_a_gpu
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.engine.pipeline import Pipeline
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies import make_plan

MANY = 10_000


@pytest.fixture
def device(gpu, simulated_gpu, caplog):
    if simulated_gpu is None:
        pytest.skip("changes the simulated device")
    caplog.set_level(logging.INFO, "gpu_hdpso")
    return simulated_gpu


def leave_room(device, monkeypatch, size):
    gc.collect()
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
    found = why_not_a_gpu(make_plan(load("eil51"), Settings(**settings), runs), runs, threads)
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
    assert done.returncode == 0 and "native backend. Not cuda: a GPU is projected" in done.stderr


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
    assert "Not cuda: one swarm of 10 particles on 1,000 cities needs" in caplog.text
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
    assert "Using the native backend. Not cuda: one swarm" in caplog.text


@pytest.mark.parametrize("kind", [CudaBackend, NativeBackend])
def test_searches_that_share_memory_divide_it(device, monkeypatch, kind):
    monkeypatch.setattr(kind, "free_bytes", lambda _: 2_000_000)
    alone, shared = (selection(load("eil51"), backend=kind.name, sharers=n) for n in (1, 4))
    assert alone.batch_size // 4 - 1 <= shared.batch_size <= alone.batch_size // 4


def test_a_watchdog_keeps_auto_off_a_long_tour_and_warns_who_insists(device, monkeypatch, caplog):
    monkeypatch.setattr("gpu_hdpso.backends.cuda.searches.WATCHDOG_SWARM_CITIES", 50)
    assert selection(load("eil51")).backend.name == "cuda"
    monkeypatch.setattr(device.hardware, "has_watchdog", True)
    assert selection(load("burma14")).backend.name == "cuda"
    assert selection(load("eil51")).backend.name == "native"
    assert selection(load("eil51"), backend="cuda").backend.name == "cuda"
    assert "This may fail: GPU 0 has a watchdog" in caplog.records[-1].getMessage()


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
    assert frame > 1000 and backend.free_bytes() == 5000


def test_a_launch_that_runs_out_of_memory_halves_the_batch_or_falls_back(device, monkeypatch):
    squares, frames = (
        unit_squares(4, 12),
        selection(load("eil51"), backend="cuda", **TINY).backend.stack_bytes(),
    )
    expected = solve_batch(squares, backend="native", **TINY)
    monkeypatch.setattr("gpu_hdpso.backends.selection.why_not_a_gpu", lambda *_: None)
    for room, backend in ((frames + 150_000, "cuda"), (frames - 1, "native")):
        leave_room(device, monkeypatch, 2**30)
        monkeypatch.setattr(device.hardware, "stolen_memory", 2**30 - room)
        device.launches.clear()
        found = solve_batch(squares, **TINY)
        sizes = [blocks for name, _, blocks, *_ in device.launches if name == "edge_begin"]
        assert sizes[0] == 4 > sizes[-1] and found[0].backend == backend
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
    squares, queued, work_ahead = unit_squares(5, 12), [], Pipeline.work_ahead
    monkeypatch.setattr(CudaBackend, "useful_runs", lambda *_: 2)
    monkeypatch.setattr(device, "downloads", device.launches)  # one list keeps their order
    monkeypatch.setattr(
        Pipeline,
        "work_ahead",
        lambda self: (queued.append(device.launches[-40:]), work_ahead(self)),
    )
    found = solve_batch(squares, backend="cuda", strategy="edge", particles=2)
    assert len(queued) == 3 and not any(isinstance(event, int) for own in queued for event in own)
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
    assert done.returncode == 0 and "cuda" not in done.stderr


def test_what_the_users_pool_has_cached_counts_as_free(device, monkeypatch):
    backend = CudaBackend()
    monkeypatch.setattr(backend.cupy.cuda.runtime, "memGetInfo", lambda: (2**30, 2**31))
    pool = backend.cupy.get_default_memory_pool()
    pool.free_all_blocks()
    before = backend.free_bytes()
    pool.malloc(2**22)
    assert backend.free_bytes() == before + pool.free_bytes() > before
