"""This module defines what the shared code asks of a method, so that it never has to ask which
method it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings


class Strategy(ABC):
    usual: Settings  # its defaults when there is no time limit
    uses: tuple[str, ...]  # of the settings that some methods ignore
    kernels: str  # the key under which a backend keeps its implementation
    table_cities: int  # above this, distances are computed as they are needed
    is_slow_in_numpy = False
    keeps_rules = False  # whether it can take several routes, windows, loads and precedence
    # The settings in which the runs of one batch may differ.
    per_run: tuple[str, ...] = (
        "target",
        "uncross",
        "open",
        "start",
        "end",
        "initial_tour",
        "constraints",
    )

    @abstractmethod
    def plan(self, problem: Problem, settings: Settings, deadline: float, runs: float) -> Plan:
        """Plans a search. `settings` have their defaults, and `runs` share the time. May raise
        OutOfTime."""

    def with_defaults(self, problem: Problem, settings: Settings, runs: float = 1) -> Settings:
        """Fills in what the user left open. `runs` share the time limit. Afterwards `iterations` is
        None only if there is no cap."""
        cap = self.usual.iterations if settings.time_limit is None else None
        filled = copy(settings)  # `replace` would check it all again, which slows a small solve
        vars(filled).update(
            particles=settings.particles or self.swarm_size(problem, settings, runs),
            iterations=cap if settings.iterations is None else settings.iterations,
            neighbours=settings.neighbours or self.usual.neighbours,
        )
        return filled

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        """Gives settings under which a run ends as it would with no time limit, if that is
        sooner."""
        cap = self.usual.iterations if settings.iterations is None else settings.iterations
        return replace(settings, iterations=cap)

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int | None:
        return self.usual.particles

    def searched_cities(self, problem: Problem) -> int:
        """Gives the size of the cycle that is searched, which includes an open route's dummy
        city."""
        return problem.nodes << self.splits_cities(problem.instance)

    def useful_cores(self, cities: int) -> float:
        """Says how many cores one run can keep busy."""
        return math.sqrt(cities) / 10

    def splits_cities(self, instance: Instance) -> bool:
        """Says whether each city becomes an entrance and an exit, to make directed costs
        symmetric."""
        return False

    def has_table(self, problem: Problem) -> bool:
        instance, is_small = problem.instance, self.searched_cities(problem) <= self.table_cities
        return is_small or instance.matrix is not None or instance.metric == "GEO"

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        """Counts the tours that a run evaluated: at its start, and then in each iteration."""
        return np.full(len(diversity) + 1, settings.particles)

    def starting_iterations(self, settings: Settings) -> int:
        """Says how many iterations only build the first tours."""
        return 0

    def check(self, problem: Problem, settings: Settings) -> None:
        """Refuses a problem that would need too large a matrix."""
        if problem.instance.metric == "GEO":
            check_matrix_size(problem.instance.cities, "the GEO metric (unlike haversine)")
