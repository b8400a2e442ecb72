"""This module holds the paper's swarms and its two baselines, with the sizes that it gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpu_hdpso.geometry.neighbours import nearest_neighbours, roulette_wheel
from gpu_hdpso.limits import MAX_CITIES, check_matrix_size
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.weights import integer_weights
from gpu_hdpso.search.plan import Plan, route_and_first_cycles
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies.base import Strategy

SWARM = Settings(particles=100, iterations=1000)
MOTION = ("strategy", "motion", "current_best", "own_best", "global_best", "diversity_threshold")


@dataclass
class PaperMethod(Strategy):
    usual: Settings
    uses: tuple[str, ...] = MOTION
    kernels: str = "swarm"
    # A larger table falls out of the cache, and takes longer to fill than it saves.
    table_cities = 1500

    def plan(self, problem: Problem, settings: Settings, deadline: float, runs: float) -> Plan:
        route, first_cycles = route_and_first_cycles(problem, settings)
        weights = integer_weights(problem.stack, route)
        if weights.cities <= self.table_cities:
            weights = weights.tabulated(deadline)
        neighbours = np.zeros((len(weights), weights.cities, 0), np.int32)
        if "neighbours" in self.uses:
            # The dummy city is everyone's nearest, so it does not use up one of the paper's two.
            width = (settings.neighbours or 0) + route.open
            neighbours = nearest_neighbours(weights, width, deadline)
        return Plan(settings, route, weights, neighbours, first_cycles)


class Ant(PaperMethod):
    table_cities = MAX_CITIES  # its roulette wheel always needs a table

    def check(self, problem: Problem, settings: Settings) -> None:
        super().check(problem, settings)
        check_matrix_size(problem.instance.cities, "the ant strategy")

    def plan(self, problem: Problem, settings: Settings, deadline: float, runs: float) -> Plan:
        plan = super().plan(problem, settings, deadline, runs)
        nearest = nearest_neighbours(plan.weights, 1, deadline)
        return replace(plan, neighbours=nearest, wheel=roulette_wheel(plan.weights, deadline))


class Annealing(PaperMethod):
    @staticmethod
    def trials(cities: int) -> int:
        """At each temperature it tries as many reversals as there are, up to 100 a city."""
        return max(1, min(cities * (cities - 1) // 2, 100 * cities))

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        counts = super().evaluations(settings, cities, diversity, restarts)
        counts[1:] *= self.trials(settings.nodes(cities))
        return counts


class OwnMutation(PaperMethod):
    def with_defaults(self, problem: Problem, settings: Settings, runs: float = 1) -> Settings:
        assert settings.mutation
        values = settings.mutation.checked_values(dict(settings.parameters))
        return super().with_defaults(problem, replace(settings, parameters=values), runs)


OWN_MUTATION = OwnMutation(replace(SWARM, neighbours=8), (*MOTION, "neighbours"))
PAPER_METHODS = (
    PaperMethod(replace(SWARM, strategy="none")),
    PaperMethod(replace(SWARM, strategy="reversion")),
    Ant(replace(SWARM, strategy="ant"), (*MOTION, "q0", "q1")),
    PaperMethod(replace(SWARM, strategy="nearest", neighbours=2), (*MOTION, "neighbours")),
    PaperMethod(Settings(algorithm="ga", particles=50, iterations=1000), (), "ga"),
    # 66 temperatures take 1000 down to 1 by a factor of 0.9.
    Annealing(Settings(algorithm="sa", particles=1, iterations=66), (), "sa"),
)
