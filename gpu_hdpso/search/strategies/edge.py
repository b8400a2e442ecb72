"""This module holds the edge strategy: its defaults, and the size of its swarm."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpu_hdpso.limits import MAX_MATRIX_CITIES, check_matrix_size
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import METRICS, Norm
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search import time_sharing
from gpu_hdpso.search.edge_plan import MAX_EDGE_PLACES, PILOT_PARTICLES, EdgePlan, edge_plan
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies.base import Strategy

TINY_CITIES = 12  # a quick swarm does not miss their optimum
FASTEST_HARDWARE = 32  # times the core of `edge_particle_seconds`; it bounds a restart's memory


class EffortLevel(NamedTuple):
    factor: float  # on the size of a quick swarm
    fewest: int  # particles
    seconds: float  # on one core, beyond which a large instance gets a smaller swarm
    confirmed_cities: int  # up to this size, a run restarts until that finds nothing shorter


EFFORT_LEVELS = {
    "quick": EffortLevel(1, 0, 24, 0),
    "normal": EffortLevel(3.8, 0, 56, 0),
    "thorough": EffortLevel(9, 150, 480, 2000),
}


class Edge(Strategy):
    usual = Settings(strategy="edge", neighbours=12)
    uses = ("strategy", "neighbours", "effort", "restarts")
    kernels = "edge"
    table_cities = 700
    is_slow_in_numpy = True
    per_run = (*Strategy.per_run, "particles")

    def plan(self, problem: Problem, settings: Settings, deadline: float, runs: float) -> EdgePlan:
        seconds = (settings.time_limit or math.inf) / runs
        affordable = FASTEST_HARDWARE * seconds / self._particle_seconds(problem)
        return edge_plan(problem, settings, self.has_table(problem), deadline, affordable)

    def splits_cities(self, instance: Instance) -> bool:
        return not instance.nearly_symmetric

    def starting_iterations(self, settings: Settings) -> int:
        return 1 if settings.particles == 1 else 2

    def check(self, problem: Problem, settings: Settings) -> None:
        super().check(problem, settings)
        if self.splits_cities(instance := problem.instance):
            check_matrix_size(instance.cities, "edge on asymmetric costs", MAX_MATRIX_CITIES // 2)

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        """Each new tour of a particle counts once. A swarm has a diversity while it follows. The
        iteration before builds it, and kicks move only the leader."""
        sizes = np.array([size for size in (settings.particles or 1, *restarts) if size > 1] or [1])
        follows = np.append(~np.isnan(diversity), False)
        begins = follows & ~np.roll(follows, 1)
        size = sizes[np.minimum(np.cumsum(begins), len(sizes)) - 1]
        counts = np.where(follows, size, np.where(np.roll(begins, -1), np.roll(size, -1), 1))
        counts[1:2] = max((settings.particles or 1) - 1, 1)  # the first particle came alone
        return np.append(0, counts[:-1])

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        size = settings.particles or self.swarm_size(problem, replace(settings, time_limit=None), 1)
        fits = runs * size * self._particle_seconds(problem) < (settings.time_limit or 0)
        return (
            replace(settings, particles=size, restarts=settings.restarts or ())
            if fits
            else settings
        )

    def _particle_seconds(self, problem: Problem) -> float:
        return edge_particle_seconds(self.searched_cities(problem)) * _edge_slowdown(problem)

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int:
        """Gives the size of the first swarm. engine/restarts.py sizes the later ones."""
        instance, cities = problem.instance, self.searched_cities(problem)
        seconds_each = self._particle_seconds(problem)
        if settings.time_limit is None:
            effort = EFFORT_LEVELS[settings.effort]
            factor = effort.factor if cities > TINY_CITIES else 1
            wanted = max(effort.fewest, factor * _quick_size(instance, cities))
            return int(max(6, min(wanted, effort.seconds / seconds_each, MAX_EDGE_PLACES / cities)))
        fitting = settings.time_limit / runs / seconds_each
        if self.splits_cities(instance):
            fitting *= 0.6  # directed matrices of one size differ fivefold in their pace
        quick, most = _quick_size(instance, cities), MAX_EDGE_PLACES / cities
        return time_sharing.first_swarm_size(fitting, PILOT_PARTICLES, quick, most)


def edge_particle_seconds(cities: int) -> float:
    """Gives a swarm's time to converge over its size, in a plane, on one core of a 2.4 GHz EPYC,
    with a third or more to spare."""
    return cities * 1e-6 * max(6.0, 2.2 * math.log10(cities) + 2.5)


def _quick_size(instance: Instance, cities: int) -> int:
    is_plain = instance.matrix is None and cities == instance.cities and not instance.fixed_edges
    # Few points are easy, and come by the thousand. Under ten, particles cost next to nothing.
    fewer = max(12, 8 + cities // 5) if is_plain and cities >= 10 else math.inf
    return int(min(fewer, 20 + cities // 10, 85))


def _edge_slowdown(problem: Problem) -> float:
    instance = problem.instance
    if instance.coordinates is None:
        # Directed costs need long moves, and finding a matrix's neighbours is quadratic.
        slowdown = (
            1 + instance.cities / 4000 if instance.nearly_symmetric else 1.5 + instance.cities / 200
        )
    elif METRICS[instance.metric].on_globe or instance.coordinates.shape[1] == 3:
        slowdown = 2.5
    else:
        slowdown = 1.0 if METRICS[instance.metric].norm == Norm.EUCLID else 1.3
    return slowdown * (1.8 if problem.open else 1.0)
