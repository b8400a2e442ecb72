"""solve, solve_many, solve_batch, sweep and the command line read their arguments alike."""

import json
import pickle

import numpy as np
import pytest
from helpers import STRATEGIES

from gpu_hdpso import InputError, Instance, load, solve, solve_batch, solve_many, sweep

RANDOM = np.random.default_rng(0)
COSTS = RANDOM.integers(1, 99, (10, 10))
BRIEF = {"particles": 4, "iterations": 3}


def stored(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize(
    "rows",
    [
        COSTS.tolist(),
        list(COSTS),
        RANDOM.random((7, 3)).tolist(),
        [(f"stop {row}", row, row * row % 7) for row in range(6)],
        [{"x": row, "y": row * row % 7} for row in range(6)],
        [
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, x * x]}}
            for x in range(5)
        ],
        list(range(1, 11)),
    ],
    ids=["matrix", "arrays", "3-D", "named", "records", "features", "condensed"],
)
def test_the_rows_of_one_instance_are_never_many_instances(tmp_path, rows):
    alone = solve(rows, **BRIEF)
    assert sweep(rows, tmp_path / "runs", runs=1, **BRIEF).total == 1
    assert stored(tmp_path / "runs")[0]["tour"] == alone.tour
    assert [result.tour for result in solve_batch([rows], **BRIEF)] == [alone.tour]
    with pytest.raises(InputError, match="single instance; give it to solve, or put it in a list"):
        solve_batch(rows, **BRIEF)


def test_lists_of_condensed_matrices_and_of_dicts_are_still_many():
    assert [len(r.tour) for r in solve_batch([[1] * 6, [2] * 10], **BRIEF)] == [4, 5]
    named = {"a": (0, 0), "b": (0, 1), "c": (5, 5)}
    assert [len(r.tour) for r in solve_batch([named, named], **BRIEF)] == [3, 3]


@pytest.mark.parametrize(
    ("source", "reading"),
    [
        (RANDOM.random((30, 2)), {"metric": "chebyshev"}),
        (np.where(COSTS < 30, 0, COSTS), {"no_arc": 0}),
        (np.where(COSTS < 60, 7, COSTS), {"no_arc": 7, "revisit": True}),
        (RANDOM.random((12, 4)), {"columns": [4, 2]}),
    ],
)
def test_a_replay_reads_the_input_as_the_run_did(caplog, source, reading):
    result = solve(source, strategy="edge", **reading)
    replay = pickle.loads(pickle.dumps(result)).replay
    for again in (solve(source, **replay), solve(result.instance, **replay)):
        assert (again.tour, again.length) == (result.tour, result.length)
    assert solve_batch([source], strategy="edge", **reading)[0].replay == replay
    assert not caplog.text


@pytest.mark.parametrize("shape", [(3, 9, 2), (3, 9, 9)])
def test_a_batchs_results_do_not_alias_the_callers_array(shape):
    array = RANDOM.random(shape)
    results = solve_batch(array, **BRIEF)
    array[:] = 1
    for result in results:
        assert result.instance.tour_length(result.tour) == result.length


def test_an_optimum_goes_with_the_costs_that_it_was_for():
    known = load("eil51", optimum=426)
    assert load(known, metric="manhattan").origin.optimum is None
    assert load(known, metric="EUC_2D", revisit=True).origin.optimum == 426
    assert load(known, metric="manhattan", optimum=522).origin.optimum == 522
    for change in ({"no_arc": int(COSTS[0, 1])}, {"revisit": True}):
        assert load(load(COSTS, optimum=99), **change).origin.optimum is None


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_fixed_edge_keeps_its_direction_when_shortest_paths_are_symmetric(strategy):
    costs = np.array([[0, 3, 2, 2], [3, 0, 2, np.inf], [2, 2, 0, 1], [2, 3, 1, 0]])
    instance = Instance.from_matrix(costs, fixed_edges=[(3, 1)])
    for result in solve_many(instance, range(6), strategy=strategy, revisit=True, **BRIEF):
        steps = list(zip(result.walk, result.walk[1:], strict=False))
        assert (3, 1) in steps
        assert sum(costs[step] for step in steps) == result.length < np.inf


def random_case(random):
    cities = int(random.integers(4, 12))
    data = random.integers(0, 30, (cities, random.choice([2, 3, cities])))
    choices = {
        "strategy": STRATEGIES,
        "particles": [1, 3, 0],
        "target": [5.0, 500.0],
        "metric": ["manhattan", "EUC_2D", "furlongs"],
        "no_arc": [7],
        "revisit": [True],
        "open": [True],
        "uncross": [True],
        "start": ["2", "3", "40"],
        "end": ["2", "4"],
        "optimum": [50.0],
    }
    options = {
        name: values[random.integers(len(values))]
        for name, values in choices.items()
        if random.random() < (0.8 if name == "strategy" else 0.2)
    }
    return data, options | {"iterations": 3}


@pytest.mark.parametrize("seed", range(60))
def test_all_five_entries_give_the_same_tour_or_the_same_refusal(cli, tmp_path, seed):
    data, options = random_case(np.random.default_rng(seed))
    path = tmp_path / "input.npy"
    np.save(path, data)

    def swept(source):
        output = tmp_path / "runs"
        output.unlink(missing_ok=True)
        sweep(source, output, runs=1, seed=seed, **options)
        return stored(output)[0]["tour"]

    def command_line(source):
        words = ["--instance", source, "--seed", seed, "--json"]
        for name, value in options.items():
            words.append("--" + name.replace("_", "-"))
            if value is not True:
                words.append(value)
        status, out, err = cli(*words)
        if status:
            raise InputError(err.strip().splitlines()[-1].removeprefix("error: "))
        return json.loads(out)["tour"]

    def outcome(entry, source):
        try:
            return entry(source)
        except InputError as error:
            return str(error)

    entries = [
        lambda source: solve(source, seed=seed, **options).tour,
        lambda source: solve_many(source, [99, seed], **options)[1].tour,
        lambda source: solve_batch([source], seed, **options)[0].tour,
        swept,
    ]
    for source in (data, data.tolist(), path):
        usable = [*entries, command_line] if source is path else entries
        found = [outcome(entry, source) for entry in usable]
        assert found == found[:1] * len(found), options
