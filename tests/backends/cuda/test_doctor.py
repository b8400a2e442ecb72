"""`doctor` reaches all of the kernels' code, and fails when it is wrong."""

import re
from dataclasses import replace

import pytest
from helpers import ROOT, copy_of_checkout, edit_kernel, run_simulated

from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.diagnosis.full_card import full_card_cases, plan_for

# The compiler gives a few lines only to code that cannot run, such as the rest of an unrolled loop.
MOST_IDLE_LINES = 8
ONLY_CUDA = """
from gpu_hdpso.cli import doctor
from gpu_hdpso.diagnosis import checks
cases = [case for case in doctor.small_cases() if case.name in {names!r}]
doctor.BACKENDS, doctor.small_cases, checks.full_card_cases = ["cuda"], lambda: cases, lambda _: []
doctor.agreement.particle_iterations_per_second = lambda *_, **__: 0
sys.exit(doctor.run([]))
"""


@pytest.mark.slow
def test_its_cases_launch_every_kernel_and_run_every_line(cuda_toolchain):
    code = """
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.device import launch_counts
from gpu_hdpso.diagnosis import agreement, cases, checks
agreement.operator_difference(CudaBackend())
with checks.short_launches():
    for case in cases.small_cases():
        case.run(backend="cuda")
assert not (idle := checks.unlaunched_kernels(+launch_counts())), f"doctor needs a case for {idle}"
lines = device.executed_lines()
assert len(lines) > 2000
print(*(line for line, has_run in lines.items() if not has_run))
"""
    done = run_simulated("-c", code, checks_races=False)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.split()) <= MOST_IDLE_LINES, f"doctor needs a case for {done.stdout}"


def test_no_kernel_is_declared_where_doctor_would_overlook_it():
    for path in (ROOT / "kernels").rglob("*.*"):
        code = re.sub(r"//.*", "", path.read_text())
        assert "__global__" not in code or path.name == "platform.cuh", path


@pytest.mark.slow
def test_it_passes_on_the_cpu_backends(cli, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.cli.doctor.BACKENDS", ["native", "numpy"])
    status, output, notes = cli("doctor")
    assert status == 0
    assert output.count("speed:") == 2
    assert "edge, eil51: identical to numpy" in output
    assert all(line.startswith("Compiling") for line in notes.splitlines())


@pytest.mark.slow
def test_it_names_a_wrong_kernel_and_a_new_one_that_has_no_case(cuda_toolchain, tmp_path):
    root = copy_of_checkout(tmp_path)
    edit_kernel(root, "swarm.cu", "(u32)run.status[ITERATIONS_DONE] + 1", "2")
    (root / "kernels/new.cu").write_text("KERNEL brand_new() {}\n")
    done = run_simulated("-c", ONLY_CUDA.format(names=["none, eil51"]), root=root)
    assert done.returncode == 1
    assert "none, eil51: MISMATCH: seed 0" in done.stdout
    [idle] = re.findall("every kernel: FAILED: no case launches (.*)", done.stdout)
    assert "brand_new" in idle
    assert "swarm_fused for Formula" in idle
    assert "swarm_fused for NarrowTable" not in idle
    assert "batched" not in idle


@pytest.mark.slow
def test_it_finds_a_kernel_that_is_wrong_only_after_a_pause(cuda_toolchain, tmp_path):
    root = copy_of_checkout(tmp_path)
    edit_kernel(
        root,
        "ruin/chain.cuh",
        "slice.save<ChainState>(*this);",
        "stream.next(); slice.save<ChainState>(*this);",
    )
    done = run_simulated("-c", ONLY_CUDA.format(names=["ruin, eil51"]), root=root)
    assert "ruin, eil51: MISMATCH: only when kernels pause" in done.stdout
    assert "would fill it" not in done.stderr


@pytest.mark.slow
def test_with_no_compiler_it_says_which_case_it_cannot_check(cuda_toolchain):
    code = "os.environ['CXX'] = 'no-such-compiler'" + ONLY_CUDA.format(names=["an own mutation"])
    assert "an own mutation: not checked, since" in run_simulated("-c", code).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "hardware",
    [{"launch_error": 700}, {"load_error": 200}, {"has_nvrtc": False}, {"architecture": 30}],
    ids=str,
)
def test_once_a_device_is_found_any_failure_fails_it(cuda_toolchain, hardware):
    code = "from gpu_hdpso.cli import doctor; doctor.BACKENDS = ['cuda']; sys.exit(doctor.run([]))"
    done = run_simulated("-c", code, **hardware)
    assert done.returncode == 1
    assert "FAILED" in done.stdout
    assert "agree" not in done.stdout


@pytest.mark.slow
def test_it_passes_with_no_device_and_fails_when_a_kernel_does_not_compile(cuda_toolchain):
    code = """
from gpu_hdpso.backends.binding import variants
from gpu_hdpso.cli import doctor
doctor.BACKENDS, variants.program_source = ["cuda"], lambda _: "#define KERNEL\\nnonsense"
sys.exit(doctor.run([]))
"""
    assert run_simulated("-c", code, devices=0).returncode == 0
    done = run_simulated("-c", code)
    assert done.returncode == 1
    assert "do not compile" in done.stdout


@pytest.mark.slow
def test_it_reaches_opt_in_shared_memory_on_a_card_with_only_64_kb(cuda_toolchain):
    code = """
from gpu_hdpso.diagnosis.cases import small_cases
[case] = (case for case in small_cases() if "opt-in" in case.name)
case.run(backend="cuda")
assert device.launches[-1][4] > 48 << 10
"""
    done = run_simulated("-c", code, opt_in_shared=64 << 10)
    assert done.returncode == 0, done.stderr


def test_the_full_card_gets_all_the_blocks_that_it_can_hold(device):
    backend = CudaBackend()
    *batches, _ = full_card_cases(backend)
    for case, name in zip(
        batches, ("swarm_fused", "swarm_move", "edge_polish", "ruin_move"), strict=True
    ):
        backend.prepare([plan_for(case.instance, case.settings)])
        device.launches.clear()
        replace(case, settings=case.settings | {"iterations": 1}).run(backend="cuda")
        _, _, blocks, threads, shared = max(one for one in device.launches if one[0] == name)
        assert blocks >= backend.resident_blocks(name, threads, shared), name
