"""Own mutations and solvers as members of a study: parameters, identity, effort and clusters."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas
import polars
import pytest
from helpers import ROOT, stored_runs

from gpu_hdpso import InputError, Instance, Mutation, load, report, solve, sweep
from gpu_hdpso.backends.native.toolchain import Compiler

OR_OPT = ROOT / "examples/or_opt.cuh"
SHORT = {"iterations": 5, "runs": 2}
pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder


def stored(path="runs"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def settings_in(*sources):
    return [row.setting for row in report(list(sources)).summaries]


def sampling(instance, seed, iterations, particles, record, swaps=1):
    random = np.random.default_rng([seed, swaps])
    for _ in range(iterations):
        record(random.permuted(np.tile(np.arange(instance.cities), (particles, 1)), axis=1))


def test_a_parameter_is_swept_with_no_new_compile_and_only_where_it_is_declared(monkeypatch):
    solve("eil51", strategy=OR_OPT, iterations=1)
    monkeypatch.setattr(Compiler, "build", None)
    grid = {"strategy": [OR_OPT, "ant"], "parameters": {"longest": [1, 3]}, **SHORT}
    assert sweep("eil51", "runs", **grid).total == 6
    assert sweep("eil51", "runs", strategy=OR_OPT, **SHORT).resumed == 2  # 3 is its default
    labels = [f"or_opt.cuh iterations=5 longest={n} tries=8" for n in (1, 3)] + ["ant iterations=5"]
    assert settings_in("runs") == labels
    assert settings_in(pandas.read_json("runs", lines=True, precise_float=True)) == labels
    assert settings_in(polars.read_ndjson("runs")) == labels
    first = stored()[0]
    alone = solve("eil51", strategy=OR_OPT, iterations=5, parameters=first["parameters"])
    assert alone.tour == first["tour"] != stored()[2]["tour"]
    with pytest.raises(InputError, match="'swaps' is not a parameter of any method"):
        sweep("eil51", "runs", strategy=OR_OPT, parameters={"swaps": 1})


def test_an_edited_file_is_a_new_method_and_a_report_compiles_nothing(cli, monkeypatch):
    Path("study").mkdir()
    path = Path(shutil.copy(OR_OPT, "study/mine.cuh"))
    Path("study/a.toml").write_text(
        'instance = "eil51"\noutput = "runs"\nstrategy = "mine.cuh"\niterations = 5\nruns = 2\n'
        "[parameters]\nlongest = [1, 2]\n"
    )
    assert "4 runs added" in cli("sweep", "study/a.toml")[1]
    assert "4 runs added, 4 already" in cli("sweep", "study/a.toml", "--parameter", "tries=8,2")[1]
    path.write_text(path.read_text().replace("added < saved", "added <= saved"))
    assert "4 runs added, 0 already" in cli("sweep", "study/a.toml")[1]
    path.unlink()
    monkeypatch.setattr("subprocess.run", None)
    assert len({label.split()[2] for label in settings_in("study/runs")}) == 2
    assert all("source=" in label for label in settings_in("study/runs"))


def test_a_compile_error_comes_before_any_run():
    broken = Mutation("template <class P> DEVICE void mutate(P& p) { p.absent(); }")
    with pytest.raises(InputError, match="mutation:1"):
        sweep("burma14", "runs", strategy=["ant", broken], **SHORT)
    assert not stored()


def test_a_solver_gets_sizes_and_parameters_and_its_evaluations_are_recorded():
    solvers = {"sampling": sampling}
    sweep("burma14", "runs", solvers=solvers, particles=7, parameters={"swaps": [1, 2]}, **SHORT)
    assert settings_in("runs") == [f"sampling particles=7 iterations=5 swaps={n}" for n in (1, 2)]
    run = stored()[0]
    lengths = []
    measure = load("burma14").tour_length
    sampling(load("burma14"), 0, 5, 7, lambda tours: lengths.extend(map(measure, tours)))
    best = np.minimum.accumulate(lengths)
    places = np.flatnonzero(np.diff(best, prepend=np.inf))
    assert (run["evaluations"], run["length"]) == (35, best[-1])
    assert run["improved_evaluations"] == (places + 1).tolist()
    assert run["improved_to"] == best[places].tolist()
    assert run["improved_seconds"] == sorted(run["improved_seconds"])
    assert run["improved_seconds"][0]


def test_sizes_that_the_sweep_does_not_name_are_the_solvers_own_or_else_the_papers():
    seen = []

    def solver(instance, seed, iterations, particles=3, time_limit=None):
        return seen.append((iterations, particles)) or range(instance.cities)

    sweep("burma14", "runs", solvers={"a": solver}, runs=1, time_limit=[None, 1])
    assert seen == [(1000, 3), (None, 3)]
    assert "evaluations" not in stored()[0]
    with pytest.raises(InputError, match="parameters must give its 'heat'"):
        sweep("burma14", "runs", solvers={"b": lambda instance, seed, heat: None})


def test_record_measures_refuses_and_keeps_only_tours_that_keep_the_rules(caplog):
    line = Instance.from_coordinates([(x, 0) for x in range(4)])
    lengths = []

    def solver(instance, seed, record):
        lengths.extend(record(tour) for tour in ([0, 1, 2, 3], [1, 0, 2, 3], [1, seed, 2, 3]))
        return [1, 3, 0, 2]

    done = sweep(line, "runs", solvers={"a": solver}, runs=2, open=True, start=1)
    assert lengths[:2] == [3, 4]
    assert stored()[0]["tour"] == [1, 0, 2, 3]
    assert done.failed == 1
    assert "each row number from 0 to 3 once" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "warns"),
    [
        ("# note", "# another", False),
        ("RUNS = 2", "RUNS = 3", False),
        ("STEP = 1", "STEP = -1", True),
        ("range(n)", "range(0, n)", True),
    ],
)
def test_a_resume_warns_if_the_solvers_code_has_changed(monkeypatch, caplog, old, new, warns):
    source = (
        "STEP = 1\nRUNS = 2\ndef order(n):\n    return range(n)[::STEP]  # note\n"
        "def solver(instance, seed, unused=0):\n    return order(instance.cities)\n"
    )
    monkeypatch.setattr(sys, "path", sys.path[:])
    for runs, text in enumerate((source, source.replace(old, new)), 1):
        Path(f"version{runs}.py").write_text(text)
        sweep("burma14", "runs", solvers={"mine": f"version{runs}:solver"}, runs=runs)
        del sys.modules[f"version{runs}"]
    assert ("code of the solver mine has changed" in caplog.text) == warns
    assert any("different versions" in flag for flag in report("runs").flags) == warns


def test_a_partial_with_other_arguments_is_changed_code(caplog):
    for swaps in (1, 1, 2):
        assert "has changed" not in caplog.text
        sweep("burma14", "runs", solvers={"a": partial(sampling, swaps=swaps)}, **SHORT)
    assert "has changed" in caplog.text


def test_one_identity_with_two_tours_is_flagged_and_the_order_of_files_does_not_matter():
    for name, step in (("a", 1), ("b", 3)):
        solver = partial(lambda _, seed, step: np.arange(14) * step % 14, step=step)
        sweep("burma14", name, solvers={"mine": solver}, runs=2)
    one = report(["a", "b"])
    other = report(["b", "a"])
    assert one.summaries[0].mean == other.summaries[0].mean
    assert one.summaries[0].runs == 2
    assert "with different tours" in one.flags[0]
    assert not report(["a", "a"]).flags


def test_each_instance_may_have_its_own_start_and_first_tour(caplog):
    names = ["burma14", "eil51"]
    tours = [[*range(14), 0], list(range(51))[::-1]]
    options = {"iterations": 0, "particles": 1, "runs": 1}
    assert sweep(names, "runs", start=[[3, 5]], initial_tour=tours, **options).total == 2
    assert [run["tour"][:2] for run in stored()] == [[3, 4], [5, 4]]
    assert not caplog.text
    (label,) = report("runs").ranking.settings
    assert label.endswith("start=own initial_tour=own")
    sweep(names, "runs", start=[[4, 6]], initial_tour=tours, **options)
    assert len(set(settings_in("runs"))) == 4
    assert sweep(names, "other", start=[3, 5], **options).total == 4
    assert "start=[[...]]" in caplog.text


@pytest.mark.parametrize("name", ["tours", "lengths"])
def test_the_solutions_in_an_npz_set_are_its_references(name, caplog):
    points = np.random.default_rng(0).random((3, 6, 2))
    lengths = [load(one).tour_length(range(6)) for one in points]
    solutions = {"tours": np.tile([1, 2, 3, 4, 5, 6, 1], (3, 1)), "lengths": lengths}[name]
    np.savez("set.npz", points=points, **{name: solutions})
    sweep("set.npz", "runs", strategy="edge", runs=1)
    assert [run["reference"] for run in stored()] == lengths
    np.savez("odd.npz", points=points, **{name: solutions[:2]})
    sweep("odd.npz", "odd", strategy="edge", runs=1)
    assert "reference" not in stored("odd")[0]
    assert f"array {name} is not used" in caplog.text


@pytest.mark.slow
def test_a_cluster_gets_the_mutations_source_and_a_solvers_whole_instance():
    from distributed import Client

    def by_name(instance, seed):
        return np.argsort(instance.names)

    path = Path(shutil.copy(OR_OPT, "only_here.cuh"))
    grid = {"strategy": path, "solvers": {"by name": by_name}, "parameters": {"tries": [1, 4]}}
    sweep(ROOT / "examples/capitals.csv", "here", **grid, **SHORT)
    local = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **local) as client:
        sweep(
            ROOT / "examples/capitals.csv",
            "there",
            client=client,
            progress=lambda _: path.unlink(missing_ok=True),
            **grid,
            **SHORT,
        )
    assert stored_runs("there") == stored_runs("here")
    assert len(stored("there")) == 6


def test_a_mutation_that_divides_by_zero_fails_only_its_own_runs(write, caplog):
    source = "template <class Particle> DEVICE void mutate(Particle& p) { p.swap(0, 100 / p.random(20)); }"
    asked = {"strategy": write(source, "divides.cuh"), "particles": 3, "iterations": 4}
    asked |= {"backend": "native"}
    failing = set()
    for seed in range(8):
        try:
            solve("eil51", seed=seed, **asked)
        except InputError as error:
            assert "by zero" in str(error)
            failing.add(seed)
    assert 0 < len(failing) < 8
    assert sweep("eil51", "runs", runs=8, **asked).failed == len(failing)
    assert {run["seed"] for run in stored()} == set(range(8)) - failing
    assert f"on eil51 with seed {min(failing)}: the mutation divides" in caplog.text
