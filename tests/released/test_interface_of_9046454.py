"""The public names, keywords, flags and JSON keys that release 9046454 added, and what it stored.

This file passes on that commit too. It may grow, and nothing in it may be taken out.
"""

import inspect
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, TESTS

import gpu_hdpso
from gpu_hdpso import (
    BatchResults,
    InputError,
    Instance,
    Result,
    load,
    report,
    save,
    shortest_route,
    solve,
    solve_batch,
    solve_many,
    sweep,
)

CAPITALS = ROOT / "examples/capitals.csv"
SQUARES = np.random.default_rng(0).random((2, 8, 2))
ORIGIN = (
    "summary path header rows separator decimal drawing tsplib data_set reference optimum warnings "
    "drawn_on_globe may_mark_arcs dead_end revisits previous no_arc directed account crs unit "
    "has_node_keys"
)


def words(text):
    return set(text.split())


def in_order(instance, seed, open=False, start=None, end=None, time_limit=None, target=None):
    return range(instance.cities)


@pytest.fixture(autouse=True)
def empty_folder(cli):
    pass


def test_names_and_keywords():
    assert set(gpu_hdpso.__all__) >= words("BatchResults shortest_route")
    for function in (shortest_route, solve, solve_many, solve_batch):
        assert inspect.signature(function).parameters.keys() >= words("certify effort restarts")
    assert inspect.signature(sweep).parameters.keys() >= words("solvers effort restarts")


def test_instances():
    instance = load(CAPITALS)
    assert (instance.unit, instance.nearly_symmetric) == ("km", True)
    name, status, note, is_fatal = part = instance.account[0]
    assert (part.name, part.status, part.note, part.is_fatal) == (name, "used", note, False)
    assert all(hasattr(instance.origin, field) for field in words(ORIGIN))
    fields = ("again", "haversine", instance.coordinates, None, None, instance.names, ())
    assert Instance(*fields, instance.origin).origin.summary == instance.origin.summary
    assert replace(instance, name="renamed").origin.rows == instance.origin.rows
    costs = load([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
    one_way = replace(costs, origin=replace(costs.origin, directed=True, unit="min"))
    assert (costs.symmetric, one_way.symmetric, one_way.unit) == (True, False, "min")


@pytest.mark.needs("highspy")
def test_results():
    route = shortest_route(stops=CAPITALS, seed=1, certify="auto", start="Lisbon", effort="quick")
    assert (route.optimal, route.max_gap_percent, route.from_certifying) == (True, 0, False)
    assert route.lower_bound == pytest.approx(route.length)
    assert route.stops[0] == "Lisbon"
    again = solve("eil51", strategy="edge", particles=4, restarts=[5], metric="euclidean")
    assert (again.restarts, dict(again.reading)) == ((5,), {"metric": "euclidean"})
    assert solve("eil51", **again.replay).tour == again.tour
    fields = ([0], 1.0, 2, 3, 4.0, "numpy", "time", [], [], route.settings, (), 5, None, 6)
    made = Result(*fields, (), (7,), 0.5, True, True)
    assert (made.restarts, made.lower_bound, made.optimal) == ((7,), 0.5, True)
    for suffix in ("xlsx", "html", "npz"):
        save(route, f"route.{suffix}")
        assert Path(f"route.{suffix}").stat().st_size


@pytest.mark.needs("highspy")
def test_batches():
    results = solve_batch(SQUARES, strategy="edge", certify="proof", start=[1, 2], end=[3, None])
    assert isinstance(results, BatchResults)
    assert "2 proved shortest" in results.summary
    assert results.tours[:, 0].tolist() == [1, 2]
    assert results.lengths.shape == (2,)
    save(results, "tours.npz")
    assert set(np.load("tours.npz")) >= words("tours lengths lower_bounds optimal")


def test_solvers_and_reports():
    done = sweep("burma14", "runs.jsonl", solvers={"mine": in_order}, strategy="none", runs=2)
    assert (done.done, done.failed) == (4, 0)
    findings = report(pd.read_json("runs.jsonl", lines=True))
    assert "mine" in findings.render("table")


def test_the_commands(cli):
    flags = "--certify bound --effort quick --restarts 4 5 --json --output route.html"
    status, output, _ = cli(CAPITALS, *flags.split())
    assert status == 0
    assert set(json.loads(output)) >= words("unit lower_bound optimal proved_infeasible")
    np.save("squares.npy", SQUARES)
    assert cli("squares.npy", "--output", "tours.npz")[0] == 0
    assert np.load("tours.npz")["tours"].shape == (2, 8)
    Path("study.toml").write_text('instance = "burma14"\noutput = "runs.jsonl"\nruns = 1\n')
    for flag in ("--solver", "--solvers"):
        assert cli("sweep", "study.toml", flag, f"mine={__name__}:in_order")[0] == 0
    assert cli("report", "runs.jsonl", "--format", "table")[0] == 0


def test_what_it_pickled_opens_and_works():
    kept = pickle.loads((TESTS / "data/pickled_by_9046454.pickle").read_bytes())
    roads = kept["roads"]
    stops = kept["stops"]
    walk = kept["walk"]
    path = kept["path"]
    assert (walk.length, walk.optimal, path.length, path.tour) == (17, True, 11, [0, 3, 2, 1])
    again = shortest_route(roads, start="Hub")
    assert (again.length, len(again.walk), roads.unit) == (17, len(walk.walk), "km")
    assert [part.status for part in roads.account] == ["used"] * 4 + ["unexplained"]
    save(walk, "walk.json", instance=roads)
    assert json.loads(Path("walk.json").read_text())["optimum"] == 17
    save(path, "path.csv", instance=stops)
    assert Path("path.csv").read_text().splitlines()[1] == "A;0,5;0;EPSG:32633;1;4;4"
    save(path, "path.geojson", instance=stops)
    assert "32633" in Path("path.geojson").read_text()
    with pytest.raises(InputError, match="no closed tour"):
        solve(kept["dead_end"])
    assert kept["batch"].tours.tolist() == solve_batch(SQUARES, iterations=3).tours.tolist()
    assert pickle.loads(pickle.dumps(roads)).fingerprint == roads.fingerprint


def test_its_results_file_opens_whole_and_resumes_untouched():
    results = Path(shutil.copy(TESTS / "data/results_by_9046454.jsonl", "runs.jsonl"))
    before = results.read_bytes()
    lines = list(map(json.loads, before.splitlines()))
    summaries = report(results, each=True).summaries
    assert {line["format_version"] for line in lines} == {3}
    assert sum(summary.runs for summary in summaries) == len(lines) == 7
    assert {summary.best for summary in summaries} <= {line["length"] for line in lines}
    assert "<table" in report(results).render("html")
    solvers = {"in order": in_order}
    assert sweep("burma14", results, strategy="ant", solvers=solvers, runs=2).resumed == 4
    assert results.read_bytes() == before
