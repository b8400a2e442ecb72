"""Copy a cell out of a tour, kick it, and give what changed as moves."""

from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.reference.bridges import kicked
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.lin_kernighan import Tour
from gpu_hdpso.methods.edge.reference.moves import Links, Move, difference, links_of
from gpu_hdpso.methods.edge.reference.potentials import ascend


class Cell:
    """A part of the instance as a small tour, in which each stretch outside is a fixed edge."""

    cities_per_kick = EDGE.CITIES_PER_KICK
    most_kicks = EDGE.MAX_KICKS
    most_steps = EDGE.MAX_STEPS

    def __init__(self, graph: Graph, cities: list[int], whole: list[int]) -> None:
        self.graph = graph
        self.cities = cities
        self.width = graph.plan.width
        self.deep_width = graph.deep_width
        index = {city: number for number, city in enumerate(cities)}
        self.lists = [
            [(index[other], weight) for other, weight in graph.near(city) if other in index]
            for city in cities
        ]
        self.potentials = [0] * len(cities)
        self.shift = 0
        places = [place for place, city in enumerate(whole) if city in index]
        self.order = [index[whole[place]] for place in places]
        self.locks = {
            frozenset((self.order[i - 1], self.order[i]))
            for i, place in enumerate(places)
            if whole[place - 1] not in index
        }

    def near(self, city: int) -> list[tuple[int, int]]:
        return self.lists[city]

    def weight(self, a: int, b: int) -> int:
        plain = self.graph.weight(self.cities[a], self.cities[b])
        return (plain << self.shift) + self.potentials[a] + self.potentials[b]

    def is_fixed(self, a: int, b: int) -> bool:
        return {a, b} in self.locks or self.graph.weight(self.cities[a], self.cities[b]) < 0

    def removing(self, a: int, b: int) -> int:
        return -EDGE.UNAFFORDABLE if self.is_fixed(a, b) else self.weight(a, b)

    def add_potentials(self, shift: int) -> None:
        """The neighbours stay, but their weights and their order change."""
        sides = enumerate(links_of(self.order))
        free_edges = np.array([sum(not self.is_fixed(a, b) for b in pair) for a, pair in sides])
        free_edges[np.array(self.cities) == self.graph.plan.weights.dummy_city] = 0
        self.potentials = ascend(self.lists, free_edges, shift)
        self.shift = shift
        for city, own in enumerate(self.lists):
            raised = ((other, self.weight(city, other)) for other, _ in own)
            self.lists[city] = sorted(raised, key=lambda pair: pair[1])


class QuickCell(Cell):
    """A cell of a tour that has only been polished, which gets few and shallow kicks."""

    most_kicks = EDGE.QUICK_KICKS
    most_steps = EDGE.QUICK_STEPS

    def __init__(self, graph: Graph, cities: list[int], whole: list[int]) -> None:
        super().__init__(graph, cities, whole)
        self.deep_width = min(graph.deep_width, EDGE.QUICK_DEEP_WIDTH)


class LongEdgeCell(Cell):
    """A cell of the cities at long edges, which find their neighbours among each other."""

    cities_per_kick = EDGE.LONG_ENDS_PER_KICK

    def __init__(self, graph: Graph, cities: list[int], whole: list[int]) -> None:
        super().__init__(graph, cities, whole)
        for city, own in enumerate(cities):
            weights = graph.plan.weights.between(np.array(own), np.array(cities)).tolist()
            ranked = sorted(enumerate(weights), key=lambda pair: pair[1])
            free = (pair for pair in ranked if pair[0] != city and not self.is_fixed(city, pair[0]))
            self.lists[city] = list(islice(free, graph.plan.width))


def kick(cell: Cell, words: Iterator[int]) -> Generator[None, None, list[Move]]:
    tour = Tour(cell.order)
    size = len(cell.order)
    kicks = min(1 + size // cell.cities_per_kick, cell.most_kicks)
    for number in range(kicks if size >= EDGE.FEWEST_KICKED else 0):
        tour = yield from kicked(cell, tour, words, number, cell.most_steps)
    return _changes(cell, links_of(cell.order), links_of(tour.order))


def _changes(cell: Cell, old: Links, new: Links) -> list[Move]:
    """Split the changed edges into connected moves, and keeps as many as there is room for."""
    moves = []
    seen = set[int]()
    rows_left = cell.graph.plan.proposal_rows
    for first in range(len(old)):
        if first in seen or old[first] == new[first]:
            continue
        group = [first]
        for city in group:
            group += set(old[city]).symmetric_difference(new[city]).difference(group)
        seen.update(group)
        sides = difference(old, new, group)
        if (rows := 1 + len(sides.removed)) < rows_left:
            moves.append(
                Move(*([(cell.cities[a], cell.cities[b]) for a, b in side] for side in sides))
            )
            rows_left -= rows
    return moves
