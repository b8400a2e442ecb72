"""Effort that can be compared: evaluations, measured times, their plots and their export."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import TESTS, random_points, use_clock

from gpu_hdpso import InputError, plot, report, solve, solve_many, sweep
from gpu_hdpso.backends.base import ITERATIONS_DONE, TRACED
from gpu_hdpso.methods.edge.native import NativeEdge
from gpu_hdpso.methods.swarm.native import NativeSwarm

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder
TEMPLATE = json.loads((TESTS / "data/results_v4.jsonl").read_text().splitlines()[0])


def stored(path="runs"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


@pytest.fixture
def study():
    """Two methods on an instance whose optimum is 100. One of them is ten times as quick."""

    def line(strategy, seed, scale, lengths):
        run = {"strategy": strategy, "seed": seed, "length": lengths[-1], "improved_to": lengths}
        run |= {"improved_at": [1, 2, 9], "improved_evaluations": [10, 100, 1000]}
        run |= {"improved_seconds": [scale * t for t in (1, 8, 9)], "seconds": scale * 10}
        return json.dumps(TEMPLATE | run | {"evaluations": 10_000, "optimum": 100}) + "\n"

    lines = [line("ant", seed, 1, [300, 110, 100]) for seed in range(3)]
    lines += [line("none", seed, 0.1, [400, 200, 150]) for seed in range(3)]
    Path("runs").write_text("".join(lines))
    return report("runs")


def values_at(line, *efforts):
    x, y = line.get_data()
    return [y[np.searchsorted(x, effort)] for effort in efforts]


def test_all_methods_converge_in_one_plot(study):
    ant, none = study.plot("c.pdf", kind="convergence").axes[0].lines
    assert values_at(ant, 30, 300, 3000) == [200, 10, 0]
    assert values_at(none, 30, 300, 3000) == [300, 100, 50]
    ant, none = study.plot(kind="convergence", against="seconds").axes[0].lines
    assert values_at(ant, 5) == [200]
    assert values_at(none, 0.85) == [100]
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")


def test_the_share_of_runs_and_targets(study):
    ant, none = study.plot(kind="targets").axes[0].lines
    assert values_at(ant, 30, 300, 3000) == pytest.approx([0, 100 * 6 / 22, 100])
    assert values_at(none, 300, 3000) == pytest.approx([100 / 22, 200 / 22])


def test_expected_effort_takes_the_measured_time_and_the_evaluations(study):
    effort = report("runs", within=10).efforts[0]
    assert (effort.expected_seconds, effort.expected_evaluations) == (8, 100)


def test_iohinspector_loads_the_export(study, cli):
    import iohinspector

    sweep("burma14", "runs", strategy="edge", runs=2)
    for _ in range(2):
        assert cli("report", "runs", "--ioh", "export")[0] == 0
    manager = iohinspector.DataManager()
    manager.add_folder("export")
    assert sorted(manager.overview["best_y"]) == [100] * 3 + [150] * 3 + [3323] * 2
    (name,) = (one.name for one in manager.algorithms if one.name.startswith("ant"))
    rows = manager.select(algorithms=[name]).load(monotonic=False)
    steps = [(1, 400), (10, 300), (100, 110), (1000, 100), (10_000, 100)]
    assert rows.select("evaluations", "raw_y").rows() == steps * 3
    with pytest.raises(InputError, match="would be read too"):
        report(TESTS / "data/results_v4.jsonl").export_ioh("export")


def test_what_cannot_be_drawn_is_named_and_python_beside_kernels_is_flagged(cli, caplog):
    with pytest.raises(InputError, match="no setting stores the seconds"):
        report(TESTS / "data/results_v3.jsonl").plot(kind="convergence", against="seconds")
    solvers = {"_mute $x$": lambda instance, seed: range(instance.cities)}
    sweep(["burma14", "eil51"], "runs", solvers=solvers, strategy="ant", iterations=9, runs=2)
    assert len(report("runs").plot(kind="convergence").axes[1].lines) == 1
    assert "evaluations of their improvements: _mute $x$." in caplog.text
    legend = report("runs").plot(kind="targets", against="seconds").legends[0]
    assert [text.get_text() for text in legend.texts] == ["ant", "_mute $x$"]
    assert "the seconds of Python" in caplog.text
    assert cli("report", "runs", "--plot", "c.svg", "--against", "seconds")[0] == 0
    assert "Convergence against evaluations" in report("runs").render("html")


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"particles": 7}, [7, 14, 21, 28]),
        ({"algorithm": "ga"}, [50, 100, 150, 200]),
        ({"algorithm": "sa"}, [1, 92, 183, 274]),
        ({"strategy": "edge", "particles": 7}, [0, 1, 7, 14]),
        ({"strategy": "edge", "particles": 1}, [0, 1, 2, 3]),
    ],
)
def test_what_an_evaluation_is(options, counts):
    assert solve("burma14", iterations=3, **options).evaluations_by_iteration.tolist() == counts


def test_edges_evaluations_are_the_particles_that_moved_through_all_its_restarts(monkeypatch):
    moved = []
    run_kernels = NativeEdge.run_kernels

    def counting(search, steps, seconds):
        before = search.swarm_records()[0, 0].copy()
        run_kernels(search, 1, 1e9)
        built = search.swarm_records()[0, 0]["started"] - before["started"]
        moved.append(built or (1 if before["kicks"] else before["size"]))

    monkeypatch.setattr(NativeEdge, "run_kernels", counting)
    result = solve(random_points(80), strategy="edge", particles=6, restarts=[1, 9, 4])
    assert np.diff(result.evaluations_by_iteration).tolist() == moved


def test_improvements_are_timed_and_a_run_pays_for_its_own_iterations(monkeypatch):
    now = [0.0]
    run_kernels = NativeSwarm.run_kernels

    def slow_at_first(search, steps, seconds):
        run_kernels(search, steps, seconds)
        search.read_status()
        now[0] += search.status[:, TRACED].sum() * (
            100 if search.status[:, ITERATIONS_DONE].max() == 1 else 1
        )

    monkeypatch.setattr(NativeSwarm, "run_kernels", slow_at_first)
    use_clock(lambda: now[0], monkeypatch.setattr)
    sweep("burma14", "runs", runs=2, backend="native", threads=2, particles=3, target=3500)
    assert len({run["iterations"] for run in stored()}) == 2
    for run in stored():
        assert run["improved_seconds"] == [99 + iteration for iteration in run["improved_at"]]
        assert run["seconds"] == 99 + run["iterations"]


def test_plot_gives_each_method_a_band_of_its_own():
    kinds = ({"strategy": "ant"}, {"strategy": "ant", "q0": 0.9}, {"strategy": "none"})
    groups = [solve_many("eil51", range(3), iterations=9, **kind) for kind in kinds]
    panel = plot([result for group in groups for result in group]).axes[1]
    labels = [text.get_text() for text in panel.get_legend().texts]
    assert labels == ["ant q0=0.25", "ant q0=0.9", "none", "optimum"]
    for line, group in zip(panel.lines, groups, strict=False):
        assert line.get_ydata()[-1] == np.median([result.length for result in group])
