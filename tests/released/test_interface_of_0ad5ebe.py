"""Every public name, keyword, flag and JSON key of release 0ad5ebe, used as a program would.

This file passes on that commit too. It may grow, and nothing in it may be taken out.
"""

import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, TESTS

import gpu_hdpso
from gpu_hdpso import (
    BackendUnavailable,
    InputError,
    Instance,
    Interrupted,
    Progress,
    Result,
    load,
    report,
    solve,
    solve_many,
    sweep,
)

SETTINGS = {
    "algorithm": "hdpso",
    "strategy": "ant",
    "particles": 6,
    "iterations": 4,
    "time_limit": 500.0,
    "target": 1.0,
    "motion": "merged",
    "current_best": False,
    "own_best": False,
    "global_best": False,
    "diversity_threshold": 0.3,
    "q0": 0.1,
    "q1": 0.2,
    "neighbours": 3,
    "uncross": True,
    "open": True,
    "start": 1,
    "end": 3,
    "initial_tour": (1, 0, 2, 4, 3),
}
SETTING_FLAGS = (
    "--algorithm hdpso --strategy ant --particles 6 --iterations 4 --time-limit 500 --target 1 "
    "--motion merged --no-current-best --no-own-best --no-global-best --diversity-threshold 0.3 "
    "--q0 0.1 --q1 0.2 --neighbours 3 --uncross --open --start B --end D --initial-tour first.tour "
    "--backend native --threads 1 --quiet --metric euclidean --layout points --columns x,y "
    "--separator ; --decimal , --encoding cp1252 --instance stops.csv --seed 5 --runs 2"
).split()
READING = {
    "layout": "points",
    "columns": "x,y",
    "separator": ";",
    "decimal": ",",
    "encoding": "cp1252",
    "sheet": None,
}
WHERE = {"backend": "native", "threads": 1, "device": None}
POINTS = [(0, 0), (3.5, 1), (1, 4), (5, 5), (6, 0)]
TOUR = [1, 0, 2, 4, 3]


def words(text):
    return set(text.split())


@pytest.fixture(autouse=True)
def files(cli):
    Path("stops.csv").write_text("name;x;y\nA;0;0\nB;3,5;1\nC;1;4\nD;5;5\nE;6;0\n")
    Path("first.tour").write_text("TYPE: TOUR\nTOUR_SECTION\n2\n1\n3\n5\n4\n-1\n")


def test_names_and_errors():
    assert set(gpu_hdpso.__all__) >= words(
        "BackendUnavailable InputError Instance Interrupted Progress Result __version__ load report "
        "solve solve_many sweep"
    )
    assert isinstance(gpu_hdpso.__version__, str)
    assert issubclass(InputError, ValueError)
    assert issubclass(BackendUnavailable, RuntimeError)
    assert issubclass(Interrupted, KeyboardInterrupt)
    assert Interrupted(results=[]).results == []


def test_instances():
    about = {"name": "five", "names": "ABCDE", "fixed_edges": [(0, 1)]}
    points = Instance.from_coordinates(coordinates=POINTS, metric="euclidean", **about)
    everyone = np.arange(5)
    table = Instance.from_matrix(
        matrix=points.distances(origins=everyone[:, None], destinations=everyone), **about
    )
    for instance in (points, table):
        assert (instance.name, instance.cities, len(instance)) == ("five", 5, 5)
        assert instance.symmetric
        assert not instance.integral
        assert instance.fixed_edges == ((0, 1),)
        assert (instance.label(city=2), instance.find(city="C")) == ("C", 2)
        assert (instance.names, instance.ids, instance.origin.summary) == (
            tuple("ABCDE"),
            None,
            "an array",
        )
        assert instance.tour_length(tour=TOUR, open=True) == pytest.approx(
            sum(instance.legs(tour=TOUR, open=True))
        )
    assert (points.metric, points.matrix, table.metric, table.coordinates) == (
        "euclidean",
        None,
        "matrix",
        None,
    )
    assert np.array_equal(points.map_points, POINTS)
    assert (
        load(source="stops.csv", metric="euclidean", **READING).coordinates.tolist()
        == points.coordinates.tolist()
    )
    assert load("eil51").fingerprint == "e466c7ef983f9c306b63177a6a04366d"


@pytest.mark.parametrize(
    "metric",
    "euclidean haversine EUC_2D EUC_3D CEIL_2D ATT GEO MAN_2D MAN_3D MAX_2D MAX_3D".split(),
)
def test_metrics(metric):
    points = np.c_[POINTS, range(5)] if metric.endswith("3D") else POINTS
    assert solve(points, metric=metric, iterations=1).length > 0


def test_solving():
    seen = []
    options = SETTINGS | WHERE | {"metric": "euclidean", "progress": seen.append}
    result = solve(instance=POINTS, seed=5, **options)
    assert solve_many(instance=POINTS, seeds=[5], **options)[0].tour == result.tour
    assert isinstance(result, Result)
    assert (result.tour[0], result.tour[-1]) == (1, 3)
    assert (result.seed, result.iterations, result.backend, result.stopped) == (
        5,
        4,
        "native",
        "iterations",
    )
    assert len(result.history) == len(result.diversity) == 4
    assert result.forbidden_arcs == ()
    assert result.length > 0
    assert result.seconds > 0
    assert asdict(result.settings).items() >= SETTINGS.items()
    assert result.settings.method == "ant"
    assert result.replay.items() >= (SETTINGS | {"seed": 5, "time_limit": None}).items()
    assert solve(POINTS, **result.replay).tour == result.tour
    assert isinstance(seen[-1], Progress)
    assert set(asdict(seen[-1])) >= words("iteration best_length runs_done runs seconds fraction")
    assert Progress(1, 2.0, 3, 4, 5.0, None).runs == 4
    assert (
        Result([0], 1.0, 2, 3, 4.0, "numpy", "time", [], [], result.settings, ()).stopped == "time"
    )


