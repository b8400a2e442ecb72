"""A warning travels with the answer."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from gpu_hdpso import load, save, shortest_route, solve, solve_batch, solve_many

AMBIGUOUS = "name,x,y,<skip>\nA,0,0,0\nB,3,0,1\nC,3,4,0\nD,0,4,0\n"
AS_READ = "for the input as it was read"


@pytest.mark.needs("highspy")
def test_a_clean_answer_has_no_warnings(cli):
    result = shortest_route("burma14")
    assert (result.warnings, result.reading_in_doubt) == ((), False)
    assert "proved shortest (" in cli("burma14")[1].splitlines()[0]
    assert json.loads(cli("burma14", "--json")[1])["warnings"] == []


@pytest.mark.needs("highspy")
def test_a_warning_about_the_reading_is_in_the_first_line_the_json_and_the_page(cli, write):
    _, output, errors = cli(write(AMBIGUOUS), "--output", "route.html", "--quiet")
    assert output.splitlines()[0].endswith(f"14, proved shortest {AS_READ}")
    assert json.loads(cli(write(AMBIGUOUS), "--json")[1])["warnings"] == errors.splitlines()
    page = Path("route.html").read_text()
    assert AS_READ in page
    assert "&lt;skip&gt;" in page
    assert "<skip>" not in page


def test_a_loaded_instance_warns_once_and_every_result_remembers(write, caplog, tmp_path):
    instance = load(write(AMBIGUOUS))
    (said,) = caplog.messages
    results = [
        *solve_many(instance, [0, 1], iterations=2, metric="manhattan"),
        *solve_batch([instance, instance], iterations=2),
    ]
    assert caplog.messages == [said]
    assert all(one.warnings == (said,) and one.reading_in_doubt for one in results)
    path = tmp_path / "a.json"
    save(pickle.loads(pickle.dumps(results[-1])), path, instance=instance)
    assert json.loads(path.read_text())["warnings"] == [said]


@pytest.mark.needs("highspy")
def test_in_a_batch_only_the_ambiguous_instance_has_the_warning(write):
    results = solve_batch(["burma14", write(AMBIGUOUS)], strategy="edge", certify="proof")
    assert [bool(result.warnings) for result in results] == [False, True]
    assert f"2 proved shortest {AS_READ}" in results.summary


@pytest.mark.needs("highspy")
def test_a_marker_on_the_route_is_a_warning_about_the_reading(caplog):
    result = shortest_route([[0, -1, 4, 5], [-1, 0, 6, 7], [4, 6, 0, 8], [5, 7, 8, 0]])
    assert result.reading_in_doubt
    assert list(result.warnings) == caplog.messages
    assert "--no-arc -1" in result.warnings[0]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (np.random.default_rng(0).random((70, 2)), {"iterations": 1}, "default strategy"),
        ("eil51", {"strategy": "edge", "time_limit": 1e-9}, "time limit ended"),
        ({("Hub", to): 1 for to in "ABC"}, {"strategy": "edge"}, "forbidden arcs"),
    ],
)
def test_a_warning_about_the_search_travels_but_leaves_the_reading_alone(
    caplog, source, options, words
):
    result = solve(source, **options)
    assert list(result.warnings) == caplog.messages
    assert words in result.warnings[0]
    assert not result.reading_in_doubt
