"""What the shared code asks of a method, so that it never has to ask which method it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search import registry
from gpu_hdpso.search.decoding import Found
from gpu_hdpso.search.parameters import Parameter, checked_values
from gpu_hdpso.search.plan import UNLIMITED, Budget, Plan
from gpu_hdpso.search.rounds import RoundSizes
from gpu_hdpso.search.settings import MAX_ITERATIONS, OPTIONAL_SETTINGS, Settings

FIRST_REVISION = 1


class Forecast(NamedTuple):
    """What some runs are expected to take. `auto` chooses a backend by it."""

    gpu_cores: float  # how many CPU cores a GPU is worth for the work
    core_seconds: float  # the time that it takes on one
    compile_seconds: float = 0.0  # by NVRTC, for one variant


class Method(ABC):
    usual: Settings  # its defaults when there is no time limit
    searches: Mapping[str, str]  # for each backend that it runs on, its Search as "module:class"
    uses: tuple[str, ...] = ("strategy",)  # of the settings that some methods ignore
    revision = FIRST_REVISION  # raised by any change to its tours
    table_cities: int  # above this, distances are computed as they are needed
    parameters: Mapping[str, Parameter] = {}
    is_slow_in_numpy = False
    keeps_rules = False  # whether it can take several routes, windows, loads and precedence
    # The settings in which the runs of one batch may differ.
    per_run: tuple[str, ...] = ("target", "uncross", "open", "start", "end", "constraints")

    # What it can solve, and with which settings

    def can_solve(self, problem: Problem) -> bool:
        return self.keeps_rules or not problem.has_rules

    def check(self, problem: Problem, settings: Settings) -> None:
        """Refuse what it cannot take, though it solves such problems."""
        if problem.instance.metric == "GEO":
            check_matrix_size(problem.instance.cities, "the GEO metric (unlike haversine)")

    def title(self, settings: Settings) -> str:
        """Name it for a message."""
        return settings.method

    def ignored(self, settings: Settings) -> set[str]:
        """Name the settings that have no effect on its runs."""
        ignored = set(OPTIONAL_SETTINGS).difference(self.uses)
        if settings.time_limit is not None:
            ignored.add("effort")
        return ignored

    def declared_parameters(self, settings: Settings) -> Mapping[str, Parameter]:
        """Give its parameters, with the defaults that suit these settings."""
        return self.parameters

    def with_defaults(self, problem: Problem, settings: Settings, runs: float = 1) -> Settings:
        """Fill in what the user left open. `runs` share the time limit. Afterwards `iterations` is
        None only if there is no cap, and it keeps the budget of evaluations too."""
        filled = settings.with_checked(
            particles=settings.particles or self.swarm_size(problem, settings, runs),
            neighbours=settings.neighbours or self.usual.neighbours,
            parameters=checked_values(
                self.declared_parameters(settings), dict(settings.parameters)
            ),
        )
        caps = [] if settings.iterations is None else [settings.iterations]
        if settings.evaluations is not None:
            caps.append(self.iterations_within_budget(filled, problem.instance.cities))
        usual = self.usual_iterations(filled) if settings.time_limit is None else None
        return filled.with_checked(iterations=min(caps, default=usual))

    def usual_iterations(self, settings: Settings) -> int | None:
        return self.usual.iterations

    def iterations_within_budget(self, settings: Settings, cities: int) -> int:
        """Count the whole iterations that the settings' evaluations allow."""
        assert settings.evaluations is not None
        start, first, later = self.evaluations(settings, cities, np.zeros(2), ()).tolist()
        if settings.evaluations < start + first:
            raise InputError(
                f"{self.title(settings)} takes {start + first:,} evaluations to the end of its "
                f"first iteration, and evaluations is {settings.evaluations:,}"
            )
        return min(1 + (settings.evaluations - start - first) // later, MAX_ITERATIONS)

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int | None:
        return self.usual.particles

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        """Give settings under which a run ends as it would with no time limit, if that is
        sooner."""
        if settings.iterations is not None or settings.evaluations is not None:
            return settings
        return replace(settings, iterations=self.usual_iterations(settings))

    def without_search(self, settings: Settings) -> Settings:
        """Give settings that make only the first tour, for a run that raised OutOfTime."""
        unlimited = replace(settings, time_limit=None, evaluations=None, parameters=())
        return replace(unlimited, algorithm="hdpso", strategy="none", particles=1, iterations=0)

    # From a problem to a search, and back

    @abstractmethod
    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> Plan:
        """Plan a search. `settings` have their defaults, and `first_tours` has a row for each
        member of the problem's stack. It may raise OutOfTime."""

    def search_class(self, backend: str) -> Any:
        return _imported(self.searches[backend])

    def round_sizes(self) -> RoundSizes:
        """Give the rule for what follows when the runs of one batch have converged."""
        raise TypeError(f"{self.usual.method} never converges")

    @abstractmethod
    def decode(
        self, problem: StackedProblem, plan: Any, members: np.ndarray, best: np.ndarray
    ) -> Found:
        """Turn each run's row of `Search.best_tours` into routes on its member of the stack."""

    def diversity(self, plan: Any, measures: np.ndarray) -> np.ndarray:
        """Convert a search's integer diversity measures to shares from 0 to 1."""
        return np.full(len(measures), np.nan)

    # The size of its work

    def searched_cities(self, problem: Problem) -> int:
        """Give the size of the cycle that is searched, with an open route's dummy city."""
        return problem.nodes * (2 if self.splits_cities(problem.instance) else 1)

    def splits_cities(self, instance: Instance) -> bool:
        """Say whether each city becomes an entrance and an exit, to make directed costs
        symmetric."""
        return False

    def has_table(self, problem: Problem) -> bool:
        instance = problem.instance
        is_small = self.searched_cities(problem) <= self.table_cities
        return is_small or instance.matrix is not None or instance.metric == "GEO"

    def useful_cores(self, cities: int) -> float:
        """Say how many cores one run can keep busy."""
        return math.sqrt(cities) / 10

    def forecast(self, plan: Any, runs: int) -> Forecast:
        """With no forecast of its own, a method runs on a GPU only if that is asked for."""
        return Forecast(gpu_cores=0.0, core_seconds=0.0)

    def starting_iterations(self, settings: Settings) -> int:
        """Say how many iterations only build the first tours."""
        return 0

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        """Count the tours that a run evaluated: at its start, and then in each iteration."""
        return np.full(len(diversity) + 1, settings.particles)


@cache
def method_named(name: str) -> Method:
    return _imported(registry.METHODS[name])


def method_of(settings: Settings) -> Method:
    return _imported(registry.OWN_MUTATION) if settings.mutation else method_named(settings.method)


def strongest_for(problem: Problem) -> str:
    """Name the method for a problem for which the user has named none."""
    return next(name for name in registry.STRONGEST if method_named(name).can_solve(problem))


def revision_of(name: str) -> int:
    """A seed gives the same tour for as long as this stays. A user's method is at the first."""
    return method_named(name).revision if name in registry.METHODS else FIRST_REVISION


def make_plan(
    instances: Stack | Instance,
    settings: Settings,
    first_tours: np.ndarray | None = None,
    budget: Budget = UNLIMITED,
    constraints: Sequence[Constraints] | None = None,
) -> Plan:
    """`constraints` are each member's own, if they differ in the numbers of their stops."""
    stack = instances if isinstance(instances, Stack) else Stack.of([instances])
    problem = StackedProblem.of(settings.problem(stack.model), stack, constraints)
    method = method_of(settings)
    settings = method.with_defaults(problem, settings, budget.runs)
    return method.plan(problem, settings, first_tours, budget)


@cache
def _imported(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)
