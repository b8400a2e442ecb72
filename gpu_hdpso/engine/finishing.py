"""This module turns a backend's best cycles and traces into the results that a user gets."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, ITERATIONS_DONE
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.engine.uncrossing import uncrossed
from gpu_hdpso.problem.instance import exact_sum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.ruin_plan import RuinPlan
from gpu_hdpso.search.rules import revision_of


class Ending(NamedTuple):
    """This is what the runs of a batch have in common."""

    backend: str
    cut_short_by: str  # "time" or "interrupted"


class Runs(NamedTuple):
    """These are the arrays that a search leaves of its runs. The last two hold iterations, one run
    after another."""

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
    plan, iterations = group.plan, status[:, ITERATIONS_DONE]
    found = _routes(group, plan, best) if isinstance(plan, RuinPlan) else _tours(group, best)
    tours, lengths, searched, details = found

    run_of = np.repeat(np.arange(len(status)), iterations)
    history = plan.weights.units.lengths(curves[:, 0], group.members[run_of])
    # Fixed point differs slightly from the length measured on the instance itself.
    is_final, final = curves[:, 0] == status[run_of, BEST_LENGTH], searched[run_of]
    history = np.where(is_final, final, np.maximum(history, final))
    diversity = plan.diversity(curves[:, 1])

    revision = revision_of(plan.settings.method)
    reasons = _stop_reasons(group, status, ending.cut_short_by)
    columns = (tours, lengths, group.seeds, iterations, iterations.cumsum())
    return [
        Result(
            *(tour, length, seed, count, seconds, ending.backend, reason),
            *(history[end - count : end], diversity[end - count : end], plan.settings),
            rules_revision=revision,
            restarts=later,
            elapsed=None if elapsed is None else elapsed[end - count : end],
            **own,
        )
        for own, reason, later, seconds, tour, length, seed, count, end in zip(
            details, reasons, restarts, run_seconds, *(one.tolist() for one in columns), strict=True
        )
    ]


class Found(NamedTuple):
    """This is what the runs of a group found, each as measured on its instance."""

    tours: np.ndarray
    lengths: np.ndarray
    searched: np.ndarray  # the value at which each search ended
    details: list[dict[str, Any]]  # further fields of each result


def _tours(group: PlannedGroup, best: np.ndarray) -> Found:
    problem, plan = group.problem, group.plan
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
    details: list[dict[str, Any]] = [{}] * len(tours)
    is_plain = not (problem.constraints or problem.revisits)
    for run in np.flatnonzero(np.isinf(lengths) | (not is_plain)).tolist():
        details[run] = route_details(problem.only(group.members[run]), [tours[run].tolist()])
    return Found(tours, lengths, searched, details)


def _routes(group: PlannedGroup, plan: RuinPlan, best: np.ndarray) -> Found:
    tours, lengths, searched, details = [], [], [], []
    for member, nexts in zip(group.members.tolist(), best.tolist(), strict=True):
        problem = group.problem.only(member)
        routes = problem.routes_through(plan.stops_by_route(nexts))
        details.append(own := route_details(problem, routes))
        each = [one.length for one in own.get("schedules") or problem.schedules(routes)]
        tours.append(problem.tour_of(routes))
        lengths.append(exact_sum(each))
        value = max(each) if plan.constraints.is_balanced else lengths[-1]
        searched.append(math.inf if own.get("violations") else value)
    return Found(np.array(tours), np.array(lengths), np.array(searched), details)


def route_details(problem: Problem, routes: list[list[int]]) -> dict[str, Any]:
    """Gives the fields of a result that follow from its routes."""
    details: dict[str, Any] = {
        "forbidden_arcs": tuple(arc for route in routes for arc in problem.forbidden_arcs(route)),
        "walk": problem.walk(routes[0]) if len(routes) == 1 else None,
    }
    if problem.constraints:
        schedules = problem.schedules(routes)
        details |= {"schedules": schedules, "violations": problem.violations(schedules)}
    return details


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
