"""Summarise a data set as a whole. Its unit is the instance, with the mean of its runs."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.reports.analysis.statistics import (
    Comparison,
    Summary,
    corrected,
    goal_of,
    signed_rank_test,
    successes,
    summarise,
)
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.lengths import coarsest


@dataclass
class DataSet(ProblemRuns):
    """A ProblemRuns whose groups hold each instance's mean length in place of each run's length."""

    members: Sequence[ProblemRuns] = ()


def instances_of(problems: Sequence[ProblemRuns]) -> list[ProblemRuns]:
    """Give the problems in order, with the instances of each set in its place."""
    return [one for p in problems for one in (p.members if isinstance(p, DataSet) else [p])]


def gathered(problems: Sequence[ProblemRuns]) -> list[ProblemRuns]:
    """Give the problems in order, with each set in place of its instances."""
    sets: dict[tuple, list[ProblemRuns]] = {}
    # One folder may hold several metrics, but one instance under two is two studies.
    names = Counter((problem.set_label, _first(problem, "instance")) for problem in problems)
    by_metric = {label for (label, _), count in names.items() if count > 1}
    for index, problem in enumerate(problems):
        metric = _first(problem, "metric") if problem.set_label in by_metric else None
        sets.setdefault((problem.set_label or index, metric), []).append(problem)
    return [_set(members) if members[0].set_label else members[0] for members in sets.values()]


def _first(problem: ProblemRuns, key: str) -> str:
    return problem.groups[0].best[key]


def _set(members: list[ProblemRuns]) -> DataSet:
    means: dict[str, Group] = {}
    for index, problem in enumerate(members):
        for group in problem.groups:
            whole = means.setdefault(group.label, Group(group.best, label=group.label))
            whole.by_seed[index] = group.mean
            whole.unstarted += group.unstarted
            if group.decimals is not None:
                whole.decimals = max(group.decimals, whole.decimals or 0)
    metrics = {_first(problem, "metric") for problem in members}
    kind = metrics.pop() if len(metrics) == 1 else "several metrics"
    label = f"{members[0].set_label} (a set of {len(members):,}, {kind})"
    return DataSet(label, None, list(means.values()), members=members)


def summarise_set(data_set: DataSet, means: Group) -> Summary:
    pairs = [
        (problem, group)
        for problem in data_set.members
        for group in problem.groups
        if group.label == means.label
    ]
    runs = sum(len(group.by_seed) for _, group in pairs)
    gaps = [gap_percent(g.mean, p.optimum) if p.optimum else math.nan for p, g in pairs]
    return replace(
        summarise(data_set, means),
        runs=runs,
        infeasible=sum(int(np.isinf(group.lengths).sum()) for _, group in pairs),
        gap_percent=float(np.mean(gaps)),
        success_percent=100 * sum(successes(*pair) for pair in pairs) / runs,
        success_means=" or ".join(sorted({goal_of(*pair)[1] for pair in pairs})),
        seconds=sum(group.seconds for _, group in pairs) / runs,
        instances=len(pairs),
    )


def compare_set(data_set: DataSet) -> list[Comparison]:
    """Compare each pair of settings, on the instances that both have run."""
    tests = []
    for a, b in combinations(data_set.groups, 2):
        shared = [(mean, b.by_seed[i]) for i, mean in a.by_seed.items() if i in b.by_seed]
        if shared:
            ours, theirs = np.array(shared).T
            tests.append((a, b, signed_rank_test(ours, theirs, coarsest([a, b]))))
    return corrected(data_set.label, tests)
