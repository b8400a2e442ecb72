"""Reports as a new user tries them: on a screen, from frames, and of other solvers alone."""

from itertools import combinations

import pandas
import polars
import pytest
from generated import unit_squares
from matplotlib.backends.backend_agg import FigureCanvasAgg

from gpu_hdpso import InputError, report, sweep
from gpu_hdpso.reports.courses import Course
from gpu_hdpso.reports.effort import run_lengths
from gpu_hdpso.reports.groups import Group, Problem
from gpu_hdpso.reports.presentation import effort_table

OTHERS = {
    "instance": ["eil51", "eil51", "berlin52.tsp", "mine"],
    "solver": ["x"] * 4,
    "length": [426, 639, 7542, 5],
}


@pytest.fixture(scope="module")
def twelve(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "runs.jsonl"
    options = {
        "particles": [5, 10, 20],
        "diversity_threshold": [0.1, 0.3],
        "iterations": 7,
        "own_best": False,
    }
    sweep(list(unit_squares(3, 20)), path, strategy=["ant", "nearest"], runs=3, **options)
    return path


def test_a_table_fits_80_columns_and_says_once_what_is_shared(twelve, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = (findings := report(twelve)).render("table")
    assert text == cli("report", twelve)[1] and max(map(len, text.splitlines())) <= 80
    for rendered in (text, *map(findings.render, ("markdown", "latex", "html"))):
        assert rendered.count("iterations=7") == 1
    assert "iterations=7" in findings.summaries[0].setting  # programs and CSV keep whole labels


def test_no_labels_overlap_in_the_diagram(twelve):
    figure = report(twelve).plot()
    figure.draw(renderer := FigureCanvasAgg(figure).get_renderer())
    boxes = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
    assert (
        figure.get_figwidth() < 8
        and len(boxes) == 13
        and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    )


def test_a_frame_of_our_runs_gives_the_files_report(twelve):
    frame = pandas.read_json(twelve, lines=True)
    assert report(frame).render("markdown", "tests") == report(twelve).render("markdown", "tests")


@pytest.mark.parametrize("kind", [pandas.DataFrame, polars.DataFrame])
def test_other_solvers_alone_get_gaps_by_name(kind):
    findings = report(kind(OTHERS))
    assert [str(row.gap_percent) for row in findings.summaries] == ["25.0", "0.0", "nan"]
    assert "taken to be TSPLIB's" in findings.render("table") and not findings.flags
    assert (
        str(report(kind(OTHERS | {"metric": ["euclidean"] * 4})).summaries[0].gap_percent) == "nan"
    )
    assert "another metric" in report(kind(OTHERS | {"length": [7544.37] * 4})).flags[0]


@pytest.mark.parametrize("wrong", [pandas.DataFrame({"a": [1]}), pandas.DataFrame(), 3, OTHERS, []])
def test_anything_else_is_refused_in_words(wrong):
    with pytest.raises(InputError):
        report(wrong)


def untimed(iterations, seconds, improved_at, improved_to):
    """The course of a run in results format 3."""
    later = dict.fromkeys(("evaluations", "improved_evaluations", "improved_seconds"))
    run = {"iterations": iterations, "seconds": seconds, "length": (improved_to or [10])[-1]}
    return Course.of(run | later | {"improved_at": improved_at, "improved_to": improved_to})


def test_expected_effort_counts_a_run_up_to_its_success():
    courses = [untimed(2468, 8.0, [1, 1234], [20, 10]), untimed(1000, 3.0, [1], [20])]
    group = Group({"target": None, "algorithm": "hdpso"}, {0: 10, 1: 20}, courses=courses)
    effort = run_lengths(Problem("a", 10, [group]), 0)[0].effort
    assert (effort.expected_iterations, effort.expected_seconds) == (1234 + 1000, 4 + 3)
    assert effort_table([effort]).rows[0][-4:] == ["1234", "2234", "-", "7"]


def test_a_run_of_no_iterations_is_charged_its_whole_time():
    group = Group(
        {"target": None, "algorithm": "solver"}, {0: 10}, courses=[untimed(0, 2.0, None, None)]
    )
    assert run_lengths(Problem("a", 10, [group]), 0)[0].effort.expected_seconds == 2


def test_a_flag_names_three_places_and_counts_the_rest():
    frame = pandas.DataFrame({"instance": "eil51", "solver": list("abcdefg"), "length": 400})
    assert report(frame).flags[0].endswith("a on eil51, b on eil51, c on eil51 and 4 more.")


def test_ranks_are_not_tested_on_one_instance():
    frame = pandas.DataFrame({"instance": "a", "solver": ["x", "y"], "length": [1, 2]})
    assert report(frame).ranking.mean_ranks == [1, 2] and not report(frame).ranking.differences


def test_the_median_iteration_is_the_middle_runs():
    courses = [untimed(9, 1.0, [1, hit], [20, 10]) for hit in (6, 2, 4, 8, 3)]
    group = Group(
        {"target": None, "algorithm": "hdpso"}, dict.fromkeys(range(5), 10), courses=courses
    )
    assert run_lengths(Problem("a", 10, [group]), 0)[0].effort.median_iterations == 4
