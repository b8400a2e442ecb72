"""The paper's swarm as a method for each mutation, with the sizes that the paper gives it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpu_hdpso.geometry.neighbours import nearest_neighbours, roulette_wheel
from gpu_hdpso.limits import MAX_CITIES, check_matrix_size
from gpu_hdpso.methods.common.method import TourMethod
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.method import Forecast
from gpu_hdpso.search.mutation import ITERATIONS
from gpu_hdpso.search.parameters import INT_LIMIT, Parameter
from gpu_hdpso.search.plan import Budget, Plan
from gpu_hdpso.search.settings import Settings

PAPER_SIZES = Settings(particles=100, iterations=1000)
MOTION = ("strategy", "motion", "current_best", "own_best", "global_best", "diversity_threshold")
COMPILED_SEARCHES = {
    "native": "gpu_hdpso.methods.swarm.native:NativeSwarm",
    "cuda": "gpu_hdpso.methods.swarm.cuda:CudaSwarm",
}
PLACE_SECONDS = 2e-8  # on one core, for a city of a particle in one iteration
# A GPU is as fast as a core for every so many particles in flight, until it is full.
PARTICLES_PER_CORE = 100
MOST_GPU_CORES = 100


class Swarm(TourMethod):
    searches = COMPILED_SEARCHES | {"numpy": "gpu_hdpso.methods.swarm.reference.search:NumpySwarm"}

    def __init__(self, usual: Settings, also_uses: tuple[str, ...] = ()) -> None:
        self.usual = usual
        self.uses = (*MOTION, *also_uses)

    def ignored(self, settings: Settings) -> set[str]:
        ignored = super().ignored(settings)
        if settings.motion == "merged":
            ignored.add("current_best")
        return ignored

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> SwarmPlan:
        plain = super().plan(problem, settings, first_tours, budget)
        weights = plain.weights
        neighbours = np.zeros((len(weights), weights.cities, 0), np.int32)
        if "neighbours" in self.uses:
            # The dummy city is everyone's nearest, so it does not use up one of the paper's two.
            width = (settings.neighbours or 0) + plain.form.open
            neighbours = nearest_neighbours(weights, width, budget.deadline)
        return SwarmPlan(settings, plain.form, weights, plain.first_tour, neighbours)

    def forecast(self, plan: Plan, runs: int) -> Forecast:
        particles = runs * plan.particles
        return Forecast(
            gpu_cores=min(particles / PARTICLES_PER_CORE, MOST_GPU_CORES),
            core_seconds=particles * plan.last_iteration * plan.cities * PLACE_SECONDS,
            compile_seconds=4.0,
        )


class Ant(Swarm):
    table_cities = MAX_CITIES  # its roulette wheel always needs a table

    def check(self, problem: Problem, settings: Settings) -> None:
        super().check(problem, settings)
        check_matrix_size(problem.instance.cities, "the ant strategy")

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> SwarmPlan:
        plan = super().plan(problem, settings, first_tours, budget)
        nearest = nearest_neighbours(plan.weights, 1, budget.deadline)
        wheel = roulette_wheel(plan.weights, budget.deadline)
        return replace(plan, neighbours=nearest, wheel=wheel)


class OwnMutation(Swarm):
    searches = COMPILED_SEARCHES

    def title(self, settings: Settings) -> str:
        return f"the mutation {settings.method}"

    def declared_parameters(self, settings: Settings) -> Mapping[str, Parameter]:
        assert settings.mutation
        return settings.mutation.declarations

    def with_defaults(self, problem: Problem, settings: Settings, runs: float = 1) -> Settings:
        """Under a time limit alone, a schedule goes by the paper's number of iterations."""
        mutation = settings.mutation
        assert mutation
        if mutation.calls_nearest and settings.neighbours is None:
            settings = settings.with_checked(neighbours=NEAREST.usual.neighbours)
        filled = super().with_defaults(problem, settings, runs)
        values = dict(filled.parameters)
        if mutation.reads_budget and not values[ITERATIONS]:
            values[ITERATIONS] = min(
                filled.iterations or PAPER_SIZES.iterations or 0, INT_LIMIT - 1
            )
        return filled.with_checked(parameters=tuple(values.items()))


NO_MUTATION = Swarm(replace(PAPER_SIZES, strategy="none"))
REVERSION = Swarm(replace(PAPER_SIZES, strategy="reversion"))
ANT = Ant(replace(PAPER_SIZES, strategy="ant"), also_uses=("q0", "q1"))
NEAREST = Swarm(replace(PAPER_SIZES, strategy="nearest", neighbours=2), also_uses=("neighbours",))
OWN_MUTATION = OwnMutation(replace(PAPER_SIZES, neighbours=8), also_uses=("neighbours",))
