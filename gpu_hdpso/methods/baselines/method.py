"""The baselines' defaults and parameters. docs/algorithm.md says where each was published."""

from collections.abc import Mapping, Sequence

import numpy as np

from gpu_hdpso.limits import MAX_CITIES, check_matrix_size
from gpu_hdpso.methods.baselines.plan import BaselinePlan, baseline_plan, trials_of
from gpu_hdpso.methods.common.method import TourMethod
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.method import Forecast
from gpu_hdpso.search.parameters import Parameter
from gpu_hdpso.search.plan import Budget, Plan
from gpu_hdpso.search.settings import Settings

LOCAL_SEARCH = {"local_search": Parameter("bool", False)}
BETA = {"beta": Parameter("double", 2.0, 0, 20)}
RUNS_PER_CORE = 60  # a GPU is as fast as a core for every so many runs in flight, until it is full
MOST_GPU_CORES = 15


def _share(default: float, least: float = 0) -> Parameter:
    return Parameter("double", default, least, 1)


def _searches(reference: str) -> dict[str, str]:
    return {
        "cuda": "gpu_hdpso.methods.baselines.cuda:CudaBaseline",
        "native": "gpu_hdpso.methods.baselines.native:NativeBaseline",
        "numpy": f"gpu_hdpso.methods.baselines.reference.{reference}",
    }


class Baseline(TourMethod):
    uses: tuple[str, ...] = ()
    place_seconds: float  # on one core, for each city of a tour that is evaluated

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> BaselinePlan:
        return baseline_plan(super().plan(problem, settings, first_tours, budget), budget.deadline)

    def useful_cores(self, cities: int) -> float:
        return 1

    def forecast(self, plan: Plan, runs: int) -> Forecast:
        tours = runs * plan.particles * plan.last_iteration
        return Forecast(
            gpu_cores=min(runs / RUNS_PER_CORE, MOST_GPU_CORES),
            core_seconds=tours * plan.cities * self.place_seconds,
            compile_seconds=3.0,
        )


class Annealing(Baseline):
    usual = Settings(algorithm="sa", particles=1, iterations=66)
    searches = _searches("annealing:NumpyAnnealing")
    revision = 2
    place_seconds = 1e-6
    parameters = {
        "heat": Parameter("double", 1.0, 0, 1e6),
        "temperature": Parameter("double", 0.0, 0, 1e100),
        "cooling": _share(0.9),
        "temperatures": Parameter("int", 66, 1),
        "trials": Parameter("int", 0, 0, 2**30),
        **LOCAL_SEARCH,
    }

    def usual_iterations(self, settings: Settings) -> int | None:
        return dict(settings.parameters).get("temperatures", self.usual.iterations)

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        counts = super().evaluations(settings, cities, diversity, restarts)
        counts[1:] *= trials_of(settings, settings.nodes(cities))
        return counts


class Genetic(Baseline):
    usual = Settings(algorithm="ga", particles=50, iterations=1000)
    searches = _searches("genetic:NumpyGenetic")
    revision = 2
    place_seconds = 2e-9
    parameters = {"crossover": _share(0.2), "mutation": _share(0.3), **LOCAL_SEARCH}


class Colony(Baseline):
    searches = _searches("colonies:NumpyColony")
    uses = ("neighbours",)
    table_cities = MAX_CITIES  # its trails are a table anyway
    is_slow_in_numpy = True
    place_seconds = 3e-8
    with_local_search: Mapping[str, float]  # the defaults that its authors then use

    def check(self, problem: Problem, settings: Settings) -> None:
        super().check(problem, settings)
        check_matrix_size(problem.instance.cities, "an ant colony")

    def declared_parameters(self, settings: Settings) -> Mapping[str, Parameter]:
        defaults = self.with_local_search if _searches_locally(settings) else {}
        changed = {
            name: self.parameters[name]._replace(default=defaults[name]) for name in defaults
        }
        return {**self.parameters, **changed}


class ColonySystem(Colony):
    usual = Settings(algorithm="acs", particles=10, iterations=1000, neighbours=15)
    parameters = {
        **BETA,
        "q0": _share(0.9),
        "evaporation": _share(0.1),
        "local_evaporation": _share(0.1),
        **LOCAL_SEARCH,
    }
    with_local_search = {"q0": 0.98}


class MaxMinColony(Colony):
    usual = Settings(algorithm="mmas", iterations=1000, neighbours=20)
    parameters = {
        "alpha": Parameter("double", 1.0, 0, 8),
        **BETA,
        "evaporation": _share(0.02, 1e-6),
        "p_best": Parameter("double", 0.05, 1e-6, 0.999),
        **LOCAL_SEARCH,
    }
    with_local_search = {"evaporation": 0.2}

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int:
        return 25 if _searches_locally(settings) else problem.instance.cities


def _searches_locally(settings: Settings) -> bool:
    return bool(dict(settings.parameters).get("local_search"))


ANNEALING = Annealing()
GENETIC = Genetic()
COLONY_SYSTEM = ColonySystem()
MAX_MIN_COLONY = MaxMinColony()
