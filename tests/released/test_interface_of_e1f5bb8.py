"""The public names, keywords, flags and JSON keys that release e1f5bb8 added, and what it stored.

This file passes on that commit too. It may grow, and nothing in it may be taken out.
"""

import inspect
import json
import pickle
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, TESTS

import gpu_hdpso
from gpu_hdpso import (
    Instance,
    Interrupted,
    Result,
    load,
    operators,
    plot,
    report,
    save,
    solve,
    solve_batch,
    solve_many,
    sweep,
)

ROADS = "from,to,km\nHub,A,1\nHub,B,2\nHub,C,3\nC,D,4\nA,D,-1\n"
ROAD_FLAGS = "--instance roads.csv --layout edges --columns km --no-arc -1 --revisit --optimum 20"
ROAD_KEYWORDS = {"layout": "edges", "columns": "km", "no_arc": -1, "revisit": True, "optimum": 20}
SQUARES = np.random.default_rng(0).random((2, 8, 2))
KEYWORDS = (
    "strategy particles iterations time_limit target open start end initial_tour uncross backend "
    "threads device metric revisit no_arc optimum layout columns separator decimal encoding sheet "
    "algorithm motion current_best own_best global_best diversity_threshold q0 q1 neighbours progress"
)


def words(text):
    return set(text.split())


@pytest.fixture(autouse=True)
def files(cli):
    Path("roads.csv").write_text(ROADS)


def test_names_and_keywords():
    assert set(gpu_hdpso.__all__) >= words("operators plot save solve_batch")
    for function in (solve, solve_many, solve_batch, sweep):
        assert inspect.signature(function).parameters.keys() >= words(KEYWORDS)
    assert Interrupted(results=[], indices=[]).indices == []
    assert load(ROOT / "examples/capitals.csv").on_globe
    for metric, length in (("manhattan", 14), ("chebyshev", 8)):
        assert Instance.from_coordinates([(0, 0), (3, 4)], metric).tour_length([0, 1]) == length


def test_results():
    result = solve("roads.csv", strategy="edge", start="A", progress=True, **ROAD_KEYWORDS)
    assert (result.length, result.stops[0], result.walk[0], result.started) == (20, "A", 1, None)
    assert result.rules_revision >= 2
    assert result.replay["revisit"] is True
    assert result.instance.fingerprint == load("roads.csv", **ROAD_KEYWORDS).fingerprint
    fields = ([0], 1.0, 2, 3, 4.0, "numpy", "time", [], [], result.settings, (), 5, [0, 0], 6)
    made = Result(*fields)
    assert (made.rules_revision, made.walk, made.started) == (5, [0, 0], 6)


def test_batches():
    results = solve_batch(instances=SQUARES, seed=4, iterations=3, progress=False)
    assert isinstance(results, list)
    assert [result.seed for result in results] == [4, 4]
    assert np.array_equal(results[1].instance.coordinates, SQUARES[1])
    np.save("squares.npy", SQUARES)
    for same in (list(SQUARES), iter(SQUARES), SQUARES.tolist(), "squares.npy"):
        assert [r.tour for r in solve_batch(same, 4, iterations=3)] == [r.tour for r in results]


def test_saving_and_plotting():
    capitals = load(ROOT / "examples/capitals.csv")
    runs = solve_many(capitals, [0, 1], iterations=3)
    for suffix in ("csv", "json", "geojson", "gpx", "tour"):
        save(result=runs, path=f"route.{suffix}", instance=capitals)
        assert Path(f"route.{suffix}").stat().st_size
    assert len(json.loads(Path("route.json").read_text())["runs"]) == 2
    assert plot(result=runs[0], path="route.svg", instance=capitals).axes


def test_operators():
    tour = [0, 1, 2, 3]
    other = [0, 2, 1, 3]
    square = load([(0, 0), (0, 1), (1, 1), (1, 0)])
    velocity = operators.subtract(a=other, b=tour)
    none = [operators.EMPTY] * 4
    assert operators.apply(tours=tour, velocities=velocity).tolist() == other
    assert operators.window(velocities=velocity, starts=0, spans=1).tolist() == none
    assert operators.merge(first=none, second=velocity, coins=True).tolist() == velocity.tolist()
    assert operators.reverse(tours=tour, one_end=1, other_end=2).tolist() == other
    assert operators.lengths(tours=tour, instance=square) == 4
    assert operators.diversity(tours=tour, own_bests=tour, global_bests=other) == 1 / 3
    moved = operators.nearest_move(tours=other, instance=square, neighbours=2)
    assert operators.lengths(moved, square) == 4
    moved = operators.ant_move(tours=tour, instance=square, draws=[0.5] * 4, q0=0.25, q1=0.5)
    assert sorted(moved) == tour


