"""The settings that a user leaves to the method."""

from __future__ import annotations

from dataclasses import replace

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.settings import Settings

# The paper's sizes. SA's 66 temperatures take 1000 to 1 by a factor of 0.9.
USUAL = {
    "nearest": Settings(particles=100, iterations=1000, neighbours=2),
    "edge": Settings(strategy="edge", particles=100, neighbours=12),
    "ga": Settings(algorithm="ga", particles=50, iterations=1000),
    "sa": Settings(algorithm="sa", particles=1, iterations=66),
}
USUAL |= {
    name: replace(USUAL["nearest"], strategy=name, neighbours=None)
    for name in ("none", "reversion", "ant")
}
# Edge's swarms stop growing at this many places, which is about 0.5 GB.
MAX_EDGE_PLACES = 1 << 25


def usual_settings(method: str) -> Settings:
    """On a small instance with no time limit. A later release's method gets plain ones."""
    return USUAL.get(method, Settings())


def with_defaults(instance: Instance, settings: Settings, runs: int = 1) -> Settings:
    """Afterwards `iterations` is None only where there is no cap. `runs` share the time limit."""
    usual = usual_settings(settings.method)
    particles, cap = usual.particles, usual.iterations if settings.time_limit is None else None
    if settings.method == "edge":
        cities = (instance.cities + settings.open) * (1 if instance.symmetric else 2)
        particles = edge_swarm_size(cities, settings.time_limit and settings.time_limit / runs)
    return replace(
        settings,
        particles=settings.particles or particles,
        iterations=cap if settings.iterations is None else settings.iterations,
        neighbours=settings.neighbours or usual.neighbours,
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
