"""One instance's true costs, its integer weights and its candidate lists."""

import math
from functools import cache, lru_cache

import numpy as np

from gpu_hdpso.geometry.candidate_lists import candidate_list
from gpu_hdpso.kernel_constants import IMPROVE
from gpu_hdpso.local_search.task import Task
from gpu_hdpso.methods.common.plain_moves import PlainRules
from gpu_hdpso.methods.edge.reference.graph import CACHED
from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.encoding.weights import Units, Weights

EUCLIDEAN = METRICS["euclidean"]


class Costs:
    """Its nodes are the cities, or if it `is_split` their entrances and exits."""

    def __init__(self, task: Task, numbers: np.ndarray, neighbours: np.ndarray | None) -> None:
        self.task = task
        self.numbers = np.array(numbers, np.float64)
        self.neighbours = neighbours
        self.is_directed = False
        if task.axes:
            heaviest = float(EUCLIDEAN.between(self.numbers.min(axis=0), self.numbers.max(axis=0)))
        else:
            np.fill_diagonal(self.numbers, 0)
            heaviest = self._survey_matrix()
        self.is_split = self.is_directed and not task.is_plain
        self.nodes = task.cities << self.is_split
        self.weights = self._weights(heaviest)
        self.width = task.width
        self.deep_width = task.width if self.is_split else task.deep_width
        self.weight = self.removing = lru_cache(CACHED)(self._weight)
        self.near = cache(self._near)

    def _survey_matrix(self) -> float:
        """Decide whether it is directed, and give the greatest cost that counts in full."""
        costs = self.numbers
        least = costs.min(axis=1, where=costs > 0, initial=np.inf)
        nearest = least.max(where=least < 1e200, initial=0)
        excess = np.subtract(costs, costs.T, where=costs > costs.T, out=np.zeros_like(costs))
        self.is_directed = bool(excess.max() > self.task.symmetry_tolerance * nearest)
        return min(costs.max(), IMPROVE.OUTLIER_FACTOR * (nearest or 1))

    def _weights(self, heaviest: float) -> Weights:
        bits = self.task.weight_bits
        exponent = math.frexp(heaviest)[1] if heaviest > 1e-200 else 0
        scale = np.array(math.ldexp(1, bits - exponent))
        units = Units(scale, *np.zeros(3))
        lock = np.array(1 << bits + IMPROVE.LOCK_BITS)
        if self.task.axes:
            return Weights(self.nodes, units, lock, points=self.numbers, metric=EUCLIDEAN)
        costs = self.numbers if self.is_directed else np.maximum(self.numbers, self.numbers.T)
        table = (np.minimum(costs, heaviest) * scale + 0.5).astype(np.int64)
        if self.is_split:
            np.fill_diagonal(table, -lock)
        return Weights(self.nodes, units, lock, table=table, split=self.is_split)

    def _weight(self, a: int, b: int) -> int:
        return int(self.weights.between(np.array(a), np.array(b)))

    def is_fixed(self, a: int, b: int) -> bool:
        return self.weight(a, b) < 0

    def _near(self, node: int) -> list[tuple[int, int]]:
        """Give a node's candidate list as (neighbour, weight) pairs, lightest first."""
        city = node >> self.is_split
        if self.neighbours is None and self.task.axes:
            others = self._by_quadrants(city)
        elif self.neighbours is None:
            others = candidate_list(self.weights, None, node, self.width, self.is_split)
        elif self.is_split and node % 2 == 0:
            others = []
        else:
            given = self.neighbours[city].tolist()
            others = [other << self.is_split for other in given if other not in (-1, city)]
        pairs = [(other, self.weight(node, other)) for other in sorted(others)]
        return sorted(pairs, key=lambda pair: pair[1])

    def _by_quadrants(self, city: int) -> list[int]:
        """Give each quadrant's nearest, and then the nearest. As in the kernels, squares that
        differ only in their lowest bits are equal."""
        steps = self.numbers - self.numbers[city]
        squares = np.asarray(sum(step * step for step in steps.T))
        ranked = np.argsort(squares.view(np.int64) >> IMPROVE.CITY_BITS, kind="stable")
        ranked = ranked[ranked != city]
        quadrants = (steps[ranked, 0] < 0) + 2 * (steps[ranked, 1] < 0)
        leaders = ranked[np.unique(quadrants, return_index=True)[1]]
        return list(dict.fromkeys(leaders.tolist() + ranked[: self.width].tolist()))[: self.width]

    def plain_rules(self) -> PlainRules:
        return PlainRules(
            weights=self.weights,
            weight=self.weight,
            is_directed=self.is_directed,
            lists=None if self.neighbours is None else self.neighbours.tolist(),
            is_bounded=self.neighbours is None,
            moves_stretches=self.task.moves == IMPROVE.OR_OPT_MOVES,
        )

    def length(self, tour: list[int]) -> float:
        """The legs are added in their order, as in the kernels."""
        following = np.roll(tour, -1)
        if self.task.axes:
            legs = EUCLIDEAN.between(self.numbers[tour], self.numbers[following])
        else:
            legs = self.numbers[tour, following]
        return float(legs.cumsum()[-1])
