"""Effort is counted up to each run's success."""

from gpu_hdpso.reports.analysis.effort import run_lengths
from gpu_hdpso.reports.output.presentation import effort_table
from gpu_hdpso.reports.runs.courses import Course
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns


def untimed(iterations, seconds, improved_at, improved_to):
    """The course of a run in results format 3."""
    later = dict.fromkeys(("evaluations", "improved_evaluations", "improved_seconds"))
    run = {"iterations": iterations, "seconds": seconds, "length": (improved_to or [10])[-1]}
    return Course.of(run | later | {"improved_at": improved_at, "improved_to": improved_to})


def test_expected_effort_counts_a_run_up_to_its_success():
    courses = [untimed(2468, 8.0, [1, 1234], [20, 10]), untimed(1000, 3.0, [1], [20])]
    group = Group({"target": None, "algorithm": "hdpso"}, {0: 10, 1: 20}, courses=courses)
    effort = run_lengths(ProblemRuns("a", 10, [group]), 0)[0].effort
    assert (effort.expected_iterations, effort.expected_seconds) == (1234 + 1000, 4 + 3)
    assert effort_table([effort]).rows[0][-4:] == ["1234", "2234", "-", "7"]


def test_a_run_of_no_iterations_is_charged_its_whole_time():
    group = Group(
        {"target": None, "algorithm": "solver"}, {0: 10}, courses=[untimed(0, 2.0, None, None)]
    )
    assert run_lengths(ProblemRuns("a", 10, [group]), 0)[0].effort.expected_seconds == 2


def test_the_median_iteration_is_the_middle_runs():
    courses = [untimed(9, 1.0, [1, hit], [20, 10]) for hit in (6, 2, 4, 8, 3)]
    group = Group(
        {"target": None, "algorithm": "hdpso"}, dict.fromkeys(range(5), 10), courses=courses
    )
    assert run_lengths(ProblemRuns("a", 10, [group]), 0)[0].effort.median_iterations == 4
