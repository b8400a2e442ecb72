import json

import numpy as np
import pytest
from gpu_projection import Case, project
from helpers import run_python
from projection.cards import RTX_4090, Shape, Spills, launch_cycles
from projection.sampling import Sampling
from simulated_device.ptx.kernel import BLOCK_COST
from workloads import Workload

pytestmark = pytest.mark.usefixtures("cuda_toolchain")

UNTUNED_INSTRUCTIONS = 102_564  # an iteration, over the first 20 on eil51, at 0ad5ebe


@pytest.mark.slow
def test_the_fused_kernel_stays_a_quarter_under_its_untuned_count():
    found = project(Case(Workload("", "eil51", {"iterations": 20}), Sampling()))
    assert 0 < found.instructions.total() / found.iterations < 0.75 * UNTUNED_INSTRUCTIONS
    assert any(line.startswith("swarm/nearest.cuh:") for line in found.instructions)


@pytest.mark.slow
def test_sampling_comes_close_to_running_everything():
    workload = Workload("", 120, {"strategy": "edge", "particles": 16})
    whole, sampled = (project(Case(workload, s)) for s in (Sampling(), Sampling(1.3, 8)))
    assert sampled.instructions.total() == pytest.approx(whole.instructions.total(), rel=0.2)
    assert np.allclose(sampled.device_seconds, whole.device_seconds, rtol=0.3)


@pytest.mark.slow
def test_the_script_prints_json_with_no_cupy():
    code = """
import sys; sys.modules["cupy"] = None; sys.path.insert(0, "scripts")
import gpu_projection
gpu_projection.CASES["swarm-eil51"].workload.settings["iterations"] = 5
gpu_projection.main()
"""
    done = run_python("-c", code, "swarm-eil51", "--json")
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)["swarm-eil51"]
    assert list(figures) == ["warp_instructions", "active_lanes", "cores", "seconds"]
    assert 1 < figures["active_lanes"] <= 32


def test_a_spilled_register_costs_a_store_and_a_load_from_the_cache():
    sample = np.zeros(1, BLOCK_COST)
    sample["instructions"] = 1000
    sample["cycles"] = 100_000
    plain, spilling = (
        launch_cycles(RTX_4090, Shape(1, 32, 0, 64, 0, Spills(share, share)), sample)
        for share in (0, 0.1)
    )
    assert spilling - plain == pytest.approx(100 * 33 + 100 * 3.23 * 1.5, rel=0.01)
