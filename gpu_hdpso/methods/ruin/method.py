"""Ruin's defaults, what it refuses, and what its runs are expected to take."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.methods.ruin import scales
from gpu_hdpso.methods.ruin.decode import found_routes
from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.methods.ruin.rounds import MOST_CHAINS, MOVES_A_STOP, Reheats, chain_count
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found
from gpu_hdpso.search.method import Forecast, Method
from gpu_hdpso.search.plan import Budget
from gpu_hdpso.search.settings import Settings

MAX_STOPS = 20_000
MOVE_SECONDS = 5e-6  # on one core of a 2.4 GHz EPYC, roughly
FEW_STOPS = 500  # beyond which a run with no time limit has two particles in place of four
# A GPU is as fast as a core for every so many particles in flight, until it is full.
PARTICLES_PER_CORE = 60
MOST_GPU_CORES = 15


class Ruin(Method):
    usual = Settings(strategy="ruin", neighbours=12)
    searches = {
        "cuda": "gpu_hdpso.methods.ruin.cuda:CudaRuin",
        "native": "gpu_hdpso.methods.ruin.native:NativeRuin",
        "numpy": "gpu_hdpso.methods.ruin.reference.search:NumpyRuin",
    }
    uses = ("strategy", "effort", "restarts", "neighbours")
    revision = 4
    table_cities = scales.TABLE_CITIES
    is_slow_in_numpy = True
    keeps_rules = True

    def check(self, problem: Problem, settings: Settings) -> None:
        instance = problem.instance
        if instance.cities > MAX_STOPS and (stops := len(problem.stop_rows)) > MAX_STOPS:
            raise InputError(
                f"routes with rules are limited to {MAX_STOPS:,} stops, and there are {stops:,}"
            )
        super().check(problem, settings)
        obstacles = {
            "fixed edges": bool(instance.fixed_edges),
            "uncross": settings.uncross,
            "negative costs": instance.matrix is not None and instance.matrix.min() < 0,
        }
        for what, is_given in obstacles.items():
            if is_given:
                raise InputError(f"ruin, the strategy for routes with rules, cannot take {what}")

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int:
        cities = problem.instance.cities
        if settings.time_limit is None:
            return 4 if cities <= FEW_STOPS else 2
        cores = max(1, round(1 / runs))
        moves = settings.time_limit / (runs * cores) / MOVE_SECONDS
        return chain_count(moves, cities, cores)

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        return settings

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> RuinPlan:
        return ruin_plan.ruin_plan(problem, settings, first_tours)

    def round_sizes(self) -> Reheats:
        return Reheats()

    def decode(
        self, problem: StackedProblem, plan: RuinPlan, members: np.ndarray, best: np.ndarray
    ) -> Found:
        return found_routes(problem, plan, members, best)

    def searched_cities(self, problem: Problem) -> int:
        return problem.instance.cities + 1 + 2 * problem.most_routes

    def has_table(self, problem: Problem) -> bool:
        return scales.has_table(problem.instance)

    def useful_cores(self, cities: int) -> float:
        return MOST_CHAINS

    def forecast(self, plan: RuinPlan, runs: int) -> Forecast:
        particles = runs * plan.particles
        moves = MOVES_A_STOP[plan.settings.effort] * plan.size
        if plan.settings.has_limit:
            moves = plan.last_iteration * ruin_plan.MOVES
        return Forecast(
            gpu_cores=min(particles / PARTICLES_PER_CORE, MOST_GPU_CORES),
            core_seconds=particles * moves * MOVE_SECONDS,
            compile_seconds=2.0,
        )

    def starting_iterations(self, settings: Settings) -> int:
        return 1

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        counts = np.full(len(diversity) + 1, ruin_plan.MOVES)
        counts[0] = 0
        counts[1:2] = 1  # the first iteration builds the routes
        return counts * (settings.particles or 1)


METHOD = Ruin()
