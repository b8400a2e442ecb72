"""The defaults that each strategy fills in."""

import pytest
from generated import planted, random_arcs
from helpers import random_points

from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.settings import Settings

QUICK = {"effort": "quick"}


def filled(instance, runs=1, **given):
    settings = Settings(**given)
    return method_of(settings).with_defaults(settings.problem(instance), settings, runs)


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
        (random_points(15), QUICK, 12),
        (random_points(100), QUICK, 28),
        (random_points(300), QUICK, 50),
        (random_points(1000), QUICK, 85),
        (random_points(100_000), QUICK, 17),  # 24 s at 1.35 s each
        (random_arcs(100), QUICK, 40),  # 200 nodes
        (random_points(100), {}, 106),
        (random_points(1000), {}, 323),
        (random_points(100_000), {}, 41),  # 56 s
        (random_points(15), {"effort": "thorough"}, 150),
        (random_points(1000), {"effort": "thorough"}, 765),
        (random_points(100_000), {"effort": "thorough"}, 335),  # as many places as a swarm may have
        # At 1,000 cities a particle is taken to need 9.1 ms.
        (random_points(1000), {"time_limit": 0.025}, 1),
        (random_points(1000), {"time_limit": 0.11}, 15),
        (random_points(1000), {"time_limit": 0.3}, 32),
        # With time for 35 or more, a pilot swarm measures the pace. From 300 on it is larger.
        (random_points(1000), {"time_limit": 0.33}, 5),
        (random_points(1000), {"time_limit": 2.8}, 20),
        (random_points(1000), {"time_limit": 28, "runs": 10}, 20),
        (random_points(1000), {"time_limit": 1000}, 85),
        # Other kinds are slower: 1.3, 1.8, 2.5 and 1.25 times.
        (random_points(1000, "manhattan"), {"time_limit": 0.3}, 25),
        (random_points(999), {"time_limit": 0.43, "open": True}, 26),
        (random_points(1000, axes=3), {"time_limit": 0.7}, 30),
        (planted(1000)[0], {"time_limit": 0.3}, 26),
        # Directed cities count twice, and their arcs take 10 ms to set up.
        (random_arcs(500), {"time_limit": 0.25}, 29),
        (random_arcs(500), {"time_limit": 0.08}, 1),
    ],
)
def test_the_size_of_edges_swarm(instance, given, particles):
    assert filled(instance, strategy="edge", **given).particles == particles
