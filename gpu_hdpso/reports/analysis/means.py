"""Compute a paper's main table: instances by settings, each tested against a control."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.reports.analysis.ranking import ranks_of
from gpu_hdpso.reports.analysis.sets import compare, compare_across, listed
from gpu_hdpso.reports.analysis.statistics import Comparison, summarise
from gpu_hdpso.reports.runs.groups import ProblemRuns


@dataclass(frozen=True)
class Mean:
    """One setting on one instance. The last three compare it with the control, if there is one."""

    instance: str
    setting: str
    infeasible: int
    mean: float
    std: float
    is_best: bool
    p: float = math.nan
    p_holm: float = math.nan
    outcome: str = ""  # "win" if it is shorter than the control, "tie" or "loss"


@dataclass(frozen=True)
class Score:
    """One setting against the control, over all instances. Its p is the signed-rank test's."""

    setting: str
    control: str
    wins: int
    ties: int
    losses: int
    p: float
    p_holm: float
    outcome: str


def find_control(problems: Sequence[ProblemRuns], wanted: str) -> str:
    """Give the setting of that name, or else the only one whose name has all of its words."""
    if not isinstance(wanted, str):
        raise InputError(f"control must be the name of a setting, not {shown(wanted)}")
    settings = list(dict.fromkeys(group.label for one in problems for group in one.groups))
    if wanted in settings:
        return wanted
    words = set(wanted.split())
    fitting = [setting for setting in settings if words <= set(setting.split())]
    if not fitting:
        raise InputError(f"the control {shown(wanted)} is none of: {'; '.join(settings[:20])}")
    fewest = min(fitting, key=len)
    if all(set(fewest.split()) <= set(setting.split()) for setting in fitting):
        return fewest  # the others are its variants
    raise InputError(f"the control {shown(wanted)} could be any of: {'; '.join(fitting[:20])}")


def means_of(problems: Sequence[ProblemRuns], control: str | None) -> list[Mean]:
    return [mean for problem in listed(problems) for mean in _row(problem, control)]


def scores_of(problems: Sequence[ProblemRuns], means: Sequence[Mean], control: str) -> list[Score]:
    settings = list(dict.fromkeys(mean.setting for mean in means if mean.setting != control))
    across = compare_across(problems, [(setting, control) for setting in settings])
    counts = Counter((mean.setting, mean.outcome) for mean in means)
    return [
        Score(
            setting,
            control,
            counts[setting, "win"],
            counts[setting, "tie"],
            counts[setting, "loss"],
            *_judged(across.get((setting, control))),
        )
        for setting in settings
    ]


def _row(problem: ProblemRuns, control: str | None) -> Iterator[Mean]:
    groups = problem.groups
    pairs = [(a, b) for b in groups if b.label == control for a in groups if a is not b]
    tests = {test.a: test for test in compare(problem, pairs)}
    ranks = ranks_of(groups)
    for group, rank in zip(groups, ranks, strict=True):
        summary = summarise(problem, group)
        is_best = len(groups) > 1 and rank == min(ranks) and math.isfinite(summary.mean)
        yield Mean(
            problem.label,
            group.label,
            summary.infeasible,
            summary.mean,
            summary.std,
            bool(is_best),
            *_judged(tests.get(group.label)),
        )


def _judged(test: Comparison | None) -> tuple[float, float, str]:
    if test is None or test.flagged:
        return math.nan, math.nan, ""
    outcomes = {test.a: "win", "": "tie", test.b: "loss"}
    return test.p, test.p_holm, outcomes[test.shorter]
