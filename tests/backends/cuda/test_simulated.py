"""The cuda backend against a device's limits and faults, each in a fresh process."""

import json

import pytest
from helpers import run_simulated

from gpu_hdpso import solve, solve_many

pytestmark = pytest.mark.usefixtures("cuda_toolchain")

EIL51 = ("--instance", "eil51", "--backend", "cuda", "--json")
# Launches are paced by the clock. This is over ten times what a T4 is projected to take on eil51.
ITERATION_SECONDS = 0.002


def launches_and_result(options, **hardware):
    code = f"""
import gpu_hdpso, helpers
from gpu_hdpso.methods.swarm.cuda import CudaSwarm
def timed(search, steps, seconds, run=CudaSwarm.run_kernels):
    device.seconds += steps * {ITERATION_SECONDS}
    run(search, steps, seconds)
CudaSwarm.run_kernels = timed
helpers.use_clock(lambda: device.seconds)
results = gpu_hdpso.solve_many(backend="cuda", **{options!r})
print(json.dumps([device.launches, device.downloads, [result.tour for result in results]]))
"""
    done = run_simulated("-c", code, **hardware)
    assert done.returncode == 0, done.stderr
    launches, downloads, tours = json.loads(done.stdout)
    assert tours == [
        result.tour for result in solve_many(backend="native", **options | {"device": None})
    ]
    return launches, downloads


def test_the_headline_command_gives_numpys_tour():
    done = run_simulated(*EIL51)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["tour"] == solve("eil51", backend="numpy").tour


@pytest.mark.slow
def test_eil51_takes_few_launches_and_its_particles_stay_on_the_device():
    launches, downloads = launches_and_result(
        {"instance": "eil51", "seeds": [0]}, checks_races=False
    )
    assert len(launches) <= 30
    assert {name for name, *_ in launches} == {"swarm_start", "swarm_choose", "swarm_fused"}
    trace = 1000 * 16
    statuses = len(launches) * 32
    best_tour = 51 * 4
    assert sum(downloads) <= trace + statuses + best_tour


@pytest.mark.slow
def test_the_device_enforces_its_limits_and_sees_the_struct_that_nvrtc_does():
    code = """
import cupy, numpy as np, pytest, gpu_hdpso
from helpers import started
for strategy, name, scalars in (("edge", "edge_begin", 0), ("nearest", "swarm_fused", 4)):
    search = started("cuda", gpu_hdpso.load("eil51"), strategy=strategy)
    job = search.job.value
    raw = search.backend.kernels[name].raw
    assert device.handles[raw.kernel.ptr].resources.parameter_bytes == job.itemsize + scalars
for blocks, threads, shared, status in ((1, 2048, 0, 1), (2**31, 32, 0, 1), (1, 32, 49153, 1), (1, 1024, 0, 701)):
    with pytest.raises(cupy.cuda.driver.CUDADriverError, match=f"error {status}$"):
        raw((blocks,), (threads,), (job, np.int32(0)), shared_mem=shared)
with pytest.raises(cupy.cuda.driver.CUDADriverError):
    raw.max_dynamic_shared_size_bytes = 200_000
with pytest.raises(MemoryError):
    cupy.empty(2**31, "u1")
"""
    done = run_simulated("-c", code, registers_per_block=16384)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("hardware", "kernel", "most_threads"),
    [
        ({}, "swarm_fused", 320),
        ({"registers_per_block": 16384}, "swarm_fused", 288),
        ({"threads_per_block": 128}, "swarm_fused", 128),
        ({"opt_in_shared": 48 << 10}, "swarm_move", 128),
    ],
)
@pytest.mark.slow
def test_a_swarm_of_over_48_kb_adapts_to_the_device(hardware, kernel, most_threads):
    options = {"instance": "eil51", "seeds": [0], "particles": 300, "iterations": 5, "device": 1}
    launches, _ = launches_and_result(options, **hardware)
    assert 0 < max(threads for name, _, _, threads, _ in launches if name == kernel) <= most_threads
    assert {device for _, device, *_ in launches} == {1}


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
@pytest.mark.slow
def test_running_out_of_memory_shrinks_the_batch(strategy):
    options = {
        "instance": "eil51",
        "seeds": list(range(20)),
        "iterations": 3,
        "strategy": strategy,
        "particles": 20,
    }
    room = {"nearest": 60_000, "edge": 900_000}[strategy]
    launches, _ = launches_and_result(
        options, stolen_memory=2**30 - room, threads_per_multiprocessor=32
    )
    assert (
        max(blocks for name, _, blocks, *_ in launches if name in ("swarm_choose", "edge_begin"))
        < 20
    )


@pytest.mark.slow
def test_a_swarm_that_cannot_fit_is_told_a_size_that_does():
    done = run_simulated(*EIL51, "--particles", 10**6, memory=10**6)
    assert done.returncode == 2
    fitting = done.stderr.split("about ")[1].split()[0].replace(",", "")
    assert (
        run_simulated(*EIL51, "--particles", fitting, "--iterations", 1, memory=10**6).returncode
        == 0
    )


@pytest.mark.slow
def test_edge_launches_no_more_warps_than_the_device_holds_and_stops_inside_a_pass():
    code = """
import gpu_hdpso, numpy as np
from helpers import started
from gpu_hdpso.backends.cuda.backend import CudaBackend
CudaBackend.launch_steps = 800
search = started("cuda", gpu_hdpso.load("eil51"), strategy="edge", particles=30)
calls = 0
while search.status[0, 1] < 3:
    search.advance(1, 0.0)
    calls += 1
grids = [blocks for name, _, blocks, *_ in device.launches if name == "edge_follow"]
registers = search.backend.kernels["edge_follow"].raw.num_regs
assert calls == len(grids) + 1 > 20  # the first only listed the candidates
assert max(grids) == 2 * (16384 // (256 * -(-registers // 8))) < 30
native = gpu_hdpso.solve("eil51", strategy="edge", particles=30, iterations=3, backend="native")
assert search.status[0, 0] == native.length
"""
    done = run_simulated("-c", code, registers_per_block=16384)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_card_that_takes_a_minimum_by_shuffles_gives_the_same_tours():
    code = """
import gpu_hdpso
for settings in ({"strategy": "edge", "particles": 9}, {"routes": 3, "iterations": 2}):
    on_gpu = gpu_hdpso.solve("eil51", backend="cuda", **settings)
    assert on_gpu.tour == gpu_hdpso.solve("eil51", backend="native", **settings).tour
"""
    done = run_simulated("-c", code, architecture=75)
    assert done.returncode == 0, done.stderr
