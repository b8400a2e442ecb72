"""From a backend's best cycles and traces to the results that a user gets."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.engine.uncrossing import uncrossed
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.rules import revision_of


class Ending(NamedTuple):
    """What the runs of a batch have in common."""

    backend: str
    cut_short_by: str  # "time" or "interrupted"


class Runs(NamedTuple):
    """A search leaves these of its runs. The last two hold iterations, one run after another."""

    best: np.ndarray
    status: np.ndarray
    restarts: list[tuple[int, ...]]
    seconds: list[float]
    curves: np.ndarray
    elapsed: np.ndarray | None


def finish_batch(batch: Batch, runs: Runs, ending: Ending) -> Iterator[tuple[int, Result]]:
    """Yields each run's number and result."""
    traced = 0
    for group, places in batch:
        steps = slice(traced, traced := traced + runs.status[places, ITERATIONS_DONE].sum())
        own = Runs(
            runs.best[places, : group.plan.cities],
            *(runs.status[places], runs.restarts[places], runs.seconds[places]),
            *(runs.curves[steps], None if runs.elapsed is None else runs.elapsed[steps]),
        )
        yield from zip(group.runs.tolist(), finish(group, own, ending), strict=True)


def finish(group: PlannedGroup, runs: Runs, ending: Ending) -> list[Result]:
    """Makes the results of a group."""
    best, status, restarts, run_seconds, curves, elapsed = runs
    problem, plan, iterations = group.problem, group.plan, status[:, ITERATIONS_DONE]
    tours = plan.route.to_tours(plan.cycles(best, group.members))
    searched = lengths = problem.lengths(tours, group.members)
    if plan.settings.uncross:
        pairs = zip(group.members, tours, strict=True)
        tours = np.stack([uncrossed(problem.only(m), tour) for m, tour in pairs])
        lengths = problem.lengths(tours, group.members)
    if plan.first_tour is not None:
        # Fixed point and uncrossing can each lose a little, and the promise is "never worse".
        firsts = plan.route.to_tours(plan.cycles(plan.first_tour[group.members], group.members))
        first_lengths = problem.lengths(firsts, group.members)
        tours = np.where((first_lengths < lengths)[:, None], firsts, tours)
        lengths = np.minimum(first_lengths, lengths)

    run_of = np.repeat(np.arange(len(status)), iterations)
    history = plan.weights.units.lengths(curves[:, 0], group.members[run_of])
    # Fixed point differs slightly from the length measured on the instance itself.
    is_final, final = curves[:, 0] == status[run_of, BEST_LENGTH], searched[run_of]
    history = np.where(is_final, final, np.maximum(history, final))
    diversity = plan.diversity(curves[:, 1])

    revision = revision_of(plan.settings.method)
    reasons = _stop_reasons(group, status, ending.cut_short_by)
    columns = (tours, lengths, group.seeds, iterations, iterations.cumsum(), group.members)
    return [
        Result(
            *(tour, length, seed, count, seconds, ending.backend, reason),
            *(history[end - count : end], diversity[end - count : end], plan.settings),
            problem.only(member).forbidden_arcs(tour) if length == math.inf else (),
            revision,
            problem.walk(tour),
            restarts=later,
            elapsed=None if elapsed is None else elapsed[end - count : end],
        )
        for reason, later, seconds, tour, length, seed, count, end, member in zip(
            reasons, restarts, run_seconds, *(column.tolist() for column in columns), strict=True
        )
    ]


def _stop_reasons(group: PlannedGroup, status: np.ndarray, otherwise: str) -> list[str]:
    names = ("target", "converged", "iterations", otherwise)
    holds = np.ones((len(names), len(status)), bool)
    holds[0] = status[:, BEST_LENGTH] <= group.plan.target[group.members]
    settings = group.plan.settings
    # With a limit, a swarm that has converged is only waiting for its restart.
    has_limit = settings.iterations is not None or settings.time_limit is not None
    holds[1] = status[:, CONVERGED] * (not has_limit or settings.restarts is not None)
    holds[2] = status[:, ITERATIONS_DONE] >= group.plan.last_iteration
    return [names[first] for first in holds.argmax(axis=0).tolist()]
