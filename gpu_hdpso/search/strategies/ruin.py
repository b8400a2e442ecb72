"""This module holds ruin and recreate, for routes with rules: its sizes, and what it refuses."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.constraints import MAX_STOPS
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search import ruin_plan, time_sharing
from gpu_hdpso.search.ruin_plan import RuinPlan
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies.base import Strategy

MOVE_SECONDS = 5e-6  # on one core of a 2.4 GHz EPYC, roughly
FEW_STOPS = 500  # beyond which a run with no time limit has two particles in place of four
MOVES_A_STOP = {"quick": 100, "normal": 1000, "thorough": 5000}  # of a particle, by effort


class Ruin(Strategy):
    usual = Settings(strategy="ruin", neighbours=12)
    uses = ("strategy", "effort", "restarts", "neighbours")
    kernels = "ruin"
    table_cities = MAX_STOPS + 2
    is_slow_in_numpy = True
    keeps_rules = True

    def plan(self, problem: Problem, settings: Settings, deadline: float, runs: float) -> RuinPlan:
        return ruin_plan.ruin_plan(problem, settings)

    def check(self, problem: Problem, settings: Settings) -> None:
        instance = problem.instance
        check_matrix_size(instance.cities, "the ruin strategy", self.table_cities)
        for is_given, what in (
            (instance.fixed_edges, "fixed edges"),
            (settings.initial_tour is not None, "an initial tour"),
            (settings.uncross, "uncross"),
            (instance.matrix is not None and instance.matrix.min() < 0, "negative costs"),
            (problem.open and problem.start is None, "an open route with no --start"),
        ):
            if is_given:
                raise InputError(f"ruin, the strategy for routes with rules, cannot take {what}")

    def searched_cities(self, problem: Problem) -> int:
        return len(problem.stops) + problem.most_routes

    def useful_cores(self, cities: int) -> float:
        return time_sharing.MOST_CHAINS

    def starting_iterations(self, settings: Settings) -> int:
        return 1

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        counts = np.full(len(diversity) + 1, ruin_plan.MOVES)
        counts[:2] = (0, 1)[: len(counts)]
        return counts * (settings.particles or 1)

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        return settings

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int:
        cities = problem.instance.cities
        if settings.time_limit is None:
            return 4 if cities <= FEW_STOPS else 2
        cores = max(1, round(1 / runs))
        moves = settings.time_limit / (runs * cores) / MOVE_SECONDS
        return time_sharing.chain_count(moves, cities, cores)


def effort_iterations(effort: str, cities: np.ndarray) -> np.ndarray:
    """Gives the length of the main round of runs that have no limit."""
    return 1 + MOVES_A_STOP[effort] * np.maximum(cities, 30) // ruin_plan.MOVES
