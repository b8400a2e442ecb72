"""Write many results as one NumPy .npz file."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpu_hdpso.keywords import FilePath
from gpu_hdpso.search.batch_results import PADDING, BatchResults, padded
from gpu_hdpso.search.result import Result


def is_npz(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".npz"


def npz_bytes(results: Sequence[Result]) -> bytes:
    batch = BatchResults(results)
    arrays: dict = {"tours": batch.tours, "lengths": batch.lengths, "costs": batch.costs}
    if batch.has_actions:
        arrays["actions"] = batch.actions
    if any(result.lower_bound is not None for result in batch):
        arrays["lower_bounds"] = np.array([result.lower_bound for result in batch], float)
        arrays["optimal"] = np.array([result.optimal for result in batch])
    if any(result.schedules or result.unserved for result in batch):
        arrays["feasible"] = np.array([result.feasible for result in batch])
        arrays["route_numbers"] = _route_numbers(batch)
        arrays["values"] = np.array([result.value for result in batch], float)
        arrays["vehicles"] = padded([result.vehicles for result in batch])
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def _route_numbers(batch: BatchResults) -> np.ndarray:
    """Give each entry of `tours` the index of its route, or -1 if several share it."""
    numbers = np.full(batch.tours.shape, PADDING)
    for row, result in zip(numbers, batch, strict=True):
        route_of: dict[int, int] = {}
        for index, route in enumerate(result.routes):
            route_of.update({city: PADDING if city in route_of else index for city in route})
        row[: len(result.tour)] = [route_of.get(city, PADDING) for city in result.tour]
    return numbers
