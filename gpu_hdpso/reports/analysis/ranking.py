"""Compare settings across instances, as Demšar (2006) recommends: by Friedman's test on the ranks
of their mean lengths, and Nemenyi's and Wilcoxon's for each pair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import stats

from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.reports.analysis.sets import compare_across
from gpu_hdpso.reports.analysis.statistics import SIGNIFICANCE
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.lengths import coarsest, tied

# With fewer instances chi-squared finds differences that are not there, so ranks are shuffled.
FEW_INSTANCES = 30
SHUFFLES = 20_000
FEWEST_HITS = 10  # fewer shuffles as extreme as the ranks cannot measure p


@dataclass(frozen=True)
class Standing:
    """One setting on one instance. The gap is to the optimum, or else to the best found."""

    instance: str
    setting: str
    mean: float
    gap_percent: float
    gap_to: str
    rank: float  # NaN if the instance is not ranked
    set: str


@dataclass(frozen=True)
class RankDifference:
    a: str
    b: str
    mean_rank_a: float
    mean_rank_b: float
    p_friedman: float
    p_nemenyi: float
    better: str
    p_wilcoxon: float = math.nan  # over all the instances that these two have run
    p_wilcoxon_holm: float = math.nan


@dataclass(frozen=True)
class Ranking:
    """Ranks the settings of a study. The means are over the ranked instances: those on which every
    setting has sound runs."""

    standings: list[Standing] = field(repr=False)
    settings: list[str]
    instances: int
    mean_gaps: list[float]
    mean_ranks: list[float]
    statistic: float = math.nan
    p: float = math.nan
    critical_difference: float = math.nan
    differences: Sequence[RankDifference] = field(default=(), repr=False)


def rank_settings(problems: Sequence[ProblemRuns]) -> Ranking:
    settings = list(dict.fromkeys(group.label for problem in problems for group in problem.groups))
    standings = []
    blocks = []
    for problem in problems:
        own = _standings(problem, len(settings))
        standings += own
        if not math.isnan(own[0].rank):
            of = {standing.setting: standing for standing in own}
            blocks.append([(of[name].gap_percent, of[name].rank) for name in settings])
    if not blocks:
        unknown = [math.nan] * len(settings)
        return Ranking(standings, settings, 0, unknown, unknown)
    gaps, ranks = np.array(blocks).transpose(2, 0, 1)
    count, k = ranks.shape
    means = ranks.mean(axis=0).tolist()
    basics = (standings, settings, count, gaps.mean(axis=0).tolist(), means)
    if min(count, k) < 2:
        return Ranking(*basics)
    statistic, p = friedman(ranks)
    error = math.sqrt(k * (k + 1) / (12 * count))
    spread = stats.studentized_range(k, math.inf)
    differences = []
    signed_ranks = compare_across(problems, combinations(settings, 2))
    for (a, rank_a), (b, rank_b) in combinations(zip(settings, means, strict=True), 2):
        pair_p = float(spread.sf(abs(rank_a - rank_b) / error))
        better = "" if max(p, pair_p) >= SIGNIFICANCE else a if rank_a < rank_b else b
        paired = signed_ranks[a, b]
        differences.append(
            RankDifference(a, b, rank_a, rank_b, p, pair_p, better, paired.p, paired.p_holm)
        )
    return Ranking(*basics, statistic, p, float(spread.isf(SIGNIFICANCE)) * error, differences)


def friedman(ranks: np.ndarray) -> tuple[float, float]:
    """Give Friedman's statistic, corrected for ties, and its p, from ranks by
    [instance][setting]."""
    count, k = ranks.shape
    centred = ranks - (k + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    squares = (centred.sum(axis=0) ** 2).sum()
    statistic = float((k - 1) * squares / (centred**2).sum())
    chi_squared_p = float(stats.chi2.sf(statistic, k - 1))
    if count >= FEW_INSTANCES:
        return statistic, chi_squared_p
    random = np.random.default_rng(0)
    sums = np.zeros((SHUFFLES, k))
    for row in centred:
        sums += random.permuted(np.tile(row, (SHUFFLES, 1)), axis=1)
    hits = int(((sums**2).sum(axis=1) >= squares).sum())
    if hits < FEWEST_HITS and chi_squared_p < SIGNIFICANCE:  # so far out, it errs on the safe side
        return statistic, chi_squared_p
    return statistic, (1 + hits) / (1 + SHUFFLES)


def ranks_of(groups: Sequence[Group]) -> list[float]:
    """Rank the settings of one instance by their means, from 1. Those that tie share a rank."""
    (means,) = tied([np.array([group.mean for group in groups])], coarsest(groups))
    # A setting that more often finds no feasible tour is the worse, whatever its lengths.
    keys = [(np.isinf(g.lengths).mean(), mean) for g, mean in zip(groups, means, strict=True)]
    return [0.5 + sum((other < key) + (other == key) / 2 for other in keys) for key in keys]


def _standings(problem: ProblemRuns, settings: int) -> list[Standing]:
    groups = problem.groups
    ranks = [math.nan] * len(problem.groups)
    if len({group.label for group in groups}) == len(groups) == settings and not any(
        g.unstarted for g in groups
    ):
        ranks = ranks_of(groups)
    best = problem.optimum
    means_what = problem.optimum_means
    if best is None:
        best = problem.best_found
        means_what = "best found"
    return [
        Standing(
            problem.label,
            group.label,
            group.mean,
            gap_percent(group.mean, best) if 0 < best < math.inf else math.nan,
            means_what,
            float(rank),
            problem.set_label or "",
        )
        for group, rank in zip(groups, ranks, strict=True)
    ]
