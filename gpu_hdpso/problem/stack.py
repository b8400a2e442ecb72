"""Keep instances that differ only in their numbers as one array, so that NumPy treats all at once.

A stack's instances are its members. Wherever a function takes `member`, it is a member's number or
an array of them that broadcasts against the cities.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.instance import Instance

Member = int | np.ndarray


@dataclass(frozen=True, eq=False)
class Stack(Sequence[Instance]):
    model: Instance  # supplies everything but the numbers
    numbers: np.ndarray  # each member's coordinates or matrix, checked and read-only

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> Stack:
        first = instances[0]
        if len(instances) == 1:
            return cls(first, first.numbers[None])
        return cls(first, np.stack([instance.numbers for instance in instances]))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, member: Any) -> Any:
        field = "coordinates" if self.model.matrix is None else "matrix"
        numbers: dict[str, Any] = {field: self.numbers[member]}
        return replace(self.model, name=f"{self.model.name}#{member}", **numbers)

    def distances(self, a: np.ndarray, b: np.ndarray, member: Member) -> np.ndarray:
        if self.model.matrix is not None:
            return self.numbers[member, a, b]
        here = rows_of(self.numbers, a, member)
        there = rows_of(self.numbers, b, member)
        between = METRICS[self.model.metric].between(here, there)
        return np.where(self.model.cost_nothing(a, b), 0.0, between)


def rows_of(table: np.ndarray, cities: np.ndarray, member: Member) -> np.ndarray:
    """Give table[member, cities], several times quicker. A lone member's table may lack that
    axis."""
    return table.reshape(-1, table.shape[-1]).take(member * table.shape[-2] + cities, axis=0)


def picked(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give each row's entries at the places in its own row of `places`."""
    return rows.take(places + rows.shape[1] * np.arange(len(rows))[:, None])


def followers(tours: np.ndarray) -> np.ndarray:
    return np.concatenate([tours[..., 1:], tours[..., :1]], axis=-1)


def turned(tours: np.ndarray, first_city: int) -> np.ndarray:
    """Rotate each tour so that it begins at `first_city`."""
    count, cities = tours.shape
    twice = np.concatenate([tours, tours], axis=1)
    row, place = twice.strides
    windows = np.ndarray((count, cities, cities), twice.dtype, twice, 0, (row, place, place))
    return windows[np.arange(count), (tours == first_city).argmax(axis=1)]
