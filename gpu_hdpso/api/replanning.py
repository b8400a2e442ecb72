"""Make an initial tour from what a user gives, whose stops may have changed since."""

import os
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.api.earlier_plan import earlier_plan
from gpu_hdpso.api.keeping import lists_routes, with_kept
from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, loose_spelling
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.readers.routes.tours import read_labels, read_tour
from gpu_hdpso.search.batch_results import PADDING
from gpu_hdpso.search.decoding import tour_of
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import FirstTour
from gpu_hdpso.warning import WarningText


def first_tour(problem: Problem, source: Any) -> tuple[FirstTour, list[WarningText]]:
    """Give an initial tour, and a warning if stops have gone or come since."""
    if problem.has_rules:
        return earlier_plan(problem, source)
    rows, warnings = _plain_tour(problem, source)
    return tuple(rows), warnings


def keeping(problem: Problem, source: Any, keep: Any) -> Problem:
    if problem.stops.group:
        raise InputError("by makes one route for each value, so it takes no keep")
    if source is None and not lists_routes(keep):
        raise InputError("keep holds a part of an earlier plan, so give that as initial_tour")
    if not problem.has_rules and source is not None:  # whose first row may be anywhere in it
        source = problem.stops_by_vehicle(_plain_tour(problem, source)[0])
    plan, _ = earlier_plan(problem, keep if source is None else source)
    return with_kept(problem, plan, keep)


def _plain_tour(problem: Problem, source: Any) -> tuple[list[int], list[WarningText]]:
    instance = problem.instance
    if labels := _labels_in(source, instance):
        rows = _matched(instance, labels)
        if rows:
            gone = len(labels) - len(rows)
            new = instance.cities - len(rows)
            text = f"The initial tour was changed to fit: {gone:,} dropped, {new:,} inserted."
            warnings = [WarningText(text, "changed-initial-tour")] if gone or new else []
            return _completed(problem, rows), warnings
        if isinstance(source, list | tuple):
            raise InputError("no stop of the initial tour has the name or the id of one here")
    if isinstance(source, str | os.PathLike):
        source = read_tour(source, instance)
    elif isinstance(source, Result):
        source = source.tour
    elif isinstance(source, Solution):
        source = tour_of(problem, source.routes)
    elif isinstance(source, list) and set(source[instance.cities :]) == {PADDING}:
        source = source[: instance.cities]  # a row of a batch's `tours`
    return problem.permutation(source), []


def _labels_in(source: Any, instance: Instance) -> list[str]:
    """Give the names or ids of a tour's stops, if they tell more than its row numbers do."""
    if isinstance(source, list | tuple) and source and all(isinstance(s, str) for s in source):
        return list(source[:-1] if len(source) > 1 and source[0] == source[-1] else source)
    if not (instance.names or instance.ids):
        return []
    if isinstance(source, str | os.PathLike):
        labels = read_labels(source, instance)
    elif isinstance(source, Result) and "_source" in vars(source):
        labels = source.stops if source.instance.names or source.instance.ids else []
    else:
        return []
    # Among the same number of stops, rows tell those of one name apart.
    return [] if len(labels) == instance.cities > len(set(labels)) else labels


def _matched(instance: Instance, labels: Sequence[str]) -> list[int]:
    """Give the rows of the labels that are still there. Stops that share a name are taken in the
    order of their rows."""
    free: dict[str, deque[int]] = defaultdict(deque)
    for column in filter(None, (instance.names, instance.ids)):
        for row, label in enumerate(column):
            free[loose_spelling(label)].append(row)
    rows: dict[int, None] = {}
    for label in labels:
        candidates = free[loose_spelling(label)]
        while candidates and candidates[0] in rows:
            candidates.popleft()
        if candidates:
            rows[candidates.popleft()] = None
    return list(rows)


def _completed(problem: Problem, rows: list[int]) -> list[int]:
    """Insert each missing city where it adds least."""
    between = problem.instance.distances
    tour = np.array(rows)
    for city in np.setdiff1d(np.arange(problem.instance.cities), tour).tolist():
        following = np.roll(tour, -1)
        with np.errstate(invalid="ignore"):
            added = between(tour, city) + between(city, following) - between(tour, following)
        if problem.open and city in (problem.start, problem.end):
            place = 0 if city == problem.start else len(tour)
        else:
            if problem.open:
                added[-1] = between(tour[-1], city)
            place = int(np.nan_to_num(added, nan=np.inf).argmin()) + 1
        tour = np.insert(tour, place, city)
    return tour.tolist()
