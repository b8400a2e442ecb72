"""Certifying, as a user meets it."""

import json
import math
import os
import signal
import sys

import highspy
import networkx as nx
import numpy as np
import pytest
from generated import planted, random_arcs, uniform
from helpers import ROOT, random_points, run_python, use_clock

from gpu_hdpso import InputError, Interrupted, shortest_route, solve, solve_batch, solve_many
from gpu_hdpso.certificates import certify, relaxation
from gpu_hdpso.certificates.evidence import TOLERANCE
from gpu_hdpso.writers.outcome import Outcome

CAPITALS = ROOT / "examples/capitals.csv"
POOR = {"strategy": "none", "iterations": 0}


def test_the_front_door_leads_with_the_proof_and_the_stops(cli):
    status, output, _ = cli(CAPITALS, "--start", "Lisbon")
    first, second, *_ = output.splitlines()
    assert status == 0
    assert first.split(None, 1)[1] == "12557.7804 km, proved shortest"
    result = shortest_route(CAPITALS, start="Lisbon")
    assert result.optimal
    assert second.split(None, 1)[1] == " > ".join(result.stops)
    answer = json.loads(cli(CAPITALS, "--json")[1])
    assert answer["optimal"]
    assert answer["lower_bound"] == pytest.approx(answer["length"])
    answer = json.loads(cli(CAPITALS, "--json", "--certify", "none")[1])
    assert (answer["strategy"], answer["optimal"], answer["lower_bound"]) == ("edge", False, None)
    assert cli(CAPITALS, "--instance", "eil51")[0] == 2


def test_an_unset_strategy_warns_above_60_cities(caplog):
    solve(random_points(60), iterations=1)
    solve(random_points(61), iterations=1, strategy="nearest")
    assert not caplog.text
    assert solve(random_points(61), iterations=1).settings.strategy == "nearest"
    assert "strategy='edge'" in caplog.text


def test_a_bound_from_a_poor_tour_is_close_and_leaves_the_tour_alone():
    result = solve(uniform(300), certify="bound", **POOR)
    assert 0.99 * 13035014 < result.lower_bound <= 13035014
    assert not result.optimal
    assert result.tour == solve(uniform(300), **POOR).tour


def test_a_proof_returns_the_shorter_tour_which_replays():
    results = solve_many("eil51", range(3), certify="proof", **POOR)
    assert [result.lower_bound for result in results] == [426] * 3
    (best,) = [result for result in results if result.optimal]
    assert best.length == best.instance.tour_length(best.tour) == 426
    assert solve("eil51", **json.loads(json.dumps(best.replay))).tour == best.tour


def test_branching_alone_reaches_the_optimum_that_concorde_proved():
    result = solve(uniform(200), strategy="edge", particles=2, iterations=3, certify="proof")
    assert (result.length, result.optimal, result.from_certifying) == (10446574, True, True)


def test_each_instance_of_a_batch_is_certified():
    instances, optima = zip(*(planted(30, seed, seed % 2) for seed in range(4)), strict=True)
    results = solve_batch(instances, strategy="edge", certify="proof")
    assert [(r.lower_bound, r.optimal) for r in results] == [(optimum, True) for optimum in optima]


def test_no_route_is_proved(cli, caplog):
    petersen = np.full((10, 10), np.inf)
    for a in range(5):
        petersen[[a, a, a + 5], [(a + 1) % 5, a + 5, (a + 2) % 5 + 5]] = 1
    np.save("graph.npy", np.minimum(petersen, petersen.T))
    result = shortest_route("graph.npy")
    assert (result.lower_bound, result.optimal) == (
        math.inf,
        False,
    )
    assert "arcs exists" in caplog.text
    assert json.loads(cli("graph.npy", "--json")[1])["proved_infeasible"]
    assert shortest_route("graph.npy", open=True).optimal


@pytest.mark.parametrize(
    ("instance", "route", "percent"),
    [(uniform(3000), {}, 2), (uniform(1000), {"open": True}, 2), (random_arcs(300), {}, 2)],
)
def test_beyond_the_linear_program_a_bound_still_serves(
    monkeypatch, caplog, instance, route, percent
):
    monkeypatch.setattr(certify, "MAX_LP_NODES", 0)
    result = solve(instance, strategy="edge", particles=12, certify="proof", **route)
    assert 0 < result.max_gap_percent < percent
    assert "only a bound" in caplog.text


@pytest.fixture
def after_each_solve(monkeypatch):
    def hook(action):
        run = relaxation.Relaxation.run
        monkeypatch.setattr(relaxation.Relaxation, "run", lambda *a: (run(*a), action())[0])

    return hook


