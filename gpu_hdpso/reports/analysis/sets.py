"""Summarise a data set as a whole. Its unit is the instance, with the mean of its runs."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.reports.analysis.statistics import (
    Comparison,
    Summary,
    corrected,
    goal_of,
    rank_test,
    signed_rank_test,
    successes,
    summarise,
)
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.lengths import coarsest

LISTED_MEMBERS = 50  # of a set; a larger one is a single row of a table, or a single panel


@dataclass
class DataSet(ProblemRuns):
    """A ProblemRuns whose groups hold each instance's mean length in place of each run's length."""

    members: Sequence[ProblemRuns] = ()


def instances_of(problems: Sequence[ProblemRuns]) -> list[ProblemRuns]:
    """Give the problems in order, with the instances of each set in its place."""
    return [one for p in problems for one in (p.members if isinstance(p, DataSet) else [p])]


def listed(problems: Sequence[ProblemRuns]) -> list[ProblemRuns]:
    """Give the problems in order, with the instances of each small set in its place."""
    found = []
    for problem in problems:
        members = instances_of([problem])
        found += members if len(members) <= LISTED_MEMBERS else [problem]
    return found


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


def _means_by_instance(members: Sequence[ProblemRuns]) -> list[Group]:
    means: dict[str, Group] = {}
    for index, problem in enumerate(members):
        for group in problem.groups:
            whole = means.setdefault(group.label, Group(group.best, label=group.label))
            whole.by_seed[index] = group.mean
            whole.unstarted += group.unstarted
            if group.decimals is not None:
                whole.decimals = max(group.decimals, whole.decimals or 0)
    return list(means.values())


def _set(members: list[ProblemRuns]) -> DataSet:
    metrics = {_first(problem, "metric") for problem in members}
    kind = metrics.pop() if len(metrics) == 1 else "several metrics"
    label = f"{members[0].set_label} (a set of {len(members):,}, {kind})"
    return DataSet(label, None, _means_by_instance(members), members=members)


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


def compare(problem: ProblemRuns, pairs: Iterable[tuple[Group, Group]]) -> list[Comparison]:
    """Test pairs of settings on their runs, or in a set on the instances that both have run."""
    tests = []
    for a, b in pairs:
        decimals = coarsest([a, b])
        if not isinstance(problem, DataSet):
            tests.append((a, b, rank_test(a.lengths, b.lengths, decimals)))
            continue
        shared = [(mean, b.by_seed[i]) for i, mean in a.by_seed.items() if i in b.by_seed]
        if shared:
            ours, theirs = np.array(shared).T
            tests.append((a, b, signed_rank_test(ours, theirs, decimals)))
    return corrected(problem.label, tests)


def compare_across(
    problems: Sequence[ProblemRuns], pairs: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], Comparison]:
    """Test pairs of settings on their means, over any instances on which both have sound runs."""
    sound = [
        replace(problem, groups=[group for group in problem.groups if not group.unstarted])
        for problem in instances_of(problems)
    ]
    pooled = DataSet("", None, _means_by_instance(sound))
    named = {group.label: group for group in pooled.groups}
    groups = [(named[a], named[b]) for a, b in pairs if a in named and b in named]
    return {(one.a, one.b): one for one in compare(pooled, groups)}
