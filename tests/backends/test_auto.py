"""Where `auto` runs a search, and how much of a GPU it takes."""

import logging

import pytest
from helpers import random_points, run_python

from gpu_hdpso import BackendUnavailable, InputError, load, solve, sweep
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.backends.workload import why_not_a_gpu
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies import make_plan

MANY = 10_000


@pytest.fixture
def device(gpu, simulated_gpu, caplog):
    if simulated_gpu is None:
        pytest.skip("changes the simulated device")
    caplog.set_level(logging.INFO, "gpu_hdpso")
    return simulated_gpu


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
    pool = CudaBackend().cupy.get_default_memory_pool()
    pool.free_all_blocks()
    monkeypatch.setattr(device.hardware, "memory", pool.total_bytes() + megabytes * 10**6)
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
