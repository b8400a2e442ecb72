"""Choose the whole numbers that stand for lengths, times, loads and costs.

Each scale is as fine as its sums allow, so rounding stays far under the tolerance with which routes
are judged. A limit is raised by half of that tolerance, and so an exact fit is kept. Every array
has an axis for the stack's members first.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.distances.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    Norm,
    geo_degrees,
    unit_vectors,
)
from gpu_hdpso.problem.encoding.weights import Units, Weights, table_blocks
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import Stack

COST_BITS = 57
FORBIDDEN_BITS = 4  # by which a forbidden arc is longer than the longest
OUTLIER = 1 << 16  # times the median cost. A longer arc counts as that, or it would take all bits.
TABLE_CITIES = 1500  # above this, distances between coordinates are computed as they are needed


def has_table(instance: Instance) -> bool:
    is_small = instance.cities <= TABLE_CITIES
    return is_small or instance.matrix is not None or instance.metric == "GEO"


def power_of_two_under(values: np.ndarray) -> np.ndarray:
    """Scaling by one keeps whole numbers exact."""
    return np.ldexp(0.5, np.frexp(np.clip(values, 1e-250, 1e250))[1])


def whole(values: Any) -> np.ndarray:
    return np.rint(np.clip(values, -RUIN.NEVER, RUIN.NEVER)).astype(np.int64)


def loosened(limits: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """`tolerances` has one entry for each member."""
    return limits + np.abs(limits) * tolerances.reshape(-1, *[1] * (limits.ndim - 1)) / 2


def stacked(members: Sequence[Constraints], name: str) -> np.ndarray | None:
    """Give a rule's array of each member."""
    first = getattr(members[0], name)
    if first is None:
        return None
    if all(own is members[0] for own in members):
        return np.broadcast_to(first, (len(members), *first.shape))
    return np.stack([getattr(own, name) for own in members])


def longest_arcs(stack: Stack) -> np.ndarray:
    """Give a length that no arc passes, once outliers are capped."""
    if stack.model.matrix is not None:
        return np.array(list(map(_longest_in, stack.numbers)))
    metric = METRICS[stack.model.metric]
    if metric.on_globe:
        degrees = geo_degrees(stack.numbers) if metric.norm == Norm.GEO else stack.numbers
        chords = np.linalg.norm(np.ptp(unit_vectors(degrees), axis=1), axis=1)
        # GEO has a larger radius, and adds a kilometre.
        longest = 1.01 * math.pi / 2 * EARTH_RADIUS_KM * np.minimum(chords, 2) + 1
    else:
        longest = metric.between(stack.numbers.min(axis=1), stack.numbers.max(axis=1))
    return np.where(longest > 0, longest, 1.0)


def _longest_in(costs: np.ndarray) -> float:
    sample = costs[:: 1 + len(costs) // 100]
    positive = sample[(sample > 0) & (sample < np.inf)]
    longest = costs.max(where=costs < np.inf, initial=0)
    if longest > OUTLIER * positive.min(initial=np.inf):
        longest = min(longest, OUTLIER * np.median(positive))
    return float(longest) or 1.0


def forbidden_lengths(longest: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return (whole(longest * scale) + 1) << FORBIDDEN_BITS


def whole_lengths(stack: Stack, longest: np.ndarray, scale: np.ndarray) -> Weights:
    """Give the lengths between the rows, and one more city that is no way from any."""
    count = len(stack)
    rows = stack.model.cities
    zeros = np.zeros(count, np.int64)
    units = Units(scale, zeros, zeros, zeros)
    if not has_table(stack.model):
        metric = METRICS[stack.model.metric]
        points = unit_vectors(stack.numbers) if metric.norm == Norm.SPHERE else stack.numbers
        points = np.concatenate([points, points[:, :1]], axis=1)
        return Weights(rows + 1, units, zeros, None, zeros + rows, None, points, metric)
    table = np.zeros((count, rows + 1, rows + 1), np.int64)
    forbidden = forbidden_lengths(longest, scale)[:, None, None]
    for some, block in table_blocks(count, rows):
        if stack.model.matrix is None:
            points = stack.numbers[some]
            costs = METRICS[stack.model.metric].between(points[:, block, None], points[:, None])
            lengths = costs * scale[some, None, None] + 0.5
        else:
            costs = stack.numbers[some, block]
            lengths = np.minimum(costs, longest[some, None, None]) * scale[some, None, None] + 0.5
            np.copyto(lengths, forbidden[some], where=np.isinf(costs))
        table[some, :rows, :rows][:, block] = lengths
    np.einsum("mii->mi", table)[...] = 0
    return Weights(rows + 1, units, zeros, table=table)
