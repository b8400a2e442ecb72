"""The defaults that each strategy fills in."""

import pytest
from generated import random_arcs
from helpers import random_points

from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies import strategy_of


def filled(instance, runs=1, **given):
    return strategy_of(Settings(**given)).with_defaults(instance, Settings(**given), runs)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (100, 1000, 2)),
        ({"strategy": "ant", "time_limit": 1}, (100, None, None)),
        ({"algorithm": "ga"}, (50, 1000, None)),
        ({"algorithm": "sa", "iterations": 0}, (1, 0, None)),
    ],
)
def test_the_papers_sizes(given, expected):
    settings = filled(random_points(9), **given)
    assert (settings.particles, settings.iterations, settings.neighbours) == expected


@pytest.mark.parametrize(
    ("instance", "given", "particles"),
    [
        (random_points(15), {}, 12),
        (random_points(100), {}, 28),
        (random_points(300), {}, 50),
        (random_points(1000), {}, 85),
        (random_points(100_000), {}, 19),  # 35 s at 1.8 s each
        (random_arcs(100), {}, 40),  # 200 nodes
        # At 1,000 cities a particle is taken to need 10.6 ms.
        (random_points(1000), {"time_limit": 0.04}, 1),
        (random_points(1000), {"time_limit": 0.11}, 9),
        (random_points(1000), {"time_limit": 2.13}, 120),
        (random_points(1000), {"time_limit": 21.3, "runs": 10}, 120),
        (random_points(1000), {"time_limit": 1000}, 350),
    ],
)
def test_the_size_of_edges_swarm(instance, given, particles):
    assert filled(instance, strategy="edge", **given).particles == particles
