"""The settings that a user leaves to the method."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import METRICS, Norm
from gpu_hdpso.search.settings import Settings

# The paper's sizes. SA's 66 temperatures take 1000 to 1 by a factor of 0.9.
USUAL = {
    "nearest": Settings(particles=100, iterations=1000, neighbours=2),
    "edge": Settings(strategy="edge", neighbours=12),
    "ga": Settings(algorithm="ga", particles=50, iterations=1000),
    "sa": Settings(algorithm="sa", particles=1, iterations=66),
}
USUAL |= {
    name: replace(USUAL["nearest"], strategy=name, neighbours=None)
    for name in ("none", "reversion", "ant")
}
# Edge's swarms stop growing at this many places, which is about 0.8 GB.
MAX_EDGE_PLACES = 1 << 25
FEWEST_PARTICLES = 4  # with time for fewer, kicks alone do better


def usual_settings(method: str) -> Settings:
    """With no time limit. A later release's method gets plain ones."""
    return USUAL.get(method, Settings())


def with_defaults(instance: Instance, settings: Settings, runs: float = 1) -> Settings:
    """Afterwards `iterations` is None only where there is no cap. `runs` share the time limit."""
    usual = usual_settings(settings.method)
    particles, cap = usual.particles, usual.iterations if settings.time_limit is None else None
    if settings.method == "edge":
        particles = edge_swarm_size(instance, settings, runs)
    filled = copy(settings)  # `replace` would check it all again, which a small solve feels
    vars(filled).update(
        particles=settings.particles or particles,
        iterations=cap if settings.iterations is None else settings.iterations,
        neighbours=settings.neighbours or usual.neighbours,
    )
    return filled


def searched_cities(instance: Instance, settings: Settings) -> int:
    splits = settings.method == "edge" and not instance.symmetric
    return (instance.cities + settings.open) * (1 + splits)


def edge_particle_seconds(cities: int) -> float:
    """A swarm's time to converge over its size, in a plane, on one core of a 2.4 GHz EPYC,
    with some time to spare."""
    return cities * 1e-6 * max(6.0, 3.7 * math.log10(cities) - 0.5)


def edge_swarm_size(instance: Instance, settings: Settings, runs: float) -> int:
    """From the size and the budget, never from the clock, so that a seed keeps its tour."""
    cities = searched_cities(instance, settings)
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


def first_edge_size(cities: int, seconds: float | None) -> int:
    """Under rules revision 1, whose stored runs do not say whether the user chose their size."""
    seconds_each = 1e-4 + 7e-3 * (cities / 1000) ** 1.3 + 3e-4 * (cities / 1000) ** 2
    if seconds is None:
        return int(max(10, min(100, 60 / seconds_each)))
    return int(min(4 + 0.58 * seconds / seconds_each, 100 + cities / 4, MAX_EDGE_PLACES / cities))


def _ample_swarm(instance: Instance, cities: int) -> int:
    is_plain = instance.matrix is None and cities == instance.cities and not instance.fixed_edges
    # Few points are easy, and come by the thousand. Under ten, particles cost next to nothing.
    fewer = max(12, 8 + cities // 5) if is_plain and cities >= 10 else math.inf
    return int(min(fewer, 20 + cities // 10, 85))


def _edge_slowdown(instance: Instance, open: bool) -> float:
    if instance.coordinates is None:
        # Directed costs need long chains, and finding a matrix's neighbours is quadratic.
        slowdown = 1 + instance.cities / 4000 if instance.symmetric else 1.5 + instance.cities / 200
    elif METRICS[instance.metric].on_globe or instance.coordinates.shape[1] == 3:
        slowdown = 2.5
    else:
        slowdown = 1.0 if METRICS[instance.metric].norm == Norm.EUCLID else 1.3
    return slowdown * (1.8 if open else 1.0)