@pytest.mark.parametrize(
    ("options", "most"), [({"time_limit": 10, "certify": "proof"}, 10), ({}, 2)]
)
def test_certifying_stops_in_time_and_keeps_its_bound(monkeypatch, after_each_solve, options, most):
    calls = []
    use_clock(lambda: len(calls) * most / 50, monkeypatch.setattr)
    after_each_solve(lambda: calls.append(1))
    result = shortest_route(uniform(300), effort="quick", **options)
    assert 0.7 * most < result.seconds <= 1.2 * most
    assert not result.optimal
    assert 0.98 * 13035014 < result.lower_bound <= 13035014


def test_ctrl_c_keeps_the_tour_and_the_bound(after_each_solve):
    calls = []
    after_each_solve(
        lambda: calls.append(1) or (len(calls) == 12 and os.kill(os.getpid(), signal.SIGINT))
    )
    with pytest.raises(Interrupted) as stop:
        shortest_route(uniform(300), certify="proof", effort="quick")
    (result,) = stop.value.results
    assert len(calls) == 12
    assert 0.95 * 13035014 < result.lower_bound < result.length
    assert result.stops


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (423.0, "at most 0.71% longer"),
        (299.0, "at most 43% longer"),
        (-5.0, "no route is shorter than -5"),
    ],
)
def test_the_gap_is_rounded_up(bound, words):
    result = solve("eil51", strategy="edge", effort="thorough")
    vars(result)["lower_bound"] = bound
    assert words in Outcome(result.instance, [result]).headline


def test_highs_is_imported_only_to_certify_and_a_wrong_mode_is_named():
    code = "import sys, gpu_hdpso; gpu_hdpso.solve('eil51', iterations=1); assert 'highspy' not in sys.modules"
    assert run_python("-c", code).returncode == 0
    with pytest.raises(InputError, match="certify must be one of"):
        solve("eil51", certify=True)


@pytest.mark.parametrize("fault", ["import", "run"])
def test_the_tour_survives_a_failure_of_highs(monkeypatch, fault):
    if fault == "import":
        monkeypatch.setitem(sys.modules, "gpu_hdpso.certificates.branching", None)
    else:
        monkeypatch.setattr(relaxation.Relaxation, "run", lambda *_: 1 / 0)
    result = shortest_route("eil51")
    assert sorted(result.tour) == list(range(51))
    assert "no certificate" in result.warnings[0]
    assert result.lower_bound is None
    assert not result.optimal


def test_the_user_may_run_highs_on_any_number_of_threads_afterwards():
    for threads in (1, 3):
        assert shortest_route("burma14").optimal
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk


def test_a_limit_too_short_for_a_bound_goes_to_the_search_and_no_bound_is_told(cli, monkeypatch):
    monkeypatch.setattr(certify, "TREE_SECONDS_A_CITY", 1.0)
    monkeypatch.setattr("gpu_hdpso.engine.certifying.find_bound", lambda *_: 1 / 0)
    result = shortest_route(uniform(500), time_limit=0.2)
    assert result.lower_bound is None
    assert result.settings.time_limit == 0.2
    assert "shorter than" not in Outcome(result.instance, [result]).headline
    assert not result.warnings
    assert "too little time" in solve(uniform(500), time_limit=0.2, certify="bound").warnings[-1]


def test_rounding_of_large_duals_does_not_keep_a_proof_out_of_reach(monkeypatch):
    """In a grid of one-way streets many solutions tie, and then duals rise without need."""
    losses = []
    solve_program = relaxation.Relaxation.solve

    def watched(program, budget):
        x, duals = solve_program(program, budget)
        if x.sum() > len(duals.nodes) - 1e-6:  # no node lacks an edge
            losses.append(len(duals.nodes) * duals.rounding(program.costs).mean())
        if len(losses) > 60:
            program.evidence.offer_bound(math.inf)
        return x, duals

    monkeypatch.setattr(relaxation.Relaxation, "solve", watched)
    random = np.random.default_rng(7)
    streets = nx.DiGraph()
    for a, b in nx.grid_2d_graph(8, 8).edges:
        ways = [(a, b), (b, a)] if random.random() < 0.5 else [(b, a), (a, b)]
        streets.add_edges_from(ways[: 1 + (random.random() < 0.7)], weight=80.3)
    result = shortest_route(streets, revisit=True, certify="proof")
    assert max(losses) < TOLERANCE / 20 * result.length


def test_places_too_close_together_to_measure_are_refused():
    with pytest.raises(InputError, match="scale|multiply"):
        shortest_route(uniform(9).coordinates * 1e-170)
