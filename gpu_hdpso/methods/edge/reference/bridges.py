"""Kick a tour: a double bridge, then Lin-Kernighan moves, kept unless the tour is longer."""

from collections import deque
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Protocol

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.reference.lin_kernighan import LkMove, Searched, Tour, improving_lk_move


class Kickable(Searched, Protocol):
    width: int

    def is_fixed(self, a: int, b: int) -> bool: ...


def kicked(
    graph: Kickable, kept: Tour, words: Iterator[int], number: int, most_steps: int = EDGE.MAX_STEPS
) -> Generator[None, None, Tour]:
    """Make the kick with this number, and return the better tour. It yields to pause."""
    lk_move = _bridge(graph, kept, words)
    gain = 0
    queue = deque[int]()
    tour = kept
    while lk_move or queue:
        if lk_move:
            tour = Tour(lk_move.path())
            gain += lk_move.gain
            enqueue(queue, lk_move)
        t1 = queue.popleft()
        old = (kept.beside(t1, 1), kept.beside(t1, -1)) if number % EDGE.THOROUGH_KICK else ()
        lk_move = improving_lk_move(graph, tour, t1, most_steps, old)
        yield
    return tour if gain >= 0 else kept


def enqueue(queue: deque[int], lk_move: LkMove) -> None:
    queue.extend([city for city in dict.fromkeys(lk_move.t) if city not in queue])


def _drawn_edge(graph: Kickable, tour: Tour, words: Iterator[int]) -> LkMove:
    """Draw some edges, and return the one that most exceeds its city's lightest."""

    def edge(word: int) -> LkMove:
        return LkMove(tour, word * len(tour.order) >> 32, word % 2)

    def excess(word: int) -> int:
        city, other = edge(word).t
        near = graph.near(city)
        return graph.removing(city, other) - (near[0][1] if near else EDGE.UNAFFORDABLE)

    word = max(islice(words, 1 << next(words) % EDGE.DRAW_LEVELS), key=excess)
    lk_move = edge(word)
    return LkMove(tour, lk_move.t[0], 1 - word % 2) if graph.is_fixed(*lk_move.t) else lk_move


def _bridge(graph: Kickable, tour: Tour, words: Iterator[int]) -> LkMove | None:
    lk_move = _drawn_edge(graph, tour, words)
    last = len(tour.order) - 1
    t1 = lk_move.t[0]
    path = lk_move.path()

    def is_fixed(place: int) -> bool:
        return graph.is_fixed(path[place], path[place - last])

    places = [lk_move.find(_walk(graph, t1, words))[0] for _ in range(3)]
    a, b, c = sorted(place + (place < last and is_fixed(place)) for place in places)
    if not a < b < c < last or any(map(is_fixed, (a, b, c, last))):
        return None
    t = lk_move.t + [path[place + after] for place in (a, b, c) for after in (0, 1)]
    lk_move.t = t
    lk_move.reversals = [b, c, a + c - b, c, c - a - 1]  # the stretches A B C become C B A
    lk_move.gain = sum(
        graph.weight(t[i], t[i + 1]) - graph.weight(t[i], t[i - 3]) for i in (0, 2, 4, 6)
    )
    return lk_move


def _walk(graph: Kickable, city: int, words: Iterator[int]) -> int:
    for _ in range(EDGE.WALK_WORDS):
        for byte in next(words).to_bytes(4, "little"):
            near = graph.near(city)
            if (rank := byte * graph.width >> 8) < len(near):
                city = near[rank][0]
    return city
