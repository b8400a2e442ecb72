"""This module helps to plan again, from a first tour whose stops have changed, and with ends that
are coordinates."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, loose_spelling
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.tours import read_labels, read_tour
from gpu_hdpso.search.batch_results import PADDING
from gpu_hdpso.search.result import Result

COORDINATE = re.compile(r"\(?\s*[-+]?\d+(\.\d*)?\s*(,\s*[-+]?\d+(\.\d*)?\s*){1,2}\)?")


def coordinate_in(given: Any, instance: Instance) -> tuple[float, ...] | None:
    """Gives the point that a start or an end is, unless it names a city."""
    if isinstance(given, str):
        is_label = given in (*(instance.names or ()), *(instance.ids or ()))
        if is_label or not COORDINATE.fullmatch(given.strip()):
            return None
        given = list(map(float, re.findall(r"[-+]?[\d.]+", given)))
    is_point = isinstance(given, tuple | list | np.ndarray) and len(given) in (2, 3)
    return (
        tuple(map(float, given)) if is_point and all(isinstance(x, Real) for x in given) else None
    )


def with_place(instance: Instance, name: str, point: tuple[float, ...]) -> Instance:
    """Adds a last row, so that the others keep their numbers."""
    if instance.coordinates is None or len(point) != instance.coordinates.shape[1]:
        raise InputError(
            f"{name} can be a coordinate only among others of its kind; add it as a stop"
        )
    points = Instance.from_coordinates([*instance.coordinates, point], instance.metric).coordinates
    labels = list(map(instance.label, range(instance.cities)))
    provenance = instance.provenance
    row = (
        [name if cell == labels[0] else "" for cell in provenance.rows[0]]
        if provenance.rows
        else []
    )
    ids = instance.ids and [*instance.ids, name]
    added = replace(instance, coordinates=points, ids=ids, names=[*labels, name], declared=None)
    rows = [*provenance.rows, row] if row else ()
    return added.with_provenance(rows=rows, tsplib=False, reference=None, optimum=None)


def first_tour(problem: Problem, source: Any) -> tuple[list[int], list[str]]:
    """Gives the rows of an initial tour, and a warning if stops have gone or come since."""
    instance = problem.instance
    if labels := _labels_in(source, instance):
        rows = _matched(instance, labels)
        if rows:
            gone, new = len(labels) - len(rows), instance.cities - len(rows)
            text = f"The initial tour was changed to fit: {gone:,} dropped, {new:,} inserted."
            return _completed(problem, rows), [text] if gone or new else []
        if isinstance(source, list | tuple):
            raise InputError("no stop of the initial tour has the name or the id of one here")
    if isinstance(source, str | os.PathLike):
        source = read_tour(source, instance)
    elif isinstance(source, Result):
        source = source.tour
    elif isinstance(source, list) and set(source[instance.cities :]) == {PADDING}:
        source = source[: instance.cities]  # a row of a batch's `tours`
    return problem.permutation(source), []


def _labels_in(source: Any, instance: Instance) -> list[str]:
    """Gives the names or ids of a tour's stops, if they tell more than its row numbers do."""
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
    """Gives the rows of the labels that are still there. Stops that share a name are taken in the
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
    """Inserts each missing city where it adds least."""
    between, tour = problem.instance.distances, np.array(rows)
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
