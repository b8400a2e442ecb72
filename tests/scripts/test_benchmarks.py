"""Every benchmark runs where --backend says."""

import sys
from importlib import import_module

import measuring
import pytest
from helpers import ROOT

from gpu_hdpso import BackendUnavailable
from gpu_hdpso.backends import selection

BENCHMARKS = sorted(path.stem for path in (ROOT / "scripts").glob("bench_*.py"))


class Solved(Exception):
    """Ends a benchmark at its first solve."""


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setitem(measuring.WHERE, "backend", "native")

    def run_benchmark(name, *words):
        monkeypatch.setattr(sys, "argv", [name, *words])
        import_module(name).main()

    return run_benchmark


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_backend_that_cannot_run_is_never_replaced(name, run, monkeypatch, capsys):
    def unavailable(backend, _):
        raise BackendUnavailable(f"no {backend}")

    monkeypatch.setattr(selection, "open_backend", unavailable)
    with pytest.raises(SystemExit, match="3"):
        run(name, "--backend", "cuda")
    assert "no cuda" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "bench_batch threads",
        "bench_shapes",
        "bench_files sweeps",
        "bench_edge small",
        "bench_certificates bounds",
    ],
)
def test_what_is_measured_runs_on_it(words, run, monkeypatch):
    def solved(backend, _):
        raise Solved(backend)

    monkeypatch.setattr(measuring, "warm_up", lambda _: None)
    monkeypatch.setattr(selection, "open_backend", solved)
    with pytest.raises(Solved, match="numpy"):
        run(*words.split(), "--backend", "numpy")
