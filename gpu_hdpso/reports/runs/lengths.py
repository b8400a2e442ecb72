"""Decide when two lengths count as the same."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from gpu_hdpso.reports.runs.groups import Group

RELATIVE = 1e-9
MOST = 0.25  # whole lengths that differ never tie


def slack(length: float, decimals: int | None = None) -> float:
    """Say how far a length can move by summing in another order, or rounding to so many
    decimals."""
    return min(RELATIVE * abs(length), MOST) + (0 if decimals is None else 0.5 * 10.0**-decimals)


def coarsest(groups: Iterable[Group]) -> int | None:
    return min((group.decimals for group in groups if group.decimals is not None), default=None)


def tied(samples: Sequence[np.ndarray], decimals: int | None = None) -> list[np.ndarray]:
    """Give the samples with each run of nearly equal lengths made equal."""
    pooled = np.concatenate(samples)
    values, places = np.unique(
        pooled if decimals is None else pooled.round(decimals), return_inverse=True
    )
    floor = -math.inf
    for index, value in enumerate(values.tolist()):
        is_tied = value - floor <= slack(value)
        if not is_tied:
            floor = value
        values[index] = floor
    return np.split(values[places], np.cumsum([len(sample) for sample in samples[:-1]]))
