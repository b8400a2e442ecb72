"""The settings that a user leaves to the method."""

from __future__ import annotations

from dataclasses import replace

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.settings import Settings

# (particles, iterations), as in the paper. SA's 66 temperatures take 1000 to 1 by a factor of 0.9.
PAPER_DEFAULTS = {"hdpso": (100, 1000), "ga": (50, 1000), "sa": (1, 66)}
NEIGHBOURS = {"nearest": 2, "edge": 12}
# Edge's swarms stop growing at this many places, which is about 0.5 GB.
MAX_EDGE_PLACES = 1 << 25


def with_defaults(instance: Instance, settings: Settings, runs: int = 1) -> Settings:
    """Afterwards `iterations` is None only where there is no cap. `runs` share the time limit."""
    iterations = None
    if settings.method == "edge":
        cities = (instance.cities + settings.open) * (1 if instance.symmetric else 2)
        particles = edge_swarm_size(cities, settings.time_limit and settings.time_limit / runs)
    else:
        particles, cap = PAPER_DEFAULTS[settings.algorithm]
        iterations = cap if settings.time_limit is None else None
    return replace(
        settings,
        particles=settings.particles or particles,
        iterations=iterations if settings.iterations is None else settings.iterations,
        neighbours=settings.neighbours or NEIGHBOURS.get(settings.method),
    )


def edge_particle_seconds(cities: int) -> float:
    """A swarm's time to converge over its size, fitted on one core of a 2 GHz Xeon."""
    return 1e-4 + 7e-3 * (cities / 1000) ** 1.3 + 3e-4 * (cities / 1000) ** 2


def edge_swarm_size(cities: int, seconds: float | None) -> int:
    """From the size and the budget, never from the clock, so that a seed keeps its tour."""
    seconds_each = edge_particle_seconds(cities)
    if seconds is None:
        # Near the best that more particles would give, until that would take minutes.
        return int(max(10, min(100, 60 / seconds_each)))
    # A swarm cut short is far worse than a smaller one that converges, so time is kept spare.
    affordable = 4 + 0.58 * seconds / seconds_each
    return int(min(affordable, 100 + cities / 4, MAX_EDGE_PLACES / cities))
