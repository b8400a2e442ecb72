"""Build first tours from paths between near neighbours, which are paired and then joined by a walk.

These are generators that yield between small steps, so that a caller can watch the clock.
"""

from collections.abc import Generator, Iterator

import numpy as np

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.reference.graph import Graph


class Paths:
    def __init__(self, cities: int) -> None:
        self.links: list[list[int]] = [[] for _ in range(cities)]
        self.far_end = list(range(cities))

    def is_end(self, city: int) -> bool:
        return len(self.links[city]) < 2

    def may_connect(self, end: int, other: int) -> bool:
        return self.is_end(other) and other not in (end, self.far_end[end])

    def connect(self, a: int, b: int) -> None:
        self.links[a].append(b)
        self.links[b].append(a)
        a_end = self.far_end[a]
        b_end = self.far_end[b]
        self.far_end[a_end] = b_end
        self.far_end[b_end] = a_end


def construct(
    graph: Graph, words: Iterator[int], particle: int
) -> Generator[None, None, list[int]]:
    detours = (200 if particle else 0) + 4096 // graph.cities  # of 1,024 steps
    paths = yield from _grow_paths(graph, words, detours)
    if graph.plan.regions > 1 and particle % 2 == 0:
        yield from _pair_ends(graph, paths)
    closed = np.array([not paths.is_end(city) for city in range(graph.cities)])
    first = next(words) * graph.cities >> 32
    city = (first + int(np.roll(closed, -first).argmin())) % graph.cities
    order: list[int] = []
    while True:
        previous = -1
        while city >= 0:
            order.append(city)
            closed[city] = True
            onward = [other for other in paths.links[city] if other != previous]
            previous = city
            city = onward[0] if onward else -1
        if len(order) == graph.cities:
            return order
        near = (other for other, _ in graph.near(previous) if not closed[other])
        if (city := next(near, -1)) < 0:
            city = _nearest_open(graph, previous, closed)
        yield


def _grow_paths(graph: Graph, words: Iterator[int], detours: int) -> Generator[None, None, Paths]:
    cities = graph.cities
    partners = graph.plan.weights.partners
    paths = Paths(graph.cities)
    for city, locked in enumerate([] if partners is None else partners.tolist()):
        for other in locked:
            if other > city and paths.may_connect(city, other):
                paths.connect(city, other)
    first = next(words) * cities >> 32
    for city in (step % cities for step in range(first, first + 2 * cities)):
        if paths.is_end(city):
            word = next(words)
            skips = 1 + word % 3 if word >> 22 < detours else 0
            near = (other for other, _ in graph.near(city)[: EDGE.PATH_WIDTH])
            if choices := [other for other in near if paths.may_connect(city, other)]:
                paths.connect(city, choices[: skips + 1][-1])
            yield
    return paths


def _pair_ends(graph: Graph, paths: Paths) -> Iterator[None]:
    """Connect ends that are each other's nearest."""
    for _ in range(EDGE.PAIRING_ROUNDS):
        ends = list(filter(paths.is_end, range(graph.cities)))
        choices = {}
        for index, end in enumerate(ends):
            seen = ends[max(index - EDGE.PAIRING_RANGE, 0) : index + EDGE.PAIRING_RANGE + 1]
            seen += [other for other, _ in graph.near(end)]
            if others := sorted(other for other in seen if paths.may_connect(end, other)):
                weights = graph.plan.weights.between(np.array(end), np.array(others))
                choices[end] = others[weights.argmin()]
            yield
        paired = False
        for end, other in choices.items():
            if end < other and choices.get(other) == end and paths.may_connect(end, other):
                paths.connect(end, other)
                paired = True
        if not paired:
            return


def _nearest_open(graph: Graph, city: int, closed: np.ndarray) -> int:
    """Give the nearest path end, within the smallest window of city numbers that holds one."""
    radius = graph.plan.scan_radius
    while True:
        low = max(city - radius, 0)
        others = low + np.flatnonzero(~closed[low : city + radius + 1])
        if len(others):
            return int(others[graph.plan.weights.between(np.array(city), others).argmin()])
        radius *= 4
