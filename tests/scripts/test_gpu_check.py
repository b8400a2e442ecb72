"""The one command for a GPU. `.ci/run` runs it whole on the simulated device."""

import json
import os
import subprocess
import sys
from time import perf_counter

import gpu_check
import psutil
import pytest
from gpu_stages import doctor, profile, sanitizer
from gpu_stages import tests as tests_stage
from gpu_stages.machine import Machine
from gpu_stages.processes import Finished, Runner
from gpu_stages.report import Outcome, Report
from helpers import ROOT, copy_of_checkout, edit_kernel, run_python, wait_for
from projection import recorded
from workloads import WORKLOADS

# Two launches in the form of `ncu --csv --page raw`. The figures are made up.
NCU_OUTPUT = """==PROF== Connected to process 7 (python)
{"ran": "batch-100"}
"ID","Kernel Name","gpu__time_duration.sum","launch__registers_per_thread",\
"sm__warps_active.avg.pct_of_peak_sustained_active","sm__maximum_warps_per_active_cycle_pct",\
"smsp__average_warps_issue_stalled_wait_per_issue_active.ratio",\
"smsp__average_warps_issue_stalled_selected_per_issue_active.ratio",\
"smsp__average_warps_issue_stalled_long_scoreboard_per_issue_active.ratio"
"","","ns","register/thread","%","%","inst","inst","inst"
"0","edge_open","4,000","32","2.5","50","1.0","1.00","1.0"
"1","edge_follow","1,234,000","168","17.25","n/a","1.5","1.00","4.5"
"""
INVALID_WRITE = """========= COMPUTE-SANITIZER
========= Invalid __global__ write of size 4 bytes
=========     at swarm_move+0x70
========= ERROR SUMMARY: 3 errors
"""


def check(folder, *words, root=ROOT, **environment):
    script = root / "scripts/gpu_check.py"
    done = run_python(script, "--output", folder, *words, root=root, PYTHONPATH="", **environment)
    return done, json.loads((folder / "report.json").read_text())


@pytest.fixture
def runner(tmp_path):
    return Runner(tmp_path / "log.txt", is_simulated=False, deadline=perf_counter() + 300)


