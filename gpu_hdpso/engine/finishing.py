"""Turn what a search leaves of its runs into the results that a user gets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.result import Result


class Ending(NamedTuple):
    """What the runs of a batch have in common."""

    backend: str
    cut_short_by: str  # "time" or "interrupted"


class Runs(NamedTuple):
    """A search's output for each run, before it becomes a Result."""

    best: np.ndarray
    status: np.ndarray
    restarts: list[tuple[int, ...]]
    seconds: list[float]
    # These two have a row for each iteration, one run after another.
    curves: np.ndarray
    elapsed: np.ndarray | None

    def by_group(self, batch: Batch) -> Iterator[tuple[PlannedGroup, "Runs"]]:
        first = 0
        for group, places in batch:
            end = first + self.status[places, ITERATIONS_DONE].sum()
            own = Runs(
                best=self.best[places, : group.plan.cities],
                status=self.status[places],
                restarts=self.restarts[places],
                seconds=self.seconds[places],
                curves=self.curves[first:end],
                elapsed=None if self.elapsed is None else self.elapsed[first:end],
            )
            yield group, own
            first = end


def finish_batch(batch: Batch, runs: Runs, ending: Ending) -> Iterator[tuple[int, Result]]:
    """Yield each run's number and result."""
    for group, own in runs.by_group(batch):
        yield from zip(group.runs.tolist(), _results(group, own, ending), strict=True)


def _results(group: PlannedGroup, runs: Runs, ending: Ending) -> Iterator[Result]:
    plan = group.plan
    method = method_of(plan.settings)
    found = method.decode(group.problem, plan, group.members, runs.best)
    history = _history(group, runs, found.searched)
    diversity = method.diversity(plan, runs.curves[:, 1])
    reasons = _stop_reasons(group, runs.status, ending.cut_short_by)

    tours = found.tours if isinstance(found.tours, list) else found.tours.tolist()
    lengths = found.lengths.tolist()
    seeds = group.seeds.tolist()
    first_tours = group.first_tours_by_run()
    settings = group.settings_by_run()
    first = 0
    for run, iterations in enumerate(runs.status[:, ITERATIONS_DONE].tolist()):
        end = first + iterations
        yield Result(
            tour=tours[run],
            length=lengths[run],
            seed=seeds[run],
            iterations=iterations,
            seconds=runs.seconds[run],
            backend=ending.backend,
            stopped=reasons[run],
            history=history[first:end],
            diversity=diversity[first:end],
            settings=settings[run].starting_from(first_tours[run]),
            rules_revision=method.revision,
            restarts=runs.restarts[run],
            elapsed=None if runs.elapsed is None else runs.elapsed[first:end],
            **found.details[run],
        )
        first = end


def _history(group: PlannedGroup, runs: Runs, searched: np.ndarray) -> np.ndarray:
    """Give the best length after each iteration. Fixed point differs slightly from the length that
    is measured on the instance, so a run's last sum is told as that."""
    run_of = np.repeat(np.arange(len(runs.status)), runs.status[:, ITERATIONS_DONE])
    sums = runs.curves[:, 0]
    lengths = group.plan.weights.units.lengths(sums, group.members[run_of])
    final = searched[run_of]
    return np.where(sums == runs.status[run_of, BEST_LENGTH], final, np.maximum(lengths, final))


def _stop_reasons(group: PlannedGroup, status: np.ndarray, otherwise: str) -> list[str]:
    settings = group.plan.settings
    # With a limit, a run that has converged is only waiting for its next round.
    may_converge = not settings.has_limit or settings.restarts is not None
    reasons = {
        "target": status[:, BEST_LENGTH] <= group.plan.target[group.members],
        "converged": (status[:, CONVERGED] != 0) & may_converge,
        "iterations": status[:, ITERATIONS_DONE] >= group.plan.last_iteration,
        otherwise: np.ones(len(status), bool),
    }
    names = list(reasons)
    return [names[first] for first in np.array(list(reasons.values())).argmax(axis=0).tolist()]
