"""An initial tour belongs to its run, and does not keep runs from sharing a plan."""

import json

import numpy as np
import pytest

from gpu_hdpso import load, solve, solve_batch, sweep
from gpu_hdpso.engine import driver

RANDOM = np.random.default_rng(0)
SQUARES = RANDOM.random((6, 15, 2))
TOURS = RANDOM.permuted(np.tile(np.arange(15), (6, 1)), axis=1)


@pytest.mark.parametrize("strategy", ["edge", "reversion"])
@pytest.mark.parametrize("ends", [{}, {"start": 2, "end": 5}], ids=str)
def test_a_batch_with_a_tour_each_is_planned_once(monkeypatch, strategy, ends):
    members = []

    def counting(*arguments, make_plan=driver.make_plan):
        plan = make_plan(*arguments)
        members.append(len(plan.weights))
        return plan

    options = {"strategy": strategy, "particles": 1, "iterations": 1, "backend": "native", **ends}
    alone = [
        solve(points, initial_tour=tour, **options)
        for points, tour in zip(SQUARES, TOURS, strict=True)
    ]
    monkeypatch.setattr(driver, "make_plan", counting)
    together = solve_batch(SQUARES, initial_tour=TOURS, **options)
    assert members == [1, 6]  # one by which the backend is chosen, and the batch's
    assert [one.tour for one in together] == [one.tour for one in alone]
    assert [one.settings for one in together] == [one.settings for one in alone]


def test_some_instances_may_have_none(backend):
    given = [TOURS[0], None, TOURS[2]]
    options = {"strategy": "none", "particles": 1, "iterations": 0, "backend": backend}
    results = solve_batch(SQUARES[:3], initial_tour=given, **options)
    assert results[1].tour == solve(SQUARES[1], **options).tour
    assert results[2].settings.initial_tour == tuple(TOURS[2])
    assert results[2].length <= load(SQUARES[2]).tour_length(TOURS[2])


def test_a_sweep_keeps_the_tours_of_one_instance_apart(tmp_path):
    path = tmp_path / "runs.jsonl"
    twice = [load(SQUARES[0])] * 2
    options = {"strategy": "none", "particles": 1, "iterations": 0, "runs": 1, "threads": 1}
    assert sweep(twice, path, initial_tour=TOURS[:2], **options).done == 2
    lines = list(map(json.loads, path.read_text().splitlines()))
    assert [line["initial_tour"] for line in lines] == TOURS[:2].tolist()
    assert [line["length"] for line in lines] == [twice[0].tour_length(one) for one in TOURS[:2]]
    assert sweep(twice, path, initial_tour=TOURS[:2], **options).resumed == 2


def test_a_solution_is_an_initial_tour():
    best = solve(SQUARES[0], strategy="edge")
    assert solve(SQUARES[0], initial_tour=best.solution, iterations=0).length == best.length
