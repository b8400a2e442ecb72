"""Branch and bound gives edge its first tour where the assignment problem is nearly a tour."""

import math

import numpy as np
import pytest
from generated import planted, random_arcs, street_grid
from helpers import brute_force
from scipy.optimize import linear_sum_assignment

from gpu_hdpso import Instance, solve, solve_batch
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge import branch_and_bound
from gpu_hdpso.methods.edge.assignment import Assignment, Restrictions, SparseGraph
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.settings import Settings

FIRST_PARTICLE = {"strategy": "edge", "particles": 2, "iterations": 1}


def whole_graph(costs):
    cities = range(len(costs))
    return SparseGraph(
        [[(b, int(costs[a, b])) for b in cities if a != b] for a in cities],
        [[(a, int(costs[a, b])) for a in cities if a != b] for b in cities],
    )


def least_cost(costs, banned):
    costs = costs + 10**6 * np.eye(len(costs), dtype=int)
    for arc in banned:
        costs[arc] = 10**6
    return costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("seed", range(20))
def test_an_assignment_stays_the_cheapest_as_arcs_are_banned(seed):
    random = np.random.default_rng(seed)
    costs = random.integers(0, 4 if seed % 2 else 1000, (30, 30))
    assignment = Assignment.cheapest(whole_graph(costs))
    banned = set()
    for city in random.integers(0, 30, 25).tolist():
        before = costs[range(30), assignment.successor].sum()
        assert before == least_cost(costs, banned)
        banned.add((city, assignment.successor[city]))
        rotation, _ = assignment.cheapest_rotation(city, Restrictions((), banned), math.inf)
        assert before + rotation.cost == least_cost(costs, banned)
        assignment = assignment.after(rotation)


@pytest.mark.parametrize("seed", range(15))
def test_on_a_whole_graph_it_finds_the_shortest_tour(seed):
    costs = np.random.default_rng(seed).integers(0, 100, (8, 8))
    cycle = branch_and_bound._search(Assignment.cheapest(whole_graph(costs)), math.inf)
    instance = Instance.from_matrix(costs)
    assert instance.tour_length(cycle) == brute_force(instance)


@pytest.mark.parametrize("route", [{}, {"start": 3, "end": 8}, {"open": True}], ids=str)
def test_the_first_particle_has_the_tour_that_a_proof_finds(route):
    random = np.random.default_rng(1)
    costs = np.where(random.random((130, 130)) < 0.3, np.inf, random.random((130, 130)))
    costs[5, 6] = 0.9
    instance = Instance.from_matrix(costs, fixed_edges=[(5, 6)])
    proved = solve(instance, strategy="edge", particles=1, certify="proof", **route)
    assert proved.optimal
    assert solve(instance, **FIRST_PARTICLE, **route).length == pytest.approx(proved.length)


def test_it_is_not_tried_where_cities_pair_up_or_for_a_lone_particle():
    streets = make_plan(street_grid(150), Settings(strategy="edge"))
    assert streets.start_tour[0, 0] == EDGE.NO_TOUR
    assert make_plan(random_arcs(150), Settings(strategy="edge", particles=1)).start_tour is None


def test_the_shorter_of_its_tour_and_the_users_is_taken():
    instance, optimum = planted(150, symmetric=False)
    assert solve(instance, initial_tour=range(150), **FIRST_PARTICLE).length == optimum


def test_members_with_and_without_such_a_tour_share_a_batch(backend):
    matrices = np.stack([random_arcs(125).matrix, street_grid(125).matrix])
    options = {"strategy": "edge", "particles": 2, "iterations": 3}
    alone = [solve(matrix, backend="native", **options).tour for matrix in matrices]
    assert solve_batch(matrices, backend=backend, **options).tours.tolist() == alone
