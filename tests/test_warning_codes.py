"""Warnings have codes, options without effect get one, and --strict makes any an exit status."""

import json
import pickle
import re
from typing import get_args

import numpy as np
import pytest
from helpers import ROOT, TESTS, random_points

from gpu_hdpso import WarningText, load, shortest_route, solve, sweep
from gpu_hdpso.warning import Code

TOWNS = random_points(9)
BRIEF = ("--instance", "burma14", "--iterations", 2, "--quiet")


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_warning_is_a_string_that_keeps_its_code():
    (warning,) = pickle.loads(pickle.dumps(solve(TOWNS, iterations=1, q0=0.5))).warnings
    assert isinstance(warning, WarningText)
    assert (warning, warning.code) == ("q0 has no effect on nearest.", "no-effect")
    assert json.dumps(warning) == '"q0 has no effect on nearest."'


def test_the_warnings_that_earlier_releases_pickled_have_a_code_too():
    kept = pickle.loads((TESTS / "data/pickled_by_9babec9.pickle").read_bytes())
    assert set(codes(kept["plan"])) == set(codes(kept["day"])) == {"other"}


def test_the_manual_lists_every_code_and_the_source_logs_no_warning_without_one():
    manual = (ROOT / "docs/usage.md").read_text()
    assert not [code for code in get_args(Code) if f"`{code}`" not in manual]
    for path in (ROOT / "gpu_hdpso").rglob("*.py"):
        for call in re.findall(r"\.warning\(.*", path.read_text()):
            assert re.search('"(code|is_note)"', call), path


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"effort": "quick"}, "effort has no effect on nearest."),
        ({"strategy": "edge", "motion": "merged"}, "motion has no effect on edge."),
        (
            {"strategy": "edge", "effort": "quick", "time_limit": 9},
            "effort has no effect under a time limit.",
        ),
        (
            {"motion": "merged", "current_best": False},
            "current_best has no effect with merged motion.",
        ),
        ({"algorithm": "ga", "strategy": "ant"}, "strategy has no effect on ga."),
        ({"backend": "numpy", "threads": 2}, "threads has no effect on the numpy backend."),
        ({"objective": "longest"}, "objective has no effect on one route; give --routes too."),
    ],
    ids=str,
)
def test_an_option_without_effect_gets_a_warning(options, says, caplog):
    result = solve(TOWNS, iterations=4, **options)
    assert result.warnings == (says,)
    assert [(record.message, record.code) for record in caplog.records] == [(says, "no-effect")]
    assert not result.reading_in_doubt


@pytest.mark.parametrize(
    "options",
    [
        {"strategy": "ant", "q0": 0.5, "own_best": False},
        {"strategy": "edge", "effort": "quick", "neighbours": 5},
        {"routes": 2, "effort": "quick"},
        {"algorithm": "sa"},
    ],
    ids=str,
)
def test_an_option_with_effect_and_a_replay_get_none(options):
    result = solve(TOWNS, iterations=3, **options)
    assert not result.warnings
    assert not solve(TOWNS, **result.replay).warnings


@pytest.mark.needs("highspy")
def test_effort_counts_under_a_limit_if_the_search_ends_early_for_a_proof():
    assert not shortest_route(TOWNS, effort="thorough", time_limit=60).warnings


def test_a_sweep_warns_only_of_what_none_of_its_methods_uses(tmp_path, caplog):
    grid = {"strategy": ["ant", "nearest"], "q0": [0.1, 0.2], "effort": "quick", "iterations": 1}
    sweep(TOWNS, tmp_path / "runs.jsonl", runs=1, **grid)
    assert caplog.messages == ["effort has no effect on ant."]


def test_whole_numbers_that_are_taken_as_a_coordinate_get_a_warning():
    result = solve(TOWNS, start=[0, 5], iterations=1)
    assert (len(result.tour), codes(result)) == (10, ["guessed-start"])
    assert not solve(TOWNS, start=(0.0, 5.0), iterations=1).warnings


def test_a_keyword_settles_a_warning_whatever_its_wording(write):
    instance = load(write("name,x,y,kg\nA,0,0,0\nB,3,0,2\nC,3,4,5\n", "day.csv"))
    (warning,) = instance.warnings
    reworded = instance.with_provenance(warnings=(warning.reworded("something else"),))
    assert codes(solve(reworded, iterations=1)) == ["unused-input"]
    assert codes(solve(reworded, iterations=1, demand="kg")) == []


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("--seed 1 --seed 2", "--seed is given twice, as 1 and 2; the last holds."),
        (
            "--swap-axes --no-swap-axes",
            "--swap-axes is given twice, as True and False; the last holds.",
        ),
    ],
)
def test_a_flag_that_is_given_twice_gets_a_warning(cli, words, says):
    status, output, errors = cli(*BRIEF, *words.split(), "--json")
    assert (status, errors) == (0, says + "\n")
    assert json.loads(output)["warning_codes"] == ["repeated-flag"]


def test_the_same_value_twice_and_the_lists_of_a_sweep_get_none(cli):
    assert cli(*BRIEF, "--seed", 1, "--seed", 1, "--strict")[0] == 0
    lists = ("--strategy", "ant", "--strategy", "none", "--runs", 1, "--output", "runs.jsonl")
    assert cli("sweep", *BRIEF, *lists, "--strict")[0] == 0


@pytest.mark.parametrize(
    "words", ["--effort quick", "--speed 60 --shift 0-100", "--seed 1 --seed 2"]
)
def test_strict_exits_4_and_still_delivers(cli, tmp_path, words):
    assert cli(*BRIEF, *words.split())[0] == 0
    status, output, _ = cli(*BRIEF, *words.split(), "--strict", "--output", "route.json")
    assert status == 4
    assert output.startswith("Length")
    assert json.loads((tmp_path / "route.json").read_text())["warnings"]
    assert cli("sweep", *BRIEF, *words.split(), "--runs", 1, "--strict", "--output", "runs")[0] == 4


def test_strict_covers_a_batch(cli):
    np.save("squares.npy", np.random.default_rng(0).random((3, 8, 2)))
    words = ("squares.npy", "--output", "tours.npz", "--strict", "--iterations", 3)
    assert cli(*words)[0] == 0
    assert cli(*words, "--shift", "0-0.1")[0] == 4
