"""No bound is above the optimum, and no proof is false, against exact dynamic programming."""

import math
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from helpers import random_points
from scipy.sparse.csgraph import minimum_spanning_tree

from gpu_hdpso import InputError, Instance, load
from gpu_hdpso.certificates import certify, relaxation
from gpu_hdpso.certificates.evidence import TOLERANCE, Budget, Evidence
from gpu_hdpso.certificates.spanning import DenseCosts, PointCosts, distinct
from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.problem import Problem

WEIGHTS = {
    "whole": lambda random, shape: random.integers(1, 100, shape),
    "ties": lambda random, shape: random.integers(0, 3, shape),
    "real": lambda random, shape: random.random(shape),
    "tenths": lambda random, shape: random.integers(1, 9, shape) / 10,
    "negative": lambda random, shape: random.integers(-50, 50, shape),
    "tiny": lambda random, shape: random.random(shape) * 1e-200,
    "huge": lambda random, shape: random.random(shape) * 1e90,
    "nearly equal": lambda random, shape: 1e14 + random.integers(0, 9, shape),
    "far apart": lambda random, shape: 10.0 ** random.integers(-20, 30, shape),
}


def exact_optimum(instance, route):
    """Held and Karp's recursion, in integers that hold every float exactly."""
    cities = np.arange(instance.cities)
    nodes = route.nodes
    costs = np.pad(instance.distances(cities[:, None], cities), (0, int(route.open))).tolist()
    scale = max(Fraction(c).denominator for row in costs for c in row if c < math.inf)
    locks = {*route.locks, *(edge[::-1] for edge in route.locks if not route.directed)}
    arcs = {
        (a, b): (-((a, b) in locks), int(Fraction(cost) * scale))
        for a, row in enumerate(costs)
        for b, cost in enumerate(row)
        if cost < math.inf
    }
    best = {(1, 0): (0, 0)}  # first the most fixed edges, and then the least length
    for _ in range(nodes):
        paths = best
        best = {}
        for (seen, last), (kept, length) in paths.items():
            for city in [c for c in range(nodes) if not seen >> c & 1] or [0]:
                if arc := arcs.get((last, city)):
                    key = (seen | 1 << city, city)
                    total = (kept + arc[0], length + arc[1])
                    best[key] = min(best.get(key, total), total)
    kept, length = min(best.values(), default=(1, 0))
    return float(Fraction(length, scale)) if -kept >= len(route.locks) else math.inf


def random_problem(kind, seed):
    random = np.random.default_rng([seed, len(kind)])
    cities = int(random.integers(3, 10))
    fixed = [tuple(random.permutation(cities)[:2]) for _ in range(random.choice([0, 0, 1, 2]))]
    if kind == "points":
        metric = random.choice(sorted(METRICS))
        points = random.uniform(-80, 80, (cities, METRICS[metric].axes[-1]))
        instance = Instance.from_coordinates(
            points[random.integers(0, cities, cities)], metric, fixed_edges=fixed
        )
    else:
        costs = WEIGHTS[kind](random, (cities, cities)).astype(float)
        costs[random.random(costs.shape) < random.choice([0, 0.3, 0.6])] = np.inf
        costs = np.where(np.tri(cities), costs, costs.T) if seed % 2 else costs
        instance = Instance.from_matrix(costs, fixed_edges=fixed)
        instance = load(instance, revisit=True) if seed % 7 == 0 else instance
    start, end = (int(c) if random.random() < 0.5 else None for c in random.permutation(cities)[:2])
    is_open = random.random() < 0.5
    problem = Problem.from_stored(instance, Ends(is_open, start, end if is_open else None), None)
    route = problem.route()
    return problem, route.to_tours(random.permutation(route.nodes)[None])[0].tolist()


def check(kind, seeds, with_proof):
    """Return the share of problems that were settled."""
    settled = []
    for seed in seeds:
        try:
            problem, tour = random_problem(kind, seed)
        except InputError:  # its fixed edges clash, or it cannot be revisited
            continue
        instance = problem.instance
        route = problem.route()
        evidence = Evidence(problem, tour)
        optimum = exact_optimum(instance, route)
        checks = count()  # a limit on work that does not depend on the clock
        budget = Budget(is_interrupted=lambda checks=checks: next(checks) > 300)
        certify.find_bound(evidence, budget, with_proof)
        assert evidence.bound <= optimum <= evidence.length, seed
        assert evidence.length == instance.tour_length(evidence.tour, route.open)
        if evidence.is_settled:
            is_exact = instance.integral and abs(optimum) < 2**53
            assert evidence.length == pytest.approx(
                optimum, rel=0 if is_exact else TOLERANCE, abs=0
            ), seed
        settled.append(evidence.is_settled)
    return np.mean(settled)


@pytest.mark.parametrize("kind", ["points", *WEIGHTS])
def test_small_problems_are_proved_and_none_falsely(kind):
    # At 1e14 the margin for rounding is above 1, so that only trying every tour proves one.
    assert check(kind, range(60), with_proof=True) >= (0.5 if kind == "nearly equal" else 1)


@pytest.mark.parametrize("kind", ["points", *WEIGHTS])
def test_the_bound_from_trees_is_never_above_the_optimum(kind, monkeypatch):
    monkeypatch.setattr(certify, "MAX_LP_NODES", 0)
    monkeypatch.setattr("gpu_hdpso.certificates.ascent.STEPS", 5)
    assert check(kind, range(30), with_proof=False) > 0


@pytest.mark.parametrize("kind", ["whole", "real"])
def test_nothing_rests_on_the_solvers_being_right(kind, monkeypatch):
    solve = relaxation.Relaxation.solve
    random = np.random.default_rng(0)

    def sloppy(self, budget):
        x, duals = solve(self, budget)
        nodes, cuts = (part * random.uniform(0.9, 1.1, len(part)) for part in duals[:2])
        return x, duals._replace(nodes=nodes, cuts=cuts)

    monkeypatch.setattr(relaxation.Relaxation, "solve", sloppy)
    assert check(kind, range(20), with_proof=True) == 1


@pytest.mark.parametrize("metric", ["euclidean", "EUC_2D", "MAX_3D", "ATT", "haversine", "GEO"])
def test_the_tree_is_the_lightest_over_all_pairs_whatever_the_potentials(metric):
    instance = random_points(300, metric, axes=METRICS[metric].axes[0])
    everyone = np.arange(300)
    costs = (DenseCosts if metric == "GEO" else PointCosts)(instance)
    table = costs.between(everyone[:, None], everyone)
    potentials = np.random.default_rng(0).uniform(1, table.mean() / 2, 300)
    table = table + potentials[:, None] + potentials
    tree = costs.tree(potentials, distinct(300, costs.near_edges(1)), Budget())
    assert len(tree.a) == 299
    assert table[tree].sum() == pytest.approx(minimum_spanning_tree(table).sum())
