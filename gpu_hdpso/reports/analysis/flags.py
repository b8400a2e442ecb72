"""Find what a reader must know before trusting a report."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpu_hdpso.backends.selection import COMPILED_BACKENDS
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.reports.runs.labels import machine_of
from gpu_hdpso.reports.runs.lengths import slack
from gpu_hdpso.sweeps.solvers import SOLVER


def flags(problems: Sequence[ProblemRuns]) -> list[str]:
    places: dict[str, list[str]] = {}
    for problem in problems:
        for group in problem.groups:
            for text in _warnings(problem, group):
                places.setdefault(text, []).append(f"{group.label} on {problem.label}")
    return [
        f"{text}: {', '.join(found[:3])}" + (f" and {len(found) - 3:,} more." if found[3:] else ".")
        for text, found in places.items()
    ]


def _warnings(problem: ProblemRuns, group: Group) -> Iterator[str]:
    if group.unstarted:
        yield "Time-limited runs made no iteration, so their setting is not ranked"
    if group.has_conflicts:
        yield (
            "A seed stands more than once with different tours, as after an edit or under a time "
            "limit, and a checksum of the tours chose the one that counts"
        )
    if len(group.solver_digests - {None}) > 1:
        yield "A solver's runs come from different versions of its code"
    is_timed_in_python = runs_in_python(group) and group.best["time_limit"]
    if is_timed_in_python and any(map(is_compiled, problem.groups)):
        yield (
            "Time-limited runs that were made from Python stand beside those of compiled kernels, "
            "so their lengths may measure the language more than the method"
        )
    if group.courses and group.best["time_limit"] and group.best["algorithm"] == SOLVER:
        if max(run.seconds for run in group.courses) > 1.2 * group.best["time_limit"] + 0.05:
            yield "Runs took over a fifth longer than their time limit"
    elif group.courses and group.best["time_limit"]:
        if group.best["format_version"] == 1:
            yield "Time-limited runs in results format 1 may have been charged for one-off set-up"
        machines = {machine_of(other.best) for other in problem.groups if other.courses}
        if len(machines - {None}) > 1:
            yield "Time-limited runs come from different backends or numbers of threads"
    if not group.courses:
        best = problem.optimum if problem.optimum_means == "optimum" else None
        if best and group.lengths.min() < best - slack(best, group.decimals):
            yield "Imported lengths are under the optimum, so they were measured in another way"
        if problem.is_known_by_name and not _are_whole(group.lengths):
            yield "Imported lengths are not whole, so TSPLIB's optimum may be for another metric"
        ours = [other.lengths for other in problem.groups if other.courses]
        if ours and _are_whole(group.lengths) != _are_whole(np.concatenate(ours)):
            yield "Only one side has whole lengths, so imported ones may be in another metric"


def runs_in_python(group: Group) -> bool:
    return bool(group.courses) and group.best["backend"] not in COMPILED_BACKENDS


def is_compiled(group: Group) -> bool:
    return bool(group.courses) and not runs_in_python(group)


def _are_whole(lengths: np.ndarray) -> bool:
    return bool((lengths == np.floor(lengths)).all())