def test_reports():
    sweep(SQUARES, "runs.jsonl", strategy=["none", "edge"], iterations=3, runs=2, progress=True)
    Path("theirs.csv").write_text("instance,solver,length\narray#0,mine,9\narray#1,mine,9\n")
    findings = report(["runs.jsonl", "theirs.csv"], each=True, within=5.0)
    columns = {
        "summary": "instances no_iteration",
        "tests": "flagged",
        "effort": "instance setting target target_means runs successes median_iterations "
        "expected_iterations expected_seconds",
        "instances": "instance setting mean gap_percent gap_to rank set",
        "ranks": "a b mean_rank_a mean_rank_b p_friedman p_nemenyi better",
    }
    ranking = findings.ranking
    tables = (findings.summaries, findings.comparisons, findings.efforts)
    for table, rows in zip(columns, (*tables, ranking.standings, ranking.differences), strict=True):
        header = findings.render("csv", table).splitlines()[0].split(",")
        assert set(header) == set(asdict(rows[0])) >= words(columns[table])
    assert (ranking.instances, len(ranking.settings)) == (2, 3)
    assert len(ranking.mean_gaps) == len(ranking.mean_ranks) == 3
    assert min(ranking.statistic, ranking.p, ranking.critical_difference) > 0
    assert isinstance(findings.flags, list)
    assert findings.plot(path="ranks.svg").axes


def test_the_commands(cli):
    status, output, _ = cli(*ROAD_FLAGS.split(), "--json", "--output", "route.csv")
    answer = json.loads(output)
    assert status == 0
    assert (answer["optimum"], answer["gap_percent"]) == (20, 0)
    assert set(answer) >= words("rules_revision walk walk_labels")
    assert "leg_to_next,running_distance,visit" in Path("route.csv").read_text()
    grid = "--strategy none ant --iterations 2 --runs 2 --output runs.jsonl"
    assert cli("sweep", *ROAD_FLAGS.split(), *grid.split())[0] == 0
    np.savez("squares.npz", points=SQUARES)
    assert cli("sweep", "--instance", "squares.npz", "--sheet", "points", *grid.split())[0] == 0
    lines = list(map(json.loads, Path("runs.jsonl").read_text().splitlines()))
    assert set().union(*lines) >= words(
        "rules_revision set optimum automatic_size threads improved_at improved_to"
    )
    for table in ("effort", "instances", "ranks"):
        flags = ("--each", "--within", 5, "--table", table, "--plot", "ranks.svg")
        assert cli("report", "runs.jsonl", *flags)[0] == 0


def test_what_it_pickled_opens_and_works():
    kept = pickle.loads((TESTS / "data/pickled_by_e1f5bb8.pickle").read_bytes())
    roads = kept["roads"]
    walk = kept["walk"]
    run = kept["run"]
    assert isinstance(roads, Instance)
    assert isinstance(walk, Result)
    assert (walk.length, walk.rules_revision, len(walk.walk)) == (20, 2, 9)
    assert len(solve(roads, iterations=20).walk) == 9
    assert roads.label(4) == "D"
    assert solve(roads, **walk.replay).length == 20
    save(walk, "route.json", instance=roads)
    assert json.loads(Path("route.json").read_text())["optimum"] == 20
    assert kept["settings"] == run.settings == solve(kept["eil51"], **run.replay).settings
    assert solve(kept["eil51"], **run.replay).tour == run.tour
    assert solve(kept["square"], **kept["of_a_batch"].replay).tour == kept["of_a_batch"].tour


def test_its_results_file_opens_whole_and_resumes_untouched():
    results = Path(shutil.copy(TESTS / "data/results_by_e1f5bb8.jsonl", "runs.jsonl"))
    before = results.read_bytes()
    lines = list(map(json.loads, before.splitlines()))
    summaries = report(results, each=True).summaries
    assert {line["format_version"] for line in lines} == {2}
    assert sum(summary.runs for summary in summaries) == len(lines) == 9
    assert {summary.best for summary in summaries} <= {line["length"] for line in lines}
    assert {"edge", "edge time_limit=0.01"} <= {summary.setting for summary in summaries}
    assert "<table" in report(results).render("html")
    assert sweep("burma14", results, strategy="ant", runs=2).resumed == 2
    assert sweep(SQUARES, results, iterations=3, runs=1).resumed == 2
    assert results.read_bytes() == before
