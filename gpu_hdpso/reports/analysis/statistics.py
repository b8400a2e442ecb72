"""Compute summaries of groups, and rank tests between them."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.lengths import coarsest, slack, tied

CONFIDENCE = 0.95
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Summary:
    """Sums up the runs of one group. Lengths are over the feasible runs. NaN is "not defined"."""

    instance: str
    setting: str
    runs: int
    infeasible: int
    best: float
    mean: float
    ci_low: float
    ci_high: float
    geometric_mean: float
    median: float
    std: float
    worst: float
    gap_percent: float
    success_percent: float
    success_means: str
    seconds: float
    instances: int = 1  # of a set
    no_iteration: int = 0  # time-limited runs that made none


@dataclass(frozen=True)
class Comparison:
    instance: str
    a: str
    b: str
    p: float
    p_holm: float
    a12: float  # the chance that a run of a is shorter than one of b, ties counting half
    shorter: str
    flagged: bool = False  # a side has runs that made no iteration, so none is named


def goal_of(problem: ProblemRuns, group: Group) -> tuple[float, str]:
    """Give the length that makes a run a success, and what it is."""
    if group.best["target"] is not None:
        return group.best["target"], "target"
    if problem.optimum is not None:
        return problem.optimum, problem.optimum_means
    return problem.best_found, "best found"


def successes(problem: ProblemRuns, group: Group) -> int:
    goal, means = goal_of(problem, group)
    bound = min(
        goal + slack(goal, coarsest(problem.groups if means == "best found" else [group])),
        sys.float_info.max,
    )
    return sum(length <= bound for length in group.by_seed.values())


def summarise(problem: ProblemRuns, group: Group) -> Summary:
    every = group.lengths
    lengths = every[np.isfinite(every)] if np.isfinite(every).any() else np.array([math.nan])
    mean = float(lengths.mean())
    std = float(lengths.std(ddof=1)) if len(lengths) > 1 else math.nan
    margin = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(lengths) - 1)) * std / len(lengths) ** 0.5
    return Summary(
        instance=problem.label,
        setting=group.label,
        runs=len(every),
        infeasible=int(np.isinf(every).sum()),
        best=float(lengths.min()),
        mean=mean,
        ci_low=mean - margin,
        ci_high=mean + margin,
        geometric_mean=float(stats.gmean(lengths)) if lengths.min() > 0 else math.nan,
        median=float(np.median(lengths)),
        std=std,
        worst=float(lengths.max()),
        gap_percent=gap_percent(mean, problem.optimum) if problem.optimum else math.nan,
        success_percent=100 * successes(problem, group) / len(every),
        success_means=goal_of(problem, group)[1],
        seconds=group.seconds / len(every),
        no_iteration=group.unstarted,
    )


class RankTest(NamedTuple):
    p: float  # two-sided
    a12: float
    has_direction: bool = True  # false where the ranks and the share of wins lean opposite ways


def rank_test(a: np.ndarray, b: np.ndarray, decimals: int | None = None) -> RankTest:
    """Give the two-sided Mann-Whitney p, and Vargha and Delaney's A12 for "a is shorter"."""
    a, b = tied([a, b], decimals)
    if min(a.min(), b.min()) == max(a.max(), b.max()):
        return RankTest(1.0, 0.5)
    test = stats.mannwhitneyu(a, b, alternative="two-sided")
    return RankTest(float(test.pvalue), 1 - float(test.statistic) / (len(a) * len(b)))


def signed_rank_test(a: np.ndarray, b: np.ndarray, decimals: int | None = None) -> RankTest:
    """Give Wilcoxon's two-sided p on paired lengths, and the share of pairs in which a is shorter.
    Differences are relative, so that large instances do not outweigh small ones."""
    with np.errstate(invalid="ignore"):
        differ = np.abs(a - b) > [slack(length, decimals) for length in a.tolist()]
        relative = (a - b) / (np.abs(a) + np.abs(b))
    relative = np.where(np.isnan(relative), np.select([a > b, a < b], [1.0, -1.0]), relative)
    differing = relative[differ]
    if not len(differing):
        return RankTest(1.0, 0.5)
    share = 0.5 - float(np.sign(differing).sum()) / (2 * len(a))
    ranked = np.sign(differing) @ stats.rankdata(np.abs(differing))
    return RankTest(
        float(stats.wilcoxon(differing).pvalue), share, bool(ranked * (0.5 - share) > 0)
    )


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def corrected(instance: str, tests: Sequence[tuple[Group, Group, RankTest]]) -> list[Comparison]:
    """Apply Holm's correction over the tests of one problem, and name the shorter of each."""
    comparisons = []
    for (a, b, test), p_holm in zip(tests, holm([test.p for *_, test in tests]), strict=True):
        flagged = bool(a.unstarted or b.unstarted)
        is_decided = p_holm < SIGNIFICANCE and test.has_direction and not flagged
        shorter = (a if test.a12 > 0.5 else b).label if is_decided else ""
        figures = (test.p, p_holm, test.a12)
        comparisons.append(Comparison(instance, a.label, b.label, *figures, shorter, flagged))
    return comparisons
