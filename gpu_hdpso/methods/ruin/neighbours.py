"""List the stops beside which each stop is tried, and the orders in which stops are inserted."""

import numpy as np

from gpu_hdpso.geometry.neighbours import nearest_neighbours
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.problem.encoding.weights import Weights, table_blocks

WAIT_SHARE = 5  # a wait counts a fifth of travel when neighbours are chosen, as in Vidal's HGS
TIMED_CHOICE = 3  # with no table, they are chosen among so many times as many near stops
COARSE_BITS = 14  # of a mark, which make room for its city
OUT_OF_ORDER = 1 << 56
NO_STOP = 1 << 58


def neighbour_lists(
    lengths: Weights,
    stops: np.ndarray,
    count: int,
    is_symmetric: bool,
    times: np.ndarray | None,
    follows: np.ndarray | None,
) -> np.ndarray:
    """Give [member][city]: in turn its best predecessors and successors among the stops.

    An arc is worse by the wait or the lateness that it must cause, and worst if it breaks
    precedence. `times` are the cities' TimeSegments, and `follows` is [later][earlier].
    """
    members = len(lengths)
    cities = lengths.cities
    count = max(0, min(count, len(stops) - 1))
    found = np.empty((members, cities, count, 2), np.int32)
    if not count:
        return found.reshape(members, cities, 0)
    everyone = np.arange(cities)
    is_stop = np.isin(everyone, stops)
    near = None
    if lengths.table is None:
        wanted = count * (1 if times is None else TIMED_CHOICE)
        near = nearest_neighbours(lengths, wanted + cities - len(stops))
    is_one_list = is_symmetric and times is None and follows is None
    for some, block in _blocks(members, cities, near):
        member = np.arange(members)[some, None, None]
        own = everyone[block, None]
        others = everyone if near is None else near[some, block]
        for side in range(1 if is_one_list else 2):
            a, b = (own, others) if side else (others, own)
            if lengths.table is None:
                marks = lengths.between(a, b, member)
            else:
                marks = (lengths.table if side else lengths.table.swapaxes(1, 2))[some, block]
            if times is not None:
                marks = marks + _misfits(times, member, a, b, marks)
            if follows is not None:
                marks = marks + OUT_OF_ORDER * follows[a, b]
            marks = np.where(is_stop[others] & (others != own), marks, NO_STOP)
            keys = (marks >> COARSE_BITS) * cities + others  # so that ties go to the lower city
            if keys.shape[2] > 4 * count:
                keys = np.partition(keys, count - 1)[..., :count]
            found[some, block, :, side] = np.sort(keys)[..., :count] % cities
    if is_one_list:
        found[..., 1] = found[..., 0]
    return found.reshape(members, cities, -1)


def _blocks(members: int, cities: int, near: np.ndarray | None) -> list[tuple[slice, slice]]:
    if near is None:
        return list(table_blocks(members, cities))
    return [(slice(member, member + 1), slice(None)) for member in range(members)]


def _misfits(
    times: np.ndarray, member: np.ndarray, a: np.ndarray, b: np.ndarray, travel: np.ndarray
) -> np.ndarray:
    first = times[:, :, 0]
    opens = first["earliest_end"] - first["busy"]
    closes = times["latest_start"][:, :, -1]
    wait = opens[member, b] - (closes + first["busy"])[member, a] - travel
    late = first["earliest_end"][member, a] + travel - closes[member, b]
    return np.maximum(wait, 0) // WAIT_SHARE + np.maximum(late, 0)


def sort_keys(
    to_depot: np.ndarray, loads: np.ndarray, times: np.ndarray | None, absences: np.ndarray
) -> np.ndarray:
    """Give [member][measure][city]: its rank by each measure, with the hardest to place first."""
    far = -to_depot
    has_prizes = (absences > 0).any(axis=1, keepdims=True)
    large = -np.where(has_prizes, np.where(absences < 0, RUIN.NEVER, absences), loads)
    measures = [far, far, large, -far]
    if times is not None:
        first = times[:, :, 0]
        opens = first["earliest_end"] - first["busy"]
        measures = [times["latest_start"][:, :, -1] - opens, far, large, opens]
    values = np.stack(measures, axis=1)
    order = np.argsort(values, kind="stable")
    ordered = np.take_along_axis(values, order, axis=2)
    steps = np.diff(ordered, prepend=ordered[..., :1]) != 0
    ranks = np.empty(values.shape, np.int32)
    np.put_along_axis(ranks, order, steps.cumsum(axis=2), axis=2)
    return ranks
