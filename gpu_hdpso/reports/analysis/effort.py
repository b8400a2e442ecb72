"""Compute run-length distributions: how long runs take to come within a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpu_hdpso.reports.analysis.sets import instances_of
from gpu_hdpso.reports.analysis.statistics import goal_of
from gpu_hdpso.reports.runs.courses import ITERATIONS, LENGTHS, Course
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.lengths import slack
from gpu_hdpso.sweeps.solvers import SOLVER


@dataclass(frozen=True)
class Effort:
    """An expected effort is that of all runs, each up to its success or its end, over the number
    of successes: what restarting until success would take. NaN is "not stored"."""

    instance: str
    setting: str
    target: float  # NaN for a set, whose instances each have their own
    target_means: str
    runs: int
    successes: int
    median_iterations: float
    expected_iterations: float
    expected_seconds: float
    expected_evaluations: float = math.nan


@dataclass(frozen=True)
class RunLengths:
    effort: Effort
    hits: np.ndarray = field(repr=False)  # each run's iteration of success, or infinity
    longest: int


def run_lengths(problem: ProblemRuns, within: float) -> list[RunLengths]:
    """Give the efforts of each of our settings, to a target `within` percent above a run's goal."""
    pairs: dict[str, list[tuple[ProblemRuns, Group]]] = {}
    for member in instances_of([problem]):
        for group in member.groups:
            if group.courses:
                pairs.setdefault(group.label, []).append((member, group))
    return [_measured(problem.label, own, within) for own in pairs.values()]


def _measured(label: str, pairs: Sequence[tuple[ProblemRuns, Group]], within: float) -> RunLengths:
    runs = []
    meanings = set()
    target = math.nan
    for problem, group in pairs:
        goal, meaning = goal_of(problem, group)
        target = goal + abs(goal) * within / 100 if goal < math.inf else -math.inf
        meanings.add(meaning + (f" + {within:g}%" if within else ""))
        runs += [
            (*_spent(course, target, not within), course.iterations) for course in group.courses
        ]
    succeeded, iterations, evaluations, seconds, longest = np.array(runs).T
    hits = np.where(succeeded, iterations, math.inf)
    successes = int(succeeded.sum())
    if pairs[0][1].best["algorithm"] == SOLVER:  # it tells us nothing of iterations
        hits = iterations = np.full(len(hits), math.nan)
    costs = [_expected(spent, successes) for spent in (iterations, seconds, evaluations)]
    median = math.nan if np.isnan(hits).any() else float(np.sort(hits)[(len(hits) - 1) // 2])
    target = target if len(pairs) == 1 and target > -math.inf else math.nan
    about = (label, pairs[0][1].label, target, " or ".join(sorted(meanings)))
    return RunLengths(
        Effort(*about, len(runs), successes, median, *costs), hits, int(longest.max())
    )


def _expected(spent: np.ndarray, successes: int) -> float:
    total = float(spent.sum())
    return total / successes if successes else math.nan if math.isnan(total) else math.inf


def _spent(course: Course, target: float, is_its_goal: bool) -> tuple[bool, float, float, float]:
    """Say whether a run succeeded, and its iterations, evaluations and seconds up to its success or
    else its end."""
    bound = target + slack(target)
    whole = (course.iterations, course.evaluations, course.seconds)
    if not course.length <= bound:
        return False, *whole
    if not course.is_timed and (not course.iterations or (course.hit_its_target and is_its_goal)):
        return True, *whole
    if course.improvements is None:
        return True, math.nan, math.nan, math.nan
    reached = np.flatnonzero(course.improvements[LENGTHS] <= bound)
    if not reached.size:
        return True, *whole  # by uncrossing, at the end
    iteration, evaluations, seconds, _ = course.improvements[:, reached[0]].tolist()
    if not course.is_timed:
        # Formats 2 and 3 keep only the last improvements, and no times, so iterations count as
        # equally long.
        is_first = reached[0] or course.improvements[ITERATIONS, 0] == 1
        iteration = iteration if is_first else math.nan
        seconds = course.seconds * iteration / course.iterations
    return True, iteration, evaluations, seconds
