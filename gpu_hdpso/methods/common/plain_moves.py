"""Make 2-opt and Or-opt moves until none gains, as kernels/improve/plain_moves.cuh does."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpu_hdpso.kernel_constants import IMPROVE
from gpu_hdpso.problem.encoding.weights import Weights


class Move(NamedTuple):
    """A stretch of the tour that is reversed where it lies, or is moved to follow another city."""

    first: int
    last: int
    follows: int | None
    is_reversed: bool


class PlainRules(NamedTuple):
    weights: Weights  # of one instance
    weight: Callable[[int, int], int]  # the same, one at a time
    is_directed: bool
    lists: Sequence[Sequence[int]] | None  # of the cities to which new edges may lead
    is_bounded: bool  # whether only light edges are tried
    moves_stretches: bool = False


class PlainSearch:
    def __init__(self, rules: PlainRules, tour: list[int]) -> None:
        self.rules = rules
        self.weight = rules.weight
        self.moves_stretches = rules.moves_stretches
        self._set(tour)

    def run(self) -> list[int]:
        """From each city in turn, make the best move that gives it a new edge."""
        city = settled = 0
        while settled < len(self.tour):
            move = max(self._moves_from(city), key=self._gain, default=None)
            if move and self._gain(move) > 0:
                self._make(move)
                settled = 0
            else:
                city = (city + 1) % len(self.tour)
                settled += 1
        return self.tour

    def _set(self, tour: list[int]) -> None:
        self.tour = tour
        self.place_of = np.argsort(tour).tolist()
        self.reversal_costs = [0]  # of all arcs before a place, twice around
        for a, b in pairwise(tour * 2) if self.rules.is_directed else ():
            turning = self.weight(b, a) - self.weight(a, b)
            self.reversal_costs.append(self.reversal_costs[-1] + turning)

    def _onward(self, city: int, steps: int) -> int:
        return self.tour[(self.place_of[city] + steps) % len(self.tour)]

    def _steps_between(self, city: int, other: int) -> int:
        return (self.place_of[other] - self.place_of[city]) % len(self.tour)

    def _moves_from(self, city: int) -> Iterator[Move]:
        for other in self._others(city):
            yield from self._moves_adding(city, other)
            if self.moves_stretches and not self.rules.is_directed:
                yield from self._moves_adding(other, city)

    def _others(self, city: int) -> list[int]:
        rules = self.rules
        listed = range(len(self.tour)) if rules.lists is None else rules.lists[city]
        others = np.sort(np.array(listed, int))
        others = others[(others != city) & (others >= 0)]
        if rules.is_bounded and not rules.is_directed:
            others = others[rules.weights.between(np.array(city), others) < self._bound(city)]
        return others.tolist()

    def _bound(self, city: int) -> int:
        """Every move that gains adds an edge that is lighter than this bound of one of its ends."""
        bounds = [self.weight(city, self._onward(city, way)) for way in (-1, 1)]
        for steps in range(IMPROVE.LONGEST_STRETCH if self.moves_stretches else 0):
            bounds.append(self._gain_of_removing(city, self._onward(city, steps)))
            bounds.append(self._gain_of_removing(self._onward(city, -steps), city))
        return max(bounds)

    def _moves_adding(self, a: int, b: int) -> Iterator[Move]:
        onward = self._onward
        yield Move(onward(a, 1), b, None, True)
        yield Move(a, onward(b, -1), None, True)
        for steps in range(IMPROVE.LONGEST_STRETCH if self.moves_stretches else 0):
            yield Move(onward(a, -steps), a, onward(b, -1), False)
            yield Move(a, onward(a, steps), onward(b, -1), True)
            yield Move(b, onward(b, steps), a, False)
            yield Move(onward(b, -steps), b, a, True)

    def _gain_of_removing(self, first: int, last: int) -> int:
        before = self._onward(first, -1)
        beyond = self._onward(last, 1)
        return self.weight(before, first) + self.weight(last, beyond) - self.weight(before, beyond)

    def _gain(self, move: Move) -> int:
        first, last, follows, is_reversed = move
        before = self._onward(first, -1)
        beyond = self._onward(last, 1)
        steps = self._steps_between(first, last)
        if follows is not None:
            if follows == before or self._steps_between(first, follows) <= steps:
                return 0
            before = follows
            beyond = self._onward(follows, 1)
        gain = self._gain_of_removing(first, last) + self.weight(before, beyond)
        if not is_reversed:
            return gain - self.weight(before, first) - self.weight(last, beyond)
        if self.rules.is_directed:
            place = self.place_of[first]
            gain -= self.reversal_costs[place + steps] - self.reversal_costs[place]
        return gain - self.weight(before, last) - self.weight(first, beyond)

    def _make(self, move: Move) -> None:
        place = self.place_of[move.first]
        turned = self.tour[place:] + self.tour[:place]
        size = self._steps_between(move.first, move.last) + 1
        stretch = turned[:size][::-1] if move.is_reversed else turned[:size]
        rest = turned[size:]
        cut = 0 if move.follows is None else rest.index(move.follows) + 1
        self._set(rest[:cut] + stretch + rest[cut:])
