"""Run-length distributions: how long runs take to come within a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpu_hdpso.reports.groups import Course, Group, Problem
from gpu_hdpso.reports.lengths import slack
from gpu_hdpso.reports.sets import DataSet
from gpu_hdpso.reports.statistics import goal_of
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


@dataclass(frozen=True)
class RunLengths:
    effort: Effort
    hits: np.ndarray = field(repr=False)  # each run's iteration of success, or infinity
    longest: int


def run_lengths(problem: Problem, within: float) -> list[RunLengths]:
    """The efforts of each of our settings, to a target `within` percent above a run's goal."""
    members = problem.members if isinstance(problem, DataSet) else [problem]
    pairs: dict[str, list[tuple[Problem, Group]]] = {}
    for member in members:
        for group in member.groups:
            if group.courses:
                pairs.setdefault(group.label, []).append((member, group))
    return [_measured(problem.label, own, within) for own in pairs.values()]


def _measured(label: str, pairs: Sequence[tuple[Problem, Group]], within: float) -> RunLengths:
    runs, meanings, target = [], set(), math.nan
    for problem, group in pairs:
        goal, meaning = goal_of(problem, group)
        target = goal + abs(goal) * within / 100 if goal < math.inf else -math.inf
        meanings.add(meaning + f" + {within:g}%" * bool(within))
        runs += [
            (_hit(course, length, target, not within), course.iterations, course.seconds)
            for course, length in zip(group.courses, group.by_seed.values(), strict=True)
        ]
    hits, iterations, seconds = np.array(runs).T
    spent, successes = np.minimum(hits, iterations), int((hits != math.inf).sum())
    # Iterations are taken to be equally long.
    spent_seconds = seconds * np.where(iterations > 0, spent / np.maximum(iterations, 1), 1)
    costs = [float(e.sum()) / successes if successes else math.inf for e in (spent, spent_seconds)]
    median = math.nan if np.isnan(hits).any() else float(np.sort(hits)[(len(hits) - 1) // 2])
    if pairs[0][1].best["algorithm"] == SOLVER:  # it tells us nothing of iterations
        hits, median, costs[0] = np.full(len(hits), math.nan), math.nan, math.nan
    target = target if len(pairs) == 1 and target > -math.inf else math.nan
    about = (label, pairs[0][1].label, target, " or ".join(sorted(meanings)))
    effort = Effort(*about, len(runs), successes, median, costs[0], costs[1])
    return RunLengths(effort, hits, int(iterations.max()))


def _hit(course: Course, length: float, target: float, is_its_goal: bool) -> float:
    bound = target + slack(target)
    if not length <= bound:
        return math.inf
    if (course.hit_its_target and is_its_goal) or not course.iterations:
        return course.iterations
    if course.improvements is None:
        return math.nan
    iterations, lengths = course.improvements
    if not (reached := np.flatnonzero(lengths <= bound)).size:
        return course.iterations  # by uncrossing, at the end
    return iterations[reached[0]] if reached[0] or iterations[0] == 1 else math.nan