def test_sweeping_and_reporting():
    seen = []
    options = (
        SETTINGS
        | WHERE
        | READING
        | {"strategy": ["ant", "edge"], "scheduler": None, "client": None}
    )
    done = sweep(
        instance="stops.csv",
        output="runs.jsonl",
        runs=3,
        seed=5,
        metric="euclidean",
        curves=True,
        progress=seen.append,
        **options,
    )
    assert (done.done, done.total, done.resumed, done.seconds_left, seen[-1].done) == (
        6,
        6,
        0,
        0,
        6,
    )
    line = json.loads(Path("runs.jsonl").read_text().splitlines()[0])
    assert set(line) >= {*SETTINGS} | words(
        "package format_version version instance cities metric fingerprint backend seed length tour "
        "stopped seconds curve_iterations history diversity max_iterations"
    )
    findings = report(results=["runs.jsonl"])
    summary = (
        "instance setting runs infeasible best mean ci_low ci_high geometric_mean median std worst "
        "gap_percent success_percent success_means seconds"
    )
    tests = "instance a b p p_holm a12 shorter"
    for table, rows, columns in (
        ("summary", findings.summaries, summary),
        ("tests", findings.comparisons, tests),
    ):
        assert set(asdict(rows[0])) >= words(columns)
        assert findings.render(format="csv", table=table).startswith(columns.replace(" ", ","))
    for kind, mark in (("markdown", "| ---"), ("latex", "tabular"), ("html", "<table")):
        assert mark in findings.render(kind)


def test_the_solve_command(cli):
    status, output, _ = cli(
        *SETTING_FLAGS, "--json", "--output", "route.geojson", "--plot", "route.svg"
    )
    answer = json.loads(output)
    assert status == 0
    assert Path("route.svg").exists()
    assert set(answer) >= words(
        "instance cities metric read_as backend algorithm strategy open seconds length tour labels "
        "feasible forbidden_arcs optimum gap_percent replay version runs"
    )
    assert set(answer["runs"][1]) >= words("seed length tour iterations stopped")
    assert (
        answer["replay"].items() >= (SETTINGS | {"time_limit": None, "initial_tour": TOUR}).items()
    )
    drawn = json.loads(Path("route.geojson").read_text())
    assert drawn["tour"] == answer["tour"]
    line, stop = (set(feature["properties"]) for feature in drawn["features"][:2])
    assert line >= words("name metric length")
    assert stop >= words("name stop leg_to_next")
    for name in ("route.tour", "route.json", "route.csv"):
        assert cli(*SETTING_FLAGS, "--output", name)[0] == 0
    assert (
        Path("route.csv").read_text().startswith("name;x;y;input_row;leg_to_next;running_distance")
    )


def test_the_sweep_and_report_commands(cli):
    assert cli("sweep", *SETTING_FLAGS, "--curves", 3, "--output", "runs.jsonl")[0] == 0
    for way in ([], ["--config"]):
        short = ("--runs", 1, "--iterations", 1, "--output", "runs.jsonl")
        assert cli("sweep", *way, ROOT / "examples/sweep.toml", *short)[0] == 0
    assert (
        cli("report", "runs.jsonl", "--format", "csv", "--table", "tests", "--output", "out")[0]
        == 0
    )
    assert Path("out").read_text().startswith("instance,a,b")


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("--instance eil51 --backend numpy --device 0", "device picks a GPU"),
        ("sweep --instance eil51 --output x --backend numpy --device 0", "device picks a GPU"),
        ("sweep --instance eil51 --output x --scheduler=", "scheduler must be"),
        (
            "reproduce --runs 0 --output x --backend numpy --threads 1 --device 0 --quiet",
            "runs must",
        ),
        ("doctor --device x", "--device: invalid int"),
    ],
)
@pytest.mark.needs("dask")
def test_the_flags_of_long_jobs_are_still_understood(cli, command, complaint):
    status, _, errors = cli(*command.split())
    assert status == 2
    assert complaint in errors


def test_sheet_and_version(cli, capsys):
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.create_sheet("stops")
    for point in POINTS:
        sheet.append(point)
    book.save("book.xlsx")
    reading = ("--instance", "book.xlsx", "--sheet", "stops", "--iterations", 1)
    assert cli(*reading)[0] == cli("sweep", *reading, "--output", "runs.jsonl")[0] == 0
    with pytest.raises(SystemExit):
        cli("--version")
    assert capsys.readouterr().out.strip() == gpu_hdpso.__version__


def test_what_it_pickled_opens_and_works():
    stops, route, eil51, run = pickle.loads((TESTS / "data/pickled_by_0ad5ebe.pickle").read_bytes())
    assert isinstance(stops, Instance)
    assert isinstance(route, Result)
    assert stops.fingerprint == "70495a52c64af21122d7b39a3f8190a7"
    assert stops.label(3) == "D"
    assert route.tour == [0, 1, 4, 2, 3]
    assert route.length == stops.tour_length(route.tour, open=True)
    assert solve(stops, **route.replay | {"initial_tour": route}).length <= route.length
    assert solve(eil51, **run.replay).tour == run.tour
    assert "533" in repr(run)
