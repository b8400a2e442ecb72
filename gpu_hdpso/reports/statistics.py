"""Summaries of groups, and rank tests between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.reports.groups import Group, Problem

CONFIDENCE = 0.95
SIGNIFICANCE = 0.05
SAME_LENGTH = 1e-9  # relative


@dataclass(frozen=True)
class Summary:
    """Lengths are over the feasible runs. NaN is "not defined"."""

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


@dataclass(frozen=True)
class Comparison:
    instance: str
    a: str
    b: str
    p: float
    p_holm: float
    a12: float  # the chance that a run of a is shorter than one of b, ties counting half
    shorter: str


def summarise(problem: Problem, group: Group) -> Summary:
    every = group.lengths
    lengths = every[np.isfinite(every)] if np.isfinite(every).any() else np.array([math.nan])
    mean = float(lengths.mean())
    std = float(lengths.std(ddof=1)) if len(lengths) > 1 else math.nan
    margin = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(lengths) - 1)) * std / len(lengths) ** 0.5
    if group.best["target"] is not None:
        goal, meaning = group.best["target"], "target"
    elif problem.optimum is not None:
        goal, meaning = problem.optimum, "optimum"
    else:
        goal, meaning = min(other.lengths.min() for other in problem.groups), "best found"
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
        success_percent=100 * int((lengths <= goal + SAME_LENGTH * abs(goal)).sum()) / len(every),
        success_means=meaning,
        seconds=group.seconds / len(every),
    )


def rank_test(a: np.ndarray, b: np.ndarray) -> tuple[float, float]:
    """The two-sided Mann-Whitney p, and Vargha and Delaney's A12 for "a is shorter"."""
    if min(a.min(), b.min()) == max(a.max(), b.max()):
        return 1.0, 0.5
    test = stats.mannwhitneyu(a, b, alternative="two-sided")
    return float(test.pvalue), 1 - float(test.statistic) / (len(a) * len(b))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def compare(problem: Problem) -> list[Comparison]:
    """Every pair of settings. The pairs of one problem are the family for Holm's correction."""
    pairs = list(combinations([(group.label, group.lengths) for group in problem.groups], 2))
    tests = [rank_test(a, b) for (_, a), (_, b) in pairs]
    return [
        Comparison(
            problem.label,
            a,
            b,
            p,
            adjusted,
            a12,
            "" if adjusted >= SIGNIFICANCE else a if a12 > 0.5 else b,
        )
        for ((a, _), (b, _)), (p, a12), adjusted in zip(
            pairs, tests, holm([p for p, _ in tests]), strict=True
        )
    ]
