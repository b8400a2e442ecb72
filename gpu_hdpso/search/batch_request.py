"""What `solve_batch` is given, checked whole and gathered into lots."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import on_host
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.costs import with_marker_warning
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import announced, load_set, read_one
from gpu_hdpso.readers.objects import is_one_instance
from gpu_hdpso.readers.source import numbering
from gpu_hdpso.search.lots import Lot, Request, check_results_fit, lots_of
from gpu_hdpso.search.plan import check_plannable
from gpu_hdpso.search.request import resolve_settings
from gpu_hdpso.search.settings import Settings, check_names

# The keywords whose meaning depends on the instance.
OWN_KEYWORDS = ("start", "end", "initial_tour", "uncross")
CHECKED_AT_ONCE = 1 << 16  # numbers


def batch_lots(instances: Any, seed: int, hints: Hints, keywords: Mapping[str, Any]) -> list[Lot]:
    check_names(keywords)
    Settings(**{k: v for k, v in keywords.items() if v is not None and k not in OWN_KEYWORDS})
    if isinstance(instances, str | os.PathLike):
        instances, hints = load_set(instances, hints), Hints()
    instances = on_host(instances)
    if isinstance(instances, np.ndarray) and instances.dtype != object:
        if instances.ndim != 3:
            raise InputError(
                "an array of instances needs the shape (count, cities, 2 or 3), or (count, cities, "
                f"cities) for matrices, not {instances.shape}"
            )
        if len(instances) and _is_as_it_stands(instances, hints):
            return _array_lots(instances, seed, hints, keywords)
    if is_one_instance(instances) or not isinstance(instances, Iterable):
        raise InputError(
            "solve_batch takes a list of instances or an array with three axes, not one "
            f"{type(instances).__name__}"
        )
    requests = list(_requests(instances, seed, hints, keywords))
    announced(with_marker_warning(request.instance) for request in requests)
    return lots_of(requests)


def _is_as_it_stands(array: np.ndarray, hints: Hints) -> bool:
    """Whether reading each instance alone would neither change nor question its numbers."""
    if hints != Hints(hints.metric, hints.layout) or hints.layout == "edges" or not array.size:
        return False
    if array.shape[1] != array.shape[2] or array.dtype.kind not in "iuf":
        return True
    off_diagonal = ~np.eye(array.shape[1], dtype=bool)
    return all((np.ma.filled(costs, 0) > 0)[off_diagonal].all() for costs in array)


def _requests(
    sources: Iterable[Any], seed: int, hints: Hints, keywords: Mapping[str, Any]
) -> Iterator[Request]:
    depends = any(keywords.get(name) is not None for name in OWN_KEYWORDS)
    common = None
    for index, source in enumerate(sources):
        with numbering(index):
            instance = read_one(source, hints)
            if common is None or depends:
                common = resolve_settings(instance, keywords)
            else:
                check_plannable(instance, common)
        yield Request(instance, common, (seed,))


def _array_lots(
    array: np.ndarray, seed: int, hints: Hints, keywords: Mapping[str, Any]
) -> list[Lot]:
    """No Instance is made for each, and the array is not copied whole."""
    with numbering(0):
        first = read_one(array[0], hints)
    symmetric, step = np.ones(len(array), bool), max(1, CHECKED_AT_ONCE // array[0].size)
    for start in range(0, len(array), step):
        try:
            numbers = Stack.of(first, array[start : start + step]).numbers
        except InputError:
            for index in range(start, start + step):
                with numbering(index):
                    read_one(array[index], hints)
            raise
        if first.matrix is not None:
            symmetric[start : start + step] = (numbers == numbers.swapaxes(1, 2)).all(axis=(1, 2))
    lots = []
    for places in filter(len, (np.flatnonzero(symmetric), np.flatnonzero(~symmetric))):
        with numbering(places[0]):
            model = read_one(array[places[0]], hints)
            settings = resolve_settings(model, keywords)
        rows = array if len(places) == len(array) else [array[place] for place in places]
        seeds = np.full(len(places), seed)
        lots.append(Lot(model, rows, settings, np.arange(len(places)), seeds, places))
    check_results_fit(len(array), len(array) * first.cities, lots[0].settings.iterations or 100)
    return lots
