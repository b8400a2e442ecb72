"""Apply the paper's operators on a matrix with one row per particle.

A velocity's empty slot is -1. Every function returns a new array.
"""

import numpy as np

from gpu_hdpso.methods.common.philox import below
from gpu_hdpso.methods.common.tours import gather, inverse, row_starts
from gpu_hdpso.methods.common.tours import reverse as reverse  # section 3.1
from gpu_hdpso.problem.encoding.weights import Weights

EMPTY = -1


def apply(tours: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """Add a velocity to a tour (eq. 3)."""
    moved = tours.copy()
    starts = row_starts(tours)
    city_at = moved.ravel()
    place_of = inverse(tours).ravel()
    slots = np.ascontiguousarray(velocities.T)
    is_set = slots != EMPTY
    for place in np.flatnonzero(is_set.any(axis=1)):
        rows = is_set[place].nonzero()[0]
        start = starts[rows]
        city = slots[place][rows]
        displaced = city_at[start + place]
        source = place_of[start + city]
        city_at[start + source] = displaced
        place_of[start + displaced] = source
        city_at[start + place] = city
        place_of[start + city] = place
    return moved


def subtract(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Give the velocity that leads from tour b to tour a (eq. 4)."""
    return _keep(a, a != b)


def window(velocities: np.ndarray, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Keep a stretch of a velocity's slots (eq. 5)."""
    cities = velocities.shape[1]
    places = np.arange(cities, dtype=np.int32)
    start = starts.astype(np.int32)[:, None]
    end = (starts + spans).astype(np.int32)[:, None]
    return _keep(velocities, ((places >= start) & (places < end)) | (places < end - cities))


def merge(first: np.ndarray, second: np.ndarray, coins: np.ndarray) -> np.ndarray:
    """Add two velocities (eq. 6). Where both are set, a true coin keeps the first."""
    keeps_first = (second == EMPTY) | ((first != EMPTY) & coins)
    return second + (first - second) * keeps_first


def lengths(tours: np.ndarray, weights: Weights) -> np.ndarray:
    return weights.tour_sums(tours)


def disagreements(tours: np.ndarray, own_bests: np.ndarray, global_bests: np.ndarray) -> np.ndarray:
    """Give the places at which the three pairs of tours differ: the diversity times 3 * cities."""
    pairs = ((tours, own_bests), (tours, global_bests), (own_bests, global_bests))
    return np.sum([(a != b).sum(axis=1) for a, b in pairs], axis=0)


def ant_move(
    tours: np.ndarray,
    weights: Weights,
    wheel: np.ndarray,
    neighbours: np.ndarray,
    odds: tuple[int, int],
    words: np.ndarray,
) -> np.ndarray:
    """Make the ant strategy's move (section 3.2), from four random words for each particle."""
    if tours.shape[1] < 3:
        return tours.copy()
    edges = np.maximum(weights.between(tours, np.roll(tours, -1, axis=1)), 0)
    running = np.cumsum(edges, axis=1)
    spun = (running > below(words[1], running[:, -1])[:, None]).argmax(axis=1)
    anchor = np.where(words[0] < odds[0], edges.argmax(axis=1), spun)
    first = tours[np.arange(len(tours)), anchor]
    spun = (wheel[first] > (words[3] // 2).astype(np.uint32)[:, None]).argmax(axis=1)
    second = np.where(words[2] < odds[1], neighbours[first, 0], spun)
    return _move_after(tours, (tours == second[:, None]).argmax(axis=1), anchor)


def nearest_move(tours: np.ndarray, weights: Weights, neighbours: np.ndarray) -> np.ndarray:
    """Make the nearest strategy's move (section 3.3), on linked lists so that no row is shifted."""
    starts = row_starts(tours)
    weight = weights.between
    following, preceding = np.empty((2, tours.size), tours.dtype)
    following[tours + starts[:, None]] = np.roll(tours, -1, axis=1)
    preceding[tours + starts[:, None]] = np.roll(tours, 1, axis=1)
    passed = np.zeros(tours.size, bool)
    head = tours[:, 0].copy()
    ranks = np.ascontiguousarray(neighbours.T, tours.dtype)
    current = head.copy()
    for _ in range(tours.shape[1]):
        passed[starts + current] = True
        upcoming = following.take(starts + current)
        rows = np.arange(len(tours))
        for nearest in ranks:
            rows = rows.compress(nearest.take(current.take(rows)) != upcoming.take(rows))
            start = starts.take(rows)
            city = current.take(rows)
            follower = upcoming.take(rows)
            near = nearest.take(city)
            before = preceding.take(start + near)
            after = following.take(start + near)
            added = weight(before, after) + weight(city, near) + weight(near, follower)
            shorter = added < weight(before, near) + weight(near, after) + weight(city, follower)
            movers = shorter.nonzero()[0]
            moved = rows.take(movers)
            start = start.take(movers)
            city = city.take(movers)
            follower = follower.take(movers)
            near = near.take(movers)
            before = before.take(movers)
            after = after.take(movers)
            rows = rows.compress(~shorter)
            for a, b in ((before, after), (city, near), (near, follower)):
                following[start + a] = b
                preceding[start + b] = a
            head[moved] = np.where(head[moved] == near, after, head[moved])
            # A city taken from behind lands on the current place, and is not visited again.
            upcoming[moved] = np.where(passed[start + near], follower, near)
        current = upcoming
    result = np.empty_like(tours)
    for place in range(tours.shape[1]):
        result[:, place] = head
        head = following.take(starts + head)
    return result


def _move_after(tours: np.ndarray, source: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    places = np.arange(tours.shape[1])
    source = source[:, None]
    landing = anchor[:, None] + (source > anchor[:, None])
    shift = ((places >= source) & (places < landing)).astype(int)
    shift -= (places > landing) & (places <= source)
    return gather(tours, np.where(places == landing, source, places + shift))


def _keep(rows: np.ndarray, kept: np.ndarray) -> np.ndarray:
    # Several times faster than np.where on narrow types; -1 has every bit set.
    return rows | (kept.view(np.int8) - 1)
