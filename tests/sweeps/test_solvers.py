"""A user's own solver in a sweep."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import run_python

from gpu_hdpso import InputError, Instance, load, report, sweep

MODULE = "def backwards(instance, seed):\n    return range(instance.cities)[::-1]\n"


def shuffled(instance, seed):
    return np.random.default_rng(seed).permutation(instance.cities)


def stored(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_its_runs_are_measured_stored_resumed_and_compared(tmp_path, caplog):
    caplog.set_level("INFO", "gpu_hdpso")
    path = tmp_path / "runs.jsonl"
    calls = []
    solvers = {"mine": lambda instance, seed: calls.append(seed) or shuffled(instance, seed)}
    options = {"solvers": solvers, "strategy": ["ant", "nearest"], "iterations": 20}
    sweep("burma14", path, runs=4, **options)
    done = sweep("burma14", path, runs=8, **options)
    assert (done.done, done.total, done.resumed, done.failed) == (24, 24, 12, 0)
    assert (
        "Runs to make: 12 (instances: 1, settings: 3, seeds: 8); already there: 12." in caplog.text
    )
    own = [run for run in stored(path) if run["strategy"] == "mine"]
    assert calls == [run["seed"] for run in own] == list(range(8))
    assert all(run["length"] == load("burma14").tour_length(run["tour"]) for run in own)
    findings = report(path)
    assert {c.shorter for c in findings.comparisons if "mine" in (c.a, c.b)} == {
        "ant iterations=20",
        "nearest iterations=20",
    }
    assert math.isnan(next(e for e in findings.efforts if e.setting == "mine").median_iterations)
    assert "The methods of gpu_hdpso share: iterations=20." in findings.render("html")


def test_the_time_limit_goes_to_a_solver_that_takes_it(tmp_path, caplog):
    limits = []

    def timed(instance, seed, time_limit=None):
        return limits.append(time_limit) or shuffled(instance, seed)

    done = sweep(
        "burma14",
        tmp_path / "a",
        solvers={"timed": timed, "free": shuffled},
        time_limit=[1, 2],
        runs=1,
    )
    assert limits == [1, 2]
    assert done.total == 3
    assert "free has no time_limit" in caplog.text
    assert {run["strategy"] for run in stored(tmp_path / "a")} == {"timed", "free"}
    sweep("burma14", tmp_path / "a", time_limit=1, iterations=2, runs=1)
    (flag,) = report(tmp_path / "a").flags  # a solver is no other backend
    assert "made from Python stand beside those of compiled kernels" in flag


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(3), "SystemExit"),
        (lambda: None, "it returned 'None'"),
        (lambda: [0, 1, 2, 2], "each row number from 0 to 3 once"),
        (lambda: [0, 1, 2.5, 3], "each row number"),
        (lambda: ([0, 1, 2, 3], 4.0), "it returned"),
        (lambda: [1, 2, 3, 0], "begins at 2, and not at the start"),
        (lambda: [0, 1, 3, 2], "but the fixed edge from"),
    ],
)
def test_a_failed_run_is_named_and_tried_again(tmp_path, caplog, fault, cause):
    square = Instance.from_coordinates(
        [(0, 0), (0, 1), (1, 1), (1, 0)], name="square", fixed_edges=[(1, 2)]
    )
    options = {"runs": 3, "open": True, "start": 0}
    flaky = {"mine": lambda _, seed: fault() if seed == 1 else range(4)}
    done = sweep(square, tmp_path / "a", solvers=flaky, **options)
    assert (done.done, done.failed) == (2, 1)
    assert "mine failed on square with seed 1: " in caplog.text
    assert cause in caplog.text
    done = sweep(square, tmp_path / "a", solvers={"mine": lambda *_: range(4)}, **options)
    assert (done.done, done.resumed) == (3, 2)
    assert stored(tmp_path / "a")[-1]["length"] == 3


@pytest.mark.parametrize(
    ("solvers", "message"),
    [
        ({"edge": shuffled}, "none of our methods"),
        ({"a": lambda instance: 0}, r"must take \(instance, seed\)"),
        ({"a": 3}, "not a function"),
        (shuffled, "must be a dict"),
        (["json"], "module:function"),
        (["json:nothing"], "cannot be loaded"),
    ],
)
def test_a_bad_solver_is_refused_before_any_run(tmp_path, solvers, message):
    with pytest.raises(InputError, match=message):
        sweep("burma14", tmp_path / "a", solvers=solvers)
    assert not (tmp_path / "a").exists()


def test_toml_and_flags_name_one_and_a_results_file_imports_nothing(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("study").mkdir()
    Path("study/entrant.py").write_text(MODULE + "def broken(instance, seed): pass")
    Path("study/a.toml").write_text(
        'instance = "burma14"\noutput = "a.jsonl"\n[solvers]\nmine = "entrant:backwards"'
    )
    assert cli("sweep", "study/a.toml")[0] == 0
    assert cli("sweep", "study/a.toml", "--solver", "entrant:backwards")[0] == 0
    status, output, _ = cli("sweep", "study/a.toml", "--solver", "bad=entrant:broken")
    assert status == 1
    assert "10 failed" in output
    del sys.modules["entrant"]
    assert [row.setting for row in report("study/a.jsonl").summaries] == [
        "mine",
        "entrant:backwards",
    ]
    sweep("burma14", "study/a.jsonl", runs=1, iterations=1)
    assert "entrant" not in sys.modules


@pytest.mark.slow
def test_workers_run_a_solver_whose_module_they_lack(tmp_path, monkeypatch, caplog):
    from distributed import Client

    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        (tmp_path / "only_here.py").write_text(MODULE)
        monkeypatch.syspath_prepend(tmp_path)
        solvers = {"file": "only_here:backwards", "flaky": lambda _, seed: range(14 + seed % 2)}
        done = sweep("burma14", tmp_path / "a", solvers=solvers, runs=4, client=client)
    assert (done.done, done.failed) == (
        6,
        2,
    )
    assert "flaky failed on burma14 with seed 3" in caplog.text


def test_a_name_that_promises_another_format_is_warned_of(tmp_path, caplog):
    for name in ("runs.jsonl", "all.npz"):
        sweep("burma14", tmp_path / name, runs=1, iterations=1)
    assert len(caplog.records) == 1
    assert "all.npz will hold JSON Lines" in caplog.text


@pytest.mark.slow
def test_the_example_ends_in_a_report(tmp_path):
    done = run_python(Path(__file__).parents[2] / "examples/compare_solvers.py", root=tmp_path)
    assert done.returncode == 0
    assert len(stored(tmp_path / "comparison.jsonl")) == 50
    assert "ring swarm" in done.stdout
    assert "networkx annealing" in (tmp_path / "comparison.html").read_text()
