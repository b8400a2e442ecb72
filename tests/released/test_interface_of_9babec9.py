"""The public names, keywords, flags and JSON keys that release 9babec9 added, and what it stored.

This file passes on that commit too. It may grow, and nothing in it may be taken out.
"""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import TESTS

from gpu_hdpso import (
    Instance,
    Mutation,
    load,
    report,
    save,
    shortest_route,
    solve,
    solve_batch,
    solve_many,
    sweep,
)
from gpu_hdpso.problem.schedule import Schedule, Violation

DAY = """name,lat,lon,kg,from,until,driver
Depot,50.00,8.00,0,,,
A,50.02,8.01,4,8:00,9:00,Ann
B,50.03,8.05,5,9:00,10:00,Ann
C,49.98,8.04,3,8:00,8:01,Bo
D,49.97,7.98,6,,,Bo
"""
RULES = {
    "start": "Depot",
    "routes": 2,
    "windows": "from,until",
    "speed": 30,
    "shift": "8:00-17:00",
    "demand": "kg",
    "capacity": 10,
}
KEYWORDS = (
    "routes objective windows service shift speed demand capacity after by stops parameters header "
    "skip_lines keep_lines skip_missing roles swap_axes crs unit directed diagonal drill_format"
)
SQUARES = np.random.default_rng(0).random((2, 8, 2))


def words(text):
    return set(text.split())


def reverse_order(problem, seed, record):
    """Its first parameter has always been given an Instance, whatever its name."""
    record(list(range(problem.cities))[::-1])


@pytest.fixture(autouse=True)
def files(cli):
    Path("day.csv").write_text(DAY)


@pytest.fixture
def kept():
    return pickle.loads((TESTS / "data/pickled_by_9babec9.pickle").read_bytes())


def test_keywords():
    for function in (shortest_route, solve, solve_many, solve_batch, sweep):
        assert inspect.signature(function).parameters.keys() >= words(KEYWORDS)


def test_a_plan():
    plan = shortest_route("day.csv", **RULES)
    assert sorted(map(sorted, plan.routes)) == [[0, 1, 2], [0, 3, 4]]
    assert (plan.feasible, plan.value, plan.walks) == (False, np.inf, [None, None])
    assert plan.length == pytest.approx(sum(plan.route_lengths))
    assert Schedule._fields == ("stops", "length", "load", "arrivals", "waits", "ends")
    assert Violation._fields == ("rule", "route", "city", "amount")
    assert [(one.rule, one.city) for one in plan.violations] == [("late", 3)]
    assert solve("day.csv", **plan.replay).routes == plan.routes
    assert all(isinstance(warning, str) for warning in plan.warnings)
    assert (plan.settings.start, plan.settings.open, plan.evaluations > 0) == (0, False, True)


def test_the_guesses_of_the_keywords():
    assert len(solve(SQUARES[0], routes=3).routes) == 3
    assert len(solve(SQUARES[0], routes=3, shift=(0, 1e6)).routes) == 1
    assert len(solve(SQUARES[0], start=[0, 5], iterations=1).tour) == 9


def test_groups_strokes_and_first_tours():
    divided = shortest_route("day.csv", start="Depot", by="driver")
    assert divided.route_names == ("Ann", "Bo")
    assert shortest_route("day.csv", **divided.replay).routes == divided.routes
    drawn = shortest_route(Instance.from_strokes(SQUARES.reshape(-1, 2, 2)), open=True)
    assert (sorted(drawn.strokes), len(drawn.reversed)) == (list(range(8)), 8)
    firsts = [list(range(8)), list(range(8))[::-1]]
    improved = solve_batch(SQUARES, initial_tour=firsts, iterations=1)
    assert [list(one.settings.initial_tour) for one in improved] == firsts
    assert [list(one.replay["initial_tour"]) for one in improved] == firsts


def test_the_commands(cli):
    flags = [word for name, value in RULES.items() for word in (f"--{name}", value)]
    status, output, _ = cli("day.csv", *flags, "--json")
    keys = "routes route_names walks route_lengths objective loads arrivals waits route_ends"
    assert status == 0
    assert set(json.loads(output)) >= words(keys) | words("time_unit_seconds violations warnings")
    assert cli("day.csv", "--seed", 1, "--seed", 2, "--q0", 0.1)[0] == 0


def test_what_it_pickled_opens_and_works(kept):
    day = kept["day"]
    plan = kept["plan"]
    assert solve(day, **plan.replay).routes == plan.routes
    assert shortest_route(day, **RULES).routes == plan.routes
    assert solve(kept["fleet"]).length == 33
    for name in ("plan", "by"):
        save(kept[name], "plan.json", instance=day)
        assert json.loads(Path("plan.json").read_text())["routes"] == kept[name].routes
    assert isinstance(kept["mutated"].settings.strategy, Mutation)
    for name in ("mutated", "improved"):
        assert solve(load("burma14"), **kept[name].replay).tour == kept[name].tour


def test_its_results_file_opens_whole_and_resumes_untouched(kept, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.methods.ruin.method.Ruin.revision", 1)  # as its runs have
    results = Path(shutil.copy(TESTS / "data/results_by_9babec9.jsonl", "runs.jsonl"))
    before = results.read_bytes()
    assert sum(summary.runs for summary in report(results, each=True).summaries) == 8
    first_tour = {"strategy": "ant", "initial_tour": list(range(14))}
    assert sweep("day.csv", results, runs=2, iterations=5, **RULES).resumed == 2
    assert sweep(kept["fleet"], results, runs=2, iterations=5).resumed == 2
    assert sweep("burma14", results, runs=2, iterations=5, **first_tour).resumed == 2
    assert sweep("burma14", results, runs=2, solvers={"reversed": reverse_order}).resumed == 2
    assert results.read_bytes() == before
    assert sweep("burma14", results, runs=3, solvers={"reversed": reverse_order}).failed == 0
