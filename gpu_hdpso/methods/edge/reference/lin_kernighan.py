"""Run Lin and Kernighan's search with 3-opt steps.

Removing the edge t1-t2 leaves a path from t2 to t1. Each step rearranges it by reversing some of
its beginnings, and only edges of the first tour may be removed.
"""

from collections.abc import Callable, Container, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gpu_hdpso.kernel_constants import EDGE


class Searched(Protocol):
    @property
    def deep_width(self) -> int: ...
    @property
    def near(self) -> Callable[[int], list[tuple[int, int]]]: ...
    @property
    def weight(self) -> Callable[[int, int], int]: ...
    @property
    def removing(self) -> Callable[[int, int], int]: ...


class Tour:
    def __init__(self, order: list[int]) -> None:
        self.order = order
        self.place_of = np.argsort(order).tolist()

    def beside(self, city: int, direction: int) -> int:
        return self.order[(self.place_of[city] + direction) % len(self.order)]


class Step(NamedTuple):
    gain: int  # of the whole move, before the path is closed
    cities: tuple[int, ...]  # t3 and t4, and mostly t5 and t6; the last is the new head
    reversals: tuple[int, ...]  # the last place of each


class LkMove:
    """A move that removes t[0]-t[1], t[2]-t[3] and so on, and adds t[1]-t[2], ... and the edge back
    to t[0]."""

    def __init__(self, tour: Tour, t1: int, side: int) -> None:
        """Side 0 of a city is toward its lower neighbour."""
        t2, self.direction = sorted((tour.beside(t1, way), way) for way in (1, -1))[side]
        self.tour = tour
        self.t = [t1, t2]
        self.gain = 0
        self.reversals: list[int] = []

    def path(self) -> list[int]:
        order = self.tour.order
        first = self.tour.place_of[self.t[1]] + (self.direction < 0)
        path = (order[first:] + order[:first])[:: self.direction]
        for last in self.reversals:
            path[: last + 1] = path[last::-1]
        return path

    def find(self, city: int) -> tuple[int, int]:
        """Give a city's place on the path, and the direction of the tour that leads onward from
        there."""
        tour = self.tour
        onward = self.direction
        place = (tour.place_of[city] - tour.place_of[self.t[1]]) * onward % len(tour.order)
        for last in self.reversals:
            if place <= last:
                place = last - place
                onward = -onward
        return place, onward

    def extend(self, graph: Searched, max_steps: int) -> bool:
        """Take the first step that closes to a shorter tour, or else the one that gains most."""
        t1 = self.t[0]
        gain = graph.removing(*self.t)
        is_long = any(gain > 2 * weight for _, weight in graph.near(t1)[EDGE.LONG_RANK :][:1])
        for _ in range(EDGE.MAX_STEPS if is_long else max_steps):
            best = None
            for step in self._steps(graph, gain):
                self.gain = step.gain - graph.weight(step.cities[-1], t1)
                if self.gain > 0 or step.gain > (best.gain if best else 0):
                    best = step
                if self.gain > 0:
                    break
            if best is None:
                break
            self.t += best.cities
            self.reversals += best.reversals
            if self.gain > 0:
                return True
            gain = best.gain
        return False

    def _steps(self, graph: Searched, gain: int) -> Iterator[Step]:
        tour = self.tour
        t1 = self.t[0]
        last = len(self.tour.order) - 1
        gone = {frozenset(self.t[i : i + 2]) for i in range(0, len(self.t), 2)}
        width = graph.deep_width if len(self.t) > 2 else None
        for t3, added in graph.near(self.t[-1]):
            if gain <= added:
                break
            p3, onward = self.find(t3)
            for past_t3 in (False, True) if p3 not in (1, last) else ():
                t4 = tour.beside(t3, onward if past_t3 else -onward)
                if {t3, t4} in gone:
                    continue
                opened = gain - added + graph.removing(t3, t4)
                if not past_t3 and opened > graph.weight(t4, t1):
                    yield Step(opened, (t3, t4), (p3 - 1,))
                for t5, second in graph.near(t4)[:width]:
                    if opened <= second:
                        break
                    for t6, reversals in self._closings(p3, past_t3, t5):
                        if t6 == t4 or {t5, t6} in gone:
                            continue
                        total = opened - second + graph.removing(t5, t6)
                        following = graph.near(t6)
                        if following and total > following[0][1]:
                            yield Step(total, (t3, t4, t5, t6), reversals)

    def _closings(self, p3: int, past_t3: bool, t5: int) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Give each t6 that leaves one path, and the reversals that make it."""
        p5, onward = self.find(t5)
        ahead = self.tour.beside(t5, onward)
        behind = self.tour.beside(t5, -onward)
        if not past_t3 and t5 != self.t[0]:
            yield (ahead, (p3 - 1, p3 - p5 - 2)) if p5 < p3 else (behind, (p3 - 1, p5 - 1))
        if past_t3 and p5 < p3:
            yield ahead, (p5, p3, p3 - p5 - 1)
            if p5:
                yield behind, (p3, p3 - p5, p3, p5 - 1)


def improving_lk_move(
    graph: Searched, tour: Tour, t1: int, max_steps: int, old: Container[int] = ()
) -> LkMove | None:
    """Give the first move from t1 that shortens the tour. None begins at an edge to a city of
    `old`."""
    for side in range(2):
        lk_move = LkMove(tour, t1, side)
        if lk_move.t[1] not in old and lk_move.extend(graph, max_steps):
            return lk_move
    return None
