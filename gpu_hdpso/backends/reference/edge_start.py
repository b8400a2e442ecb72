"""The edge strategy's first tours: randomised nearest neighbour, then 2-opt and 3-opt.

Both are generators that yield between small steps, so that a caller can watch the clock.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from gpu_hdpso.backends.reference.edge_graph import Graph

Flip = tuple[int, int, int]


def construct(graph: Graph, words: Iterator[int]) -> Generator[None, None, list[int]]:
    cities, partners = graph.cities, graph.plan.weights.partners
    # A chain of locked edges can be entered only at its ends.
    closed = np.zeros(cities, bool) if partners is None else partners[:, 1] >= 0
    first = next(words) * cities >> 32
    city = (first + int(np.roll(closed, -first).argmin())) % cities
    order: list[int] = []
    while True:
        previous = -1
        while city >= 0 and len(order) < cities:
            order.append(city)
            closed[city] = True
            locked = [] if partners is None else partners[city].tolist()
            previous, city = city, next((c for c in locked if c != previous), -1)
        if len(order) == cities:
            return order
        word = next(words)
        skips = 1 + word % 3 if word >> 22 < 200 + 4096 // cities else 0
        choices = [near for near, _ in graph.near(previous) if not closed[near]][: skips + 1]
        city = choices[-1] if choices else _nearest_open(graph, previous, closed)
        yield


def _nearest_open(graph: Graph, city: int, closed: np.ndarray) -> int:
    """In the first window of city numbers that holds an open one."""
    radius = graph.plan.scan_radius
    while True:
        low = max(city - radius, 0)
        others = low + np.flatnonzero(~closed[low : city + radius + 1])
        if len(others):
            return int(others[graph.plan.weights.between(np.array(city), others).argmin()])
        radius *= 4


class _Tour:
    def __init__(self, order: list[int]) -> None:
        self.order = np.array(order)
        self.place_of = np.argsort(self.order)

    def beside(self, city: int, step: int) -> int:
        return self.order.item((self.place_of.item(city) + step) % len(self.order))

    def steps(self, origin: int, city: int, step: int) -> int:
        return (self.place_of.item(city) - self.place_of.item(origin)) * step % len(self.order)

    def flip(self, a: int, b: int, c: int) -> None:
        """Replaces a-b and c-d, which run the same way, with a-c and b-d."""
        step = 1 if self.beside(a, 1) == b else -1
        places = (self.place_of[b] + step * np.arange(self.steps(b, c, step) + 1)) % len(self.order)
        self.order[places] = self.order[places[::-1]]
        self.place_of[self.order[places]] = places


def polish(graph: Graph, order: list[int]) -> Generator[None, None, list[int]]:
    tour = _Tour(order)
    queue = deque(range(graph.cities) if graph.cities > 3 else ())
    queued = set(queue)
    while queue:
        queued.remove(city := queue.popleft())
        touched, flips = next(_improving_moves(graph, tour, city), ((), ()))
        for flip in flips:
            tour.flip(*flip)
        for city in touched:
            if city not in queued:
                queued.add(city)
                queue.append(city)
        yield
    return tour.order.tolist()


def _improving_moves(
    graph: Graph, tour: _Tour, t1: int
) -> Iterator[tuple[tuple, tuple[Flip, ...]]]:
    """Moves that remove t1-t2, t3-t4 and t5-t6 and add t2-t3, t4-t5 and t6-t1: the cities that
    each touches, and the flips that make it."""
    weight = graph.weight
    for t2, step in sorted((tour.beside(t1, step), step) for step in (1, -1)):
        for t3, added in graph.near(t2):
            gain, t3_steps = weight(t1, t2) - added, tour.steps(t2, t3, step)
            if gain <= 0:
                break
            for past_t3 in (False, True) if t3_steps != 1 else ():
                t4 = tour.beside(t3, step if past_t3 else -step)
                opened = gain + weight(t3, t4)
                if not past_t3 and opened > weight(t4, t1):
                    yield (t1, t2, t3, t4), ((t1, t2, t4),)
                for t5, added in graph.near(t4):
                    if opened <= added:
                        break
                    ahead, behind = tour.beside(t5, step), tour.beside(t5, -step)
                    inside = tour.steps(t2, t5, step) < t3_steps
                    closings: list[tuple[int, tuple[Flip, ...]]] = []
                    if not past_t3:
                        t6 = ahead if inside else behind
                        if t5 != t1 and t6 != t4:
                            closings.append((t6, ((t1, t2, t4), (t1, t4, t6))))
                    elif inside:
                        closings.append((ahead, ((t1, t2, t3), (t1, t3, ahead), (t3, t5, t2))))
                        if t5 != t2:
                            closings.append((behind, ((t1, t2, behind), (t2, t5, t3))))
                    for t6, flips in closings:
                        if opened - added + weight(t5, t6) > weight(t6, t1):
                            yield (t1, t2, t3, t4, t5, t6), flips
