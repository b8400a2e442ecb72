"""Keep the best tour and the best bound so far, and say when to stop looking for better ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem

EPSILON = float(np.finfo(np.float64).eps)
# With real costs, a proof says that no tour is shorter by more than this share of the length.
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Budget:
    deadline: float = math.inf
    is_interrupted: Callable[[], bool] = lambda: False

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.is_interrupted() else self.deadline - perf_counter()

    @property
    def is_spent(self) -> bool:
        return self.seconds_left <= 0


class Evidence:
    """The best tour and the best bound so far. `bound` is never above the optimum, and is infinite
    once no route can exist."""

    def __init__(self, problem: Problem, tour: list[int]) -> None:
        instance = problem.instance
        form = problem.route()
        self.problem = problem
        self.instance = instance
        self.form = form
        self.tour = tour
        self.length = problem.length(tour)
        self.bound = 0.0
        self.ceiling = math.inf
        if instance.matrix is not None:
            finite = np.isfinite(instance.matrix)
            legs = form.nodes - form.open
            self.bound = legs * float(instance.matrix.min()) * (1 + 2 * EPSILON)
            # No route is this long.
            self.ceiling = 2 * legs * float(instance.matrix.max(where=finite, initial=0)) or 1.0
        self.first_bound = self.bound

    def offer_cycle(self, cycle: np.ndarray) -> None:
        self.offer_tour(self.form.to_tours(cycle[None])[0].tolist())

    def offer_tour(self, tour: list[int]) -> None:
        if (length := self.problem.length(tour)) < self.length:
            self.tour = tour
            self.length = length

    def offer_bound(self, bound: float) -> None:
        if self.length == math.inf and self.settles(bound):
            bound = math.inf
        elif self.instance.integral and math.isfinite(bound):
            bound = float(math.ceil(bound))
        if bound > self.bound:
            self.bound = min(bound, self.length)

    @property
    def cutoff(self) -> float:
        """A bound above this leaves no shorter tour."""
        if self.length == math.inf:
            return self.ceiling
        if self.instance.integral and abs(self.length) < 2**53:
            return self.length - 1
        return math.nextafter(self.length - TOLERANCE * abs(self.length), -math.inf)

    def settles(self, bound: float) -> bool:
        return bound > self.cutoff

    @property
    def is_useful(self) -> bool:
        """Say whether it tells more than that no leg is shorter than the shortest."""
        return self.is_settled or self.bound > self.first_bound

    @property
    def is_settled(self) -> bool:
        return self.settles(self.bound)


def is_dense(instance: Instance) -> bool:
    """Say whether its costs must be looked at pair by pair, since geometry does not bound them."""
    return instance.matrix is not None or instance.metric == "GEO" or bool(instance.network.strokes)


def safe_sum(*terms: np.ndarray) -> float:
    """Give a sum that is not above the true one, if each term is within a few roundings of its
    own."""
    values = np.concatenate([np.ravel(term) for term in terms])
    total = float(values.sum())
    if not math.isfinite(total):
        return total if total > 0 and np.isinf(values).any() else -math.inf
    return math.fsum(values.tolist()) - 8 * EPSILON * float(np.abs(values).sum())
