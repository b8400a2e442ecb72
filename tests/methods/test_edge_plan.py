"""A plan of edge has the sizes that its rules give."""

import math

import numpy as np
import pytest
from generated import random_arcs
from helpers import random_points

from gpu_hdpso.methods.edge.method import METHOD as edge
from gpu_hdpso.methods.edge.plan import ENTROPY_UNIT, entropy_steps
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.plan import Budget
from gpu_hdpso.search.settings import Settings


def plan(instance, **given):
    return make_plan(instance, Settings(strategy="edge", **given))


@pytest.mark.parametrize(
    ("cities", "kicks"),
    [(20, [120, 1, 2, 2, 2]), (1000, [120, 1, 6, 3, 3]), (1001, [120, 1, 6, 6, 3])],
)
def test_fewer_kicks_follow_a_pilot_swarm_and_one_of_40_particles_a_region(cities, kicks):
    assert plan(random_points(cities)).most_kicks(np.array([1, 5, 39, 40, 80])).tolist() == kicks


@pytest.mark.parametrize(
    ("instance", "given", "capacity"),
    [
        (random_points(100), {}, 10),
        (random_points(100), {"iterations": 5}, 40),
        (random_arcs(100), {}, 40),
        (random_points(100), {"restarts": (70, 1)}, 70),
        (random_points(100), {"time_limit": 1}, 400),
        (random_points(4000), {"time_limit": 100}, 2560),
        (random_points(2**15), {"time_limit": 100}, 2**10),
    ],
)
def test_room_is_kept_for_the_restarts_that_can_come(instance, given, capacity):
    assert plan(instance, particles=10, **given).capacity == capacity


def test_regions_are_even_and_have_room_for_their_moves():
    small = plan(random_points(100))
    large = plan(random_points(2500))
    assert (small.regions, small.max_cuts, small.proposal_rows) == (1, 100, 102)
    assert (large.regions, large.region_size, large.max_cuts, large.proposal_rows) == (
        3,
        834,
        510,
        512,
    )


def test_entropy_steps_are_differences_of_c_log_c():
    steps = entropy_steps(3) / ENTROPY_UNIT
    assert len(steps) == 8
    assert steps[:3] == pytest.approx([0, math.log(4), math.log(27 / 4)])


def test_diversity_is_the_share_of_differing_cities():
    shares = edge.diversity(plan(random_points(50)), np.array([-1, 0, 10 << 16]))
    assert np.isnan(shares[0])
    assert shares[1:].tolist() == [0, 0.2]


def test_a_short_share_of_the_time_needs_little_room_for_restarts():
    # 100 cities take 0.69 ms a particle, so a millisecond on 32 times that core allows 46.
    plan = make_plan(
        random_points(100),
        Settings(strategy="edge", time_limit=1),
        budget=Budget(math.inf, runs=1000),
    )
    assert (plan.particles, plan.capacity) == (1, 46)


def test_a_lone_particle_starts_in_one_iteration_and_a_swarm_in_two():
    assert [edge.starting_iterations(Settings(particles=size)) for size in (1, 2)] == [1, 2]


def test_the_searched_cycle_counts_the_dummy_city_and_split_cities():
    is_open = Settings(open=True)
    assert [
        edge.searched_cities(is_open.problem(make(7))) for make in (random_points, random_arcs)
    ] == [
        8,
        16,
    ]
