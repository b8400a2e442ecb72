"""Compute Held and Karp's bound from spanning trees, for instances beyond the linear program.

A path is a spanning tree, and a tour is a path and its heaviest edge. Potentials change all routes
alike, so they can be chosen to make the lightest tree heavy. They are tuned on near edges alone,
but a bound is only ever taken from a tree over all pairs.
"""

from itertools import count
from time import perf_counter

import numpy as np

from gpu_hdpso.certificates.evidence import EPSILON, Budget, Evidence, is_dense, safe_sum
from gpu_hdpso.certificates.spanning import DenseCosts, Edges, PointCosts, distinct, lightest_tree
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.problem.encoding.prices import auction

NEIGHBOURS = 8
STAGES = 3  # of the ascent; each ends with a tree over all pairs
STEPS = 40  # of the ascent
# These two are shares of a city's usual edge.
FIRST_STEP = 0.3
LAST_STEP = 0.005


def bound_by_ascent(evidence: Evidence, budget: Budget) -> None:
    instance = evidence.instance
    if evidence.form.directed:
        _bound_by_assignment(evidence, budget)
    costs = DenseCosts(instance) if is_dense(instance) else PointCosts(instance)
    if budget.is_spent:
        return
    cities = costs.cities
    potentials = np.zeros(costs.cities)
    edges = distinct(cities, costs.near_edges(NEIGHBOURS))
    progress = 0.0
    while True:
        began = perf_counter()
        if (tree := costs.tree(potentials, edges, budget)) is None:
            return
        reserve = 1.5 * (perf_counter() - began)
        evidence.offer_bound(_bound(costs.between(*tree), tree, potentials, evidence.form.open))
        if progress >= 1 or evidence.is_settled or budget.seconds_left < reserve:
            return
        edges = distinct(cities, edges, tree)
        is_allowed = np.isfinite(costs.between(*edges))
        edges = Edges(edges.a[is_allowed], edges.b[is_allowed])
        lengths = costs.between(*edges)
        heading = np.zeros(cities)
        usual = _usual_lengths(cities, edges, lengths)
        for step in count(1):
            began = perf_counter()
            tree = lightest_tree(cities, edges, lengths + potentials[edges.a] + potentials[edges.b])
            degrees = np.bincount(np.concatenate(tree), minlength=cities)
            heading = 0.7 * (degrees - 2) + 0.3 * heading
            share = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
            potentials = potentials + share * usual * np.minimum(heading, 2)
            # When time is short, the steps shrink sooner, and this stage is the last.
            affordable = (budget.seconds_left - reserve) / max(perf_counter() - began, 1e-9)
            hurried = (1 - progress) / max(affordable, 1)
            progress += max(1.001 / (STAGES * STEPS), hurried)
            if progress >= 1 or (step >= STEPS and hurried * STAGES * STEPS < 0.7):
                break


def _usual_lengths(cities: int, edges: Edges, lengths: np.ndarray) -> np.ndarray:
    """Give half the mean of each city's near edges, so that steps suit dense and sparse places
    alike."""
    ends = np.concatenate(edges)
    sizes = np.tile(np.abs(lengths), 2)
    roots = np.bincount(ends, np.sqrt(sizes), cities) / np.bincount(ends, minlength=cities)
    return roots**2 / 2


def _bound(lengths: np.ndarray, tree: Edges, potentials: np.ndarray, open: bool) -> float:
    ends = potentials[tree.a], potentials[tree.b]
    # An open route's ends have one edge each. A tour's heaviest edge is no lighter than the tree's.
    last = np.partition(potentials, 1)[:2] if open else (lengths + ends[0] + ends[1]).max()
    # Edges whose weights differ only by rounding may have been taken for each other.
    rounding = 8 * EPSILON * len(potentials) * np.abs(potentials).max()
    return safe_sum(lengths, *ends, last, -2 * potentials, np.array(-rounding))


def _bound_by_assignment(evidence: Evidence, budget: Budget) -> None:
    """Raise the bound by the assignment problem. Each city is left once and entered once. Any
    prices for entering give a bound."""
    form = evidence.form
    matrix = evidence.instance.numbers
    costs = np.pad(matrix, (0, int(form.open)))
    np.fill_diagonal(costs, np.inf)
    least = costs.min(axis=1, keepdims=True)
    if np.isinf(least).any():
        evidence.offer_bound(np.inf)
        return
    sample = (costs - least)[:: 1 + len(costs) // 100]
    unit = float(np.median(sample[np.isfinite(sample)])) / 2**20 or 1.0
    try:
        whole = np.minimum((costs - least) / unit, 2.0**30).astype(np.int64)
        prices = unit * auction(whole[None], budget.deadline)[0]
    except OutOfTime:
        prices = np.zeros(len(costs))
    evidence.offer_bound(safe_sum((costs + prices).min(axis=1), -prices))
