"""First tours: paths between near neighbours, joined by a walk, and then polished by chains.

These are generators that yield between small steps, so that a caller can watch the clock.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from gpu_hdpso.backends.reference.edge.chain import Chain, Tour, improving_chain
from gpu_hdpso.backends.reference.edge.graph import Graph
from gpu_hdpso.backends.reference.edge.moves import Links, Move, loop_through, merged

PATH_WIDTH = 7  # as in kernels/edge/construct.cuh, which says why


def construct(
    graph: Graph, words: Iterator[int], particle: int
) -> Generator[None, None, list[int]]:
    detours = 200 * (particle > 0) + 4096 // graph.cities  # of 1,024 steps
    paths = yield from _grow_paths(graph, words, detours)
    closed = np.array([len(links) == 2 for links in paths])
    first = next(words) * graph.cities >> 32
    city = (first + int(np.roll(closed, -first).argmin())) % graph.cities
    order: list[int] = []
    while True:
        previous = -1
        while city >= 0:
            order.append(city)
            closed[city] = True
            previous, city = city, next((other for other in paths[city] if other != previous), -1)
        if len(order) == graph.cities:
            return order
        near = (other for other, _ in graph.near(previous) if not closed[other])
        if (city := next(near, -1)) < 0:
            city = _nearest_open(graph, previous, closed)
        yield


def _grow_paths(
    graph: Graph, words: Iterator[int], detours: int
) -> Generator[None, None, list[list[int]]]:
    cities, partners = graph.cities, graph.plan.weights.partners
    paths: list[list[int]] = [[] for _ in range(cities)]
    far_end = list(range(cities))

    def may_connect(end: int, other: int) -> bool:
        return len(paths[other]) < 2 and far_end[end] != other

    def connect(a: int, b: int) -> None:
        paths[a].append(b)
        paths[b].append(a)
        a_end, b_end = far_end[a], far_end[b]
        far_end[a_end], far_end[b_end] = b_end, a_end

    for city, locked in enumerate([] if partners is None else partners.tolist()):
        for other in locked:
            if other > city and may_connect(city, other):
                connect(city, other)
    first = next(words) * cities >> 32
    for city in (step % cities for step in range(first, first + 2 * cities)):
        if len(paths[city]) < 2:
            word = next(words)
            skips = 1 + word % 3 if word >> 22 < detours else 0
            if choices := [
                other for other, _ in graph.near(city)[:PATH_WIDTH] if may_connect(city, other)
            ]:
                connect(city, choices[: skips + 1][-1])
            yield
    return paths


def _nearest_open(graph: Graph, city: int, closed: np.ndarray) -> int:
    """In the first window of city numbers that holds an open one."""
    radius = graph.plan.scan_radius
    while True:
        low = max(city - radius, 0)
        others = low + np.flatnonzero(~closed[low : city + radius + 1])
        if len(others):
            return int(others[graph.plan.weights.between(np.array(city), others).argmin()])
        radius *= 4


def polish(graph: Graph, links: Links, max_steps: int) -> Generator[None, None, Links]:
    unsettled = set(range(graph.cities) if graph.cities > 3 else ())
    while unsettled and graph.plan.polishes_in_place:
        tour = Tour(loop_through(links, 0))
        for city in sorted(unsettled):
            yield
            if chain := improving_chain(graph, tour, city, max_steps):
                links = merged(links, [_move(chain)])[0]
                tour = Tour(loop_through(links, 0))
                unsettled.update(chain.t)
            else:
                unsettled.remove(city)
    while unsettled:
        tour, proposed = Tour(loop_through(links, 0)), list[Move]()
        for region in map(graph.region, range(graph.plan.regions)):
            claimed, rows_left = set[int](), graph.plan.proposal_rows
            for city in (city for city in region if city in unsettled and city not in claimed):
                yield
                if not (chain := improving_chain(graph, tour, city, max_steps)):
                    unsettled.remove(city)
                    continue
                t, rows = chain.t, 1 + len(chain.t) // 2
                if claimed.isdisjoint(t) and rows < rows_left:
                    proposed.append(_move(chain))
                    claimed.update(city for city in t if city in region)
                    rows_left -= rows
        if not proposed:
            break
        links = merged(links, proposed)[0]
        unsettled.update(*(move.cities for move in proposed))
    return links


def _move(chain: Chain) -> Move:
    t = chain.t
    added = zip(t[1::2], t[2::2] + t[:1], strict=True)
    return Move(list(zip(t[::2], t[1::2], strict=True)), list(added))
