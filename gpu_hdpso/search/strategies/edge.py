"""The edge strategy: its defaults, and the size of its swarm."""

import math

from gpu_hdpso.limits import MAX_MATRIX_CITIES, check_matrix_size
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import METRICS, Norm
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.edge_plan import MAX_EDGE_PLACES, EdgePlan, edge_plan
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies.base import Strategy

FEWEST_PARTICLES = 4  # with time for fewer, kicks alone do better


class Edge(Strategy):
    usual = Settings(strategy="edge", neighbours=12)
    uses = ("strategy", "neighbours")
    kernels = "edge"
    table_cities = 700
    is_slow_in_numpy = True
    per_run = (*Strategy.per_run, "particles")

    def plan(self, stack: Stack, settings: Settings, deadline: float) -> EdgePlan:
        return edge_plan(stack, settings, self.has_table(stack.model, settings), deadline)

    def searched_cities(self, instance: Instance, settings: Settings) -> int:
        """With asymmetric costs, each city is split into an entrance and an exit."""
        return super().searched_cities(instance, settings) * (1 if instance.symmetric else 2)

    def starting_iterations(self, settings: Settings) -> int:
        return 1 if settings.particles == 1 else 2

    def check(self, instance: Instance, settings: Settings) -> None:
        super().check(instance, settings)
        if not instance.symmetric:
            check_matrix_size(instance.cities, "edge on asymmetric costs", MAX_MATRIX_CITIES // 2)

    def swarm_size(self, instance: Instance, settings: Settings, runs: float) -> int:
        """Depends on the cities and the limit and not on the clock, so a seed keeps its tour."""
        cities = self.searched_cities(instance, settings)
        seconds_each = edge_particle_seconds(cities) * _edge_slowdown(instance, settings.open)
        if settings.time_limit is None:
            # Near the best that more particles would give, until that would take minutes.
            return int(max(6, min(_ample_swarm(instance, cities), 35 / seconds_each)))
        # A swarm cut short is far worse than a smaller one that converges. Kicks use what is left.
        # The larger it is the rougher it starts, so the more room it leaves for a slow machine.
        fitting = settings.time_limit / runs / seconds_each
        affordable = max(min(0.9 * fitting, 20), 0.6 * fitting)
        if affordable < FEWEST_PARTICLES:
            return 1
        return int(min(affordable, 100 + cities / 4, MAX_EDGE_PLACES / cities))


def edge_particle_seconds(cities: int) -> float:
    """A swarm's time to converge over its size, in a plane, on one core of a 2.4 GHz EPYC,
    with some time to spare."""
    return cities * 1e-6 * max(6.0, 3.7 * math.log10(cities) - 0.5)


def _ample_swarm(instance: Instance, cities: int) -> int:
    is_plain = instance.matrix is None and cities == instance.cities and not instance.fixed_edges
    # Few points are easy, and come by the thousand. Under ten, particles cost next to nothing.
    fewer = max(12, 8 + cities // 5) if is_plain and cities >= 10 else math.inf
    return int(min(fewer, 20 + cities // 10, 85))


def _edge_slowdown(instance: Instance, open: bool) -> float:
    if instance.coordinates is None:
        # Directed costs need long moves, and finding a matrix's neighbours is quadratic.
        slowdown = 1 + instance.cities / 4000 if instance.symmetric else 1.5 + instance.cities / 200
    elif METRICS[instance.metric].on_globe or instance.coordinates.shape[1] == 3:
        slowdown = 2.5
    else:
        slowdown = 1.0 if METRICS[instance.metric].norm == Norm.EUCLID else 1.3
    return slowdown * (1.8 if open else 1.0)
