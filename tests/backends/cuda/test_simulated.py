"""The cuda backend against a device's limits and faults, each in a fresh process."""

import json

import pytest
from helpers import copy_of_checkout, run_simulated

from gpu_hdpso import solve, solve_many
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.cuda.device import VARIANTS

pytestmark = pytest.mark.usefixtures("cuda_toolchain")

EIL51 = ("--instance", "eil51", "--backend", "cuda", "--json")
# Launches are paced by the clock. This is over ten times what a T4 is projected to take on eil51.
ITERATION_SECONDS = 0.002
# Launches every kernel of every variant, and prints the names of those that ran.
EVERY_KERNEL = """
import numpy as np, gpu_hdpso.search.edge_plan
from gpu_hdpso.search.strategies import edge, paper
from gpu_hdpso import Instance, solve_batch, solve_many
from gpu_hdpso.backends.selection import Execution, open_backend
from gpu_hdpso.diagnosis.agreement import first_difference, operator_difference
paper.PaperMethod.table_cities = edge.Edge.table_cities = 260
gpu_hdpso.search.edge_plan.REGION_CITIES = 100
random = np.random.default_rng(0)
small, medium, large = (Instance.from_coordinates(random.random((n, 2))) for n in (20, 258, 262))
cases = [("eil51", dict(strategy=s, particles=45)) for s in ("none", "reversion", "ant", "nearest")]
cases += [(i, dict(particles=p, open=True)) for i, p in ((small, 1500), (medium, 3), (large, 3))]
cases += [(Instance.from_matrix(random.random((20, 20))), dict(strategy="edge", particles=4, start=1, end=2))]
cases += [(large, dict(strategy="edge", particles=3, open=True))]
cases += [(large, dict(strategy="edge", particles=1, iterations=3))]
cases += [("burma14", dict(strategy="edge", particles=2, iterations=20))]
windows = [(0, 99), *((n % 5, n % 5 + 2) for n in range(19))]
for rules in (dict(routes=3), dict(after={5: [9]}), dict(windows=windows, demand=1, capacity=6)):
    cases += [(small, dict(particles=2, iterations=2, **rules))]
for instance, settings in cases:
    settings = {"iterations": 4} | settings
    expected = solve_many(instance, [0, 1], backend="numpy", **settings)
    found = solve_many(instance, [0, 1], backend="cuda", **settings)
    assert not first_difference(found, expected), settings
mixed = [Instance.from_coordinates(random.random((n, 2))) for n in (20, 31, 20, 17)]
for strategy, particles in (("ant", 5), ("nearest", 1500), ("edge", 4)):
    settings = dict(strategy=strategy, particles=particles, iterations=4)
    found, expected = (solve_batch(mixed, backend=name, **settings) for name in ("cuda", "numpy"))
    assert not first_difference(found, expected), settings
assert not operator_difference(open_backend("cuda", Execution()))
print(*{launch[0] for launch in device.launches})
"""


def launches_and_result(options, **hardware):
    code = f"""
import gpu_hdpso, helpers
from gpu_hdpso.backends.cuda.searches import CudaSwarm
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
    trace, statuses, best_tour = 1000 * 16, len(launches) * 32, 51 * 4
    assert sum(downloads) <= trace + statuses + best_tour


@pytest.mark.slow
def test_every_kernel_has_no_race_and_no_stray_access():
    done = run_simulated("-c", EVERY_KERNEL)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == {
        name for program in VARIANTS for name in declarations(program).kernels
    }


def damaged_copy(folder, old, new):
    source = (copy_of_checkout(folder) / "kernels/swarm.cu").read_text()
    assert source.count(old) == 1
    (folder / "kernels/swarm.cu").write_text(source.replace(old, new))
    return folder


@pytest.mark.slow
def test_doctor_reports_the_mismatch_that_a_wrong_kernel_causes(tmp_path):
    root = damaged_copy(tmp_path, "[ITERATIONS_DONE] + 1", "[ITERATIONS_DONE] + 2")
    code = """
from gpu_hdpso.cli import doctor
cases = list(doctor.agreement.cases())[:1]
doctor.BACKENDS, doctor.agreement.cases = ["cuda"], lambda: cases
doctor.agreement.particle_iterations_per_second = lambda *_, **__: 0
sys.exit(doctor.run([]))
"""
    done = run_simulated("-c", code, root=root)
    assert done.returncode == 1 and "none, eil51: MISMATCH: seed 0" in done.stdout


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
def test_edge_launches_no_more_warps_than_the_device_holds_and_stops_between_waves():
    code = """
import gpu_hdpso, numpy as np
from helpers import started
import gpu_hdpso.backends.cuda.searches as searches
searches.PROPOSED_CITIES_PER_WARP = 51
search = started("cuda", gpu_hdpso.load("eil51"), strategy="edge", particles=30)
calls = 0
while search.status[0, 1] < 3:
    search.advance(1, 0.0)
    calls += 1
waves = [blocks for name, _, blocks, *_ in device.launches if name == "edge_propose"]
registers = search.backend.kernels["edge_propose"].raw.num_regs
tasks = ("edge_list_candidates", "edge_propose", "edge_settle")
assert calls == sum(launch[0] in tasks for launch in device.launches)
assert len(waves) > sum(launch[0] == "edge_conclude" for launch in device.launches)
assert max(waves) == 2 * (16384 // (256 * -(-registers // 8))) < 30
native = gpu_hdpso.solve("eil51", strategy="edge", particles=30, iterations=3, backend="native")
assert search.status[0, 0] == native.length
"""
    done = run_simulated("-c", code, registers_per_block=16384)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_doctor_passes_on_every_backend(gpu, cli):
    status, output, _ = cli("doctor")
    assert status == 0 and output.count("speed:") == 3
    assert output.count("edge, eil51: identical") == 2
