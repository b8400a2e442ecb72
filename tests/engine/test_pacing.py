"""The driver's steps, on a made-up clock."""

import pytest
from helpers import use_clock

from gpu_hdpso import solve
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.methods.swarm.native import NativeSwarm


@pytest.fixture
def launches(monkeypatch):
    """The seconds of each launch, where an iteration takes 10 ms and nothing else takes any."""
    seconds = []
    run_kernels = NativeSwarm.run_kernels

    def slow(search, steps, limit):
        seconds.append(steps * 0.01)
        run_kernels(search, steps, limit)

    monkeypatch.setattr(NativeSwarm, "run_kernels", slow)
    monkeypatch.setattr(NativeBackend, "step_seconds", CudaBackend.step_seconds)
    use_clock(lambda: sum(seconds), monkeypatch.setattr)
    return seconds


def test_launches_grow_but_stay_well_under_a_watchdog(launches):
    solve("burma14", backend="native")
    assert 0.2 < max(launches) <= 0.25


def test_a_time_limit_is_met_to_within_half_an_iteration(launches):
    solve("burma14", backend="native", time_limit=3)
    assert sum(launches) == pytest.approx(3, abs=0.005)