@pytest.fixture
def fake_tool(tmp_path, monkeypatch):
    def install(name, output, then="exit 0"):
        (tmp_path / name).write_text(f"#!/bin/sh\ncat <<'END'\n{output}\nEND\n{then}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return install


def test_with_no_gpu_it_exits_3_and_says_why(tmp_path):
    done, report = check(tmp_path, CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 3
    assert report["unavailable"] in done.stderr
    assert (report["passed"], report["stages"]) == (False, {})


@pytest.mark.slow
def test_a_broken_kernel_fails_its_stage_and_the_next_still_runs(cuda_toolchain, tmp_path):
    root = copy_of_checkout(tmp_path, "scripts", "tests/simulated_device")
    edit_kernel(root, "swarm.cu", "(u32)run.status[ITERATIONS_DONE] + 1", "2")
    words = ("--simulated", "--stage", "speed", "--stage", "main")
    done, report = check(tmp_path / "out", *words, root=root)
    assert (done.returncode, report["passed"]) == (1, False)
    main, speed = report["stages"].values()
    assert "not numpy's" in main["summary"]
    assert speed["summary"].startswith("swarm-eil51 has other tours than on native")

    assert [figure["name"] for figure in speed["figures"]] == list(WORKLOADS)
    for figure in speed["figures"]:
        assert (
            0
            < figure["longest_launch_seconds"]
            <= figure["kernel_seconds"]
            < figure["cuda_seconds"]
        )
        assert figure["auto"]["backend"] == "native"
        assert not figure["model"]["is_for_these_kernels"]
    assert all(
        figure["simulated"] for figure in (report, main, *main["figures"], *speed["figures"])
    )
    page = (tmp_path / "out/report.md").read_text()
    assert "## speed (simulated)" in page
    assert "Shows (simulated)" in done.stdout
    assert str(tmp_path) not in page


def test_each_result_is_written_as_it_ends_and_a_stage_gets_what_others_leave(
    tmp_path, runner, monkeypatch
):
    report = Report(tmp_path, False, ["a", "b", "c"], Machine({}, None))
    seen = []

    def looking(runner):
        seen.append(
            (
                round(runner.deadline - perf_counter(), -1),
                json.loads((tmp_path / "report.json").read_text()),
            )
        )
        return Outcome("skipped", "no tool")

    def crashing(_):
        raise KeyError("x")

    stages = {"a": (looking, 1), "b": (crashing, 3), "c": (looking, 1)}
    monkeypatch.setattr(gpu_check, "STAGES", {k: gpu_check.Stage(*v) for k, v in stages.items()})
    report.write()
    gpu_check.run_stages(list(stages), runner, report)
    (first_seconds, _), (last_seconds, midway) = seen
    assert (first_seconds, last_seconds) == (60, 300)
    assert [one["status"] for one in midway["stages"].values()] == ["skipped", "failed"]
    assert not report.has_passed


def test_a_process_that_hangs_is_stopped_with_its_children_and_keeps_its_findings(
    runner, monkeypatch
):
    code = """
import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(500)"])
print('{"child": %d}' % child.pid); print('{"cut": ', end="")
open(sys.argv[1], "w").close(); time.sleep(500)
"""
    started = runner.log_path.with_name("started")
    wait = subprocess.Popen.wait

    def once_started(process, seconds):
        wait_for(started.exists)
        return wait(process, seconds)

    monkeypatch.setattr(subprocess.Popen, "wait", once_started)
    runner.deadline = 0
    done = runner.run([sys.executable, "-c", code, str(started)])
    [finding] = done.findings
    assert "--minutes" in done.failure
    wait_for(lambda: has_ended(finding["child"]))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_doctor_that_dies_names_the_kernels_that_it_did_not_reach(runner, monkeypatch):
    check = {"name": "a", "verdict": "", "is_proved": True, "has_failed": False}
    said = json.dumps(check | {"unlaunched": ["ruin_move"]})
    for output, unlaunched in ((said, {"ruin_move"}), ("", {"ruin_move", "swarm_fused"})):
        monkeypatch.setattr(runner, "worker", lambda *_, o=output, **__: Finished(1, o, "Boom", 1))
        outcome = doctor.run(runner)
        assert outcome.status == "failed"
        assert "Boom" in outcome.summary
        assert set(outcome.unlaunched) & {"ruin_move", "swarm_fused"} == unlaunched


def test_a_skipped_test_has_not_passed_but_a_skipped_file_does_not_count(tmp_path):
    (tmp_path / "test_file.py").write_text("import pytest\npytest.importorskip('not_there')")
    (tmp_path / "test_tests.py").write_text(
        "import pytest\ndef test_good(): assert True\ndef test_bad(): assert 1 == 2\n"
        "def test_absent(): pytest.skip('no card')"
    )
    run_python("-m", "pytest", "--junitxml", "results.xml", root=tmp_path)
    passed, faults = tests_stage.read_results(tmp_path / "results.xml")
    assert passed == 1
    assert faults == [["test_bad", "failure: assert 1 == 2"], ["test_absent", "skipped: no card"]]


@pytest.mark.slow
def test_no_test_for_the_gpu_is_lost_where_optional_packages_are_missing():
    code = """
import importlib.machinery, sys, pytest
from missing_packages import is_named_by_project
present = "numpy scipy matplotlib psutil rich typing_extensions pytest xdist cupy".split()
find = importlib.machinery.PathFinder.find_spec
def find_fewer(name, *more):
    is_hidden = is_named_by_project(name) and name not in present
    return None if is_hidden else find(name, *more)
if sys.argv[1] == "fewer":
    importlib.machinery.PathFinder.find_spec = find_fewer
sys.exit(pytest.main(["-n0", "--collect-only", "-q", "-m", "gpu"]))
"""
    every = run_python("-c", code, "all", CI="")
    fewer = run_python("-c", code, "fewer", CI="")
    assert fewer.returncode == 0, fewer.stdout[-3000:]
    assert "needs openpyxl" in fewer.stdout
    expected = [line for line in every.stdout.splitlines() if "::" in line]
    found = [line for line in fewer.stdout.splitlines() if "::" in line]
    assert found == expected
    assert len(found) > 200


@pytest.mark.parametrize(
    ("output", "status", "says"),
    [
        ("========= ERROR SUMMARY: 0 errors", "passed", "find nothing"),
        (
            INVALID_WRITE,
            "failed",
            "3 found, first: Invalid __global__ write of size 4 bytes at swarm_move",
        ),
        (
            "========= RACECHECK SUMMARY: 2 hazards displayed (0 errors, 2 warnings)",
            "failed",
            "2 found",
        ),
        ("", "failed", "no summary"),
        (
            "========= Error: Device not supported.\n========= ERROR SUMMARY: 1 error",
            "skipped",
            "Device not",
        ),
    ],
)
def test_the_sanitizers_verdict(runner, fake_tool, output, status, says):
    fake_tool("compute-sanitizer", output)
    outcome = sanitizer.run(runner)
    assert outcome.status == status
    assert says in outcome.summary


def test_the_profile_shows_only_hot_kernels_and_their_worst_stalls(runner, fake_tool):
    fake_tool("ncu", NCU_OUTPUT)
    outcome = profile.run(runner)
    assert outcome.status == "passed"
    assert len(outcome.table) == 1 + len(profile.WINDOWS)
    assert outcome.table[1][1:] == [
        "edge_follow",
        "168",
        "17.2%",
        "",
        "",
        "long_scoreboard 75%, wait 25%",
    ]
    fake_tool("ncu", "==ERROR== ERR_NVGPUCTRPERM - no permission", then="exit 1")
    assert profile.run(runner).status == "skipped"
    fake_tool("ncu", "==WARNING== No kernels were profiled.")
    assert profile.run(runner).status == "failed"


@pytest.mark.parametrize("name", profile.WINDOWS)
def test_each_profiled_window_holds_the_main_kernel_of_its_work(device, name):
    device.launches.clear()
    assert list(profile.run_workload(name, is_small=True))
    skipped, count, _ = profile.WINDOWS[name]
    kernels = {launch[0] for launch in device.launches[skipped : skipped + count]}
    assert kernels & {"swarm_fused", "edge_follow", "ruin_move"}


def test_the_sanitizers_brief_cases_still_reach_the_main_kernels(device, monkeypatch):
    cases = [case for case in sanitizer.small_cases() if case.name.endswith(", eil51")]
    monkeypatch.setattr(sanitizer, "small_cases", lambda: cases)
    device.launches.clear()
    assert len(list(sanitizer.run_cases())) == len(cases) + 1
    assert {name for name, *_ in device.launches} >= {"swarm_fused", "edge_follow", "ruin_move"}


def test_the_model_has_a_prediction_for_all_work_on_the_closest_card():
    for name in WORKLOADS:
        small = recorded.prediction(name, True, 90)
        full = recorded.prediction(name, False, 90)
        assert (full["card"], full["simulated"]) == ("H100", True)
        assert 0 < small["kernel_seconds"] < full["kernel_seconds"]
    assert recorded.prediction(name, False, 61)["card"] == "T4"
