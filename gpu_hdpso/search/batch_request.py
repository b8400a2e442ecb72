"""What `solve_batch` is given, checked whole and gathered into lots."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.loading import load_set
from gpu_hdpso.readers.source import numbering
from gpu_hdpso.search.lots import Lot, Request, check_results_fit, lots_of
from gpu_hdpso.search.plan import check_plannable
from gpu_hdpso.search.request import as_instance, resolve_settings
from gpu_hdpso.search.settings import Settings, check_names

# The keywords whose meaning depends on the instance.
OWN_KEYWORDS = ("start", "end", "initial_tour", "uncross")
CHECKED_AT_ONCE = 1 << 16  # numbers


def batch_lots(
    instances: Any, seed: int, metric: str | None, keywords: Mapping[str, Any]
) -> list[Lot]:
    check_names(keywords)
    Settings(**{k: v for k, v in keywords.items() if v is not None and k not in OWN_KEYWORDS})
    if isinstance(instances, str | os.PathLike):
        instances = load_set(instances, metric)
    instances = on_host(instances)
    if isinstance(instances, np.ndarray) and instances.dtype != object:
        return _array_lots(instances, seed, metric, keywords)
    is_one = isinstance(instances, Instance | Mapping) or hasattr(instances, "columns")
    if is_one or not isinstance(instances, Iterable):
        raise InputError(
            "solve_batch takes a list of instances or an array with three axes, not one "
            f"{type(instances).__name__}"
        )
    return lots_of(_requests(instances, seed, metric, keywords))


def _requests(
    sources: Iterable[Any], seed: int, metric: str | None, keywords: Mapping[str, Any]
) -> Iterator[Request]:
    depends = any(keywords.get(name) is not None for name in OWN_KEYWORDS)
    common = None
    for index, source in enumerate(sources):
        with numbering(index):
            instance = as_instance(source, metric)
            if common is None or depends:
                common = resolve_settings(instance, keywords)
            else:
                check_plannable(instance, common)
        yield Request(instance, common, (seed,))


def _array_lots(
    array: np.ndarray, seed: int, metric: str | None, keywords: Mapping[str, Any]
) -> list[Lot]:
    """No Instance is made for each, and the array is not copied whole."""
    if array.ndim != 3:
        raise InputError(
            "an array of instances needs the shape (count, cities, 2 or 3), or (count, cities, "
            f"cities) for matrices, not {array.shape}"
        )
    if not len(array):
        return []
    with numbering(0):
        first = as_instance(array[0], metric)
    symmetric, step = np.ones(len(array), bool), max(1, CHECKED_AT_ONCE // array[0].size)
    for start in range(0, len(array), step):
        try:
            numbers = Stack.of(first, array[start : start + step]).numbers
        except InputError:
            for index in range(start, start + step):
                with numbering(index):
                    as_instance(array[index], metric)
            raise
        if first.matrix is not None:
            symmetric[start : start + step] = (numbers == numbers.swapaxes(1, 2)).all(axis=(1, 2))
    lots = []
    for places in filter(len, (np.flatnonzero(symmetric), np.flatnonzero(~symmetric))):
        with numbering(places[0]):
            model = as_instance(array[places[0]], metric)
            settings = resolve_settings(model, keywords)
        rows = array if len(places) == len(array) else [array[place] for place in places]
        seeds = np.full(len(places), seed)
        lots.append(Lot(model, rows, settings, np.arange(len(places)), seeds, places))
    check_results_fit(len(array), len(array) * first.cities, lots[0].settings.iterations or 100)
    return lots
