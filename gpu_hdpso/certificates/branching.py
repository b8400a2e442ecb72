"""Seek a proof by branch and cut, over the edges that a shorter tour could still use."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from gpu_hdpso.certificates.evidence import EPSILON, Budget, Evidence
from gpu_hdpso.certificates.relaxation import Relaxation
from gpu_hdpso.certificates.root import Root
from gpu_hdpso.certificates.separation import Kinds, violated_cuts

MAX_EDGES = 200_000
CANDIDATES = 5
TRIAL_ITERATIONS = 25  # of strong branching
PROGRESS = 0.03  # of the gap, which a round of cuts must close for another to follow


class Branch(NamedTuple):
    """The tours that take the edges whose `lower` is 1, and none whose `upper` is 0."""

    bound: float
    number: int  # breaks ties
    lower: np.ndarray
    upper: np.ndarray


def branch_and_cut(root: Root, evidence: Evidence, budget: Budget) -> None:
    graph = root.relaxation.graph
    gap = _gap(root.bound, evidence)
    a, b = np.nonzero((root.reduced <= gap) | np.triu(graph.is_fixed))
    if len(a) > MAX_EDGES:
        return
    relaxation = Relaxation(graph, evidence)
    numbers = count()
    relaxation.add_edges(a, b)
    relaxation.add_cuts(root.relaxation.cuts)
    waiting = [Branch(root.bound, 0, relaxation.lower > 0, relaxation.upper > 0)]
    while waiting and not budget.is_spent:
        branch = heapq.heappop(waiting)
        if not evidence.settles(branch.bound):
            for bound, lower, upper in _children(relaxation, branch, evidence, budget):
                heapq.heappush(waiting, Branch(bound, -next(numbers), lower, upper))
    # What was ruled out is above the cutoff, and so no more than that is known of it.
    settled = math.nextafter(evidence.cutoff, math.inf)
    evidence.offer_bound(min(settled, waiting[0].bound) if waiting else settled)


def _gap(bound: float, evidence: Evidence) -> float:
    """A reduced cost above this lifts the bound over the cutoff, whatever the rounding."""
    return evidence.cutoff - bound + 4 * EPSILON * (abs(bound) + abs(evidence.cutoff))


def _children(
    relaxation: Relaxation, branch: Branch, evidence: Evidence, budget: Budget
) -> list[tuple[float, np.ndarray, np.ndarray]]:
    relaxation.restrict(branch.lower.astype(float), branch.upper.astype(float))
    graph = relaxation.graph
    a = relaxation.a
    b = relaxation.b
    previous = -math.inf
    while True:
        if relaxation.is_contradictory():
            return []
        x, duals = relaxation.solve(budget)
        reduced = relaxation.reduced_costs(duals)
        bound = relaxation.bound(duals, reduced)
        graph.offer(a[x > 0.5], b[x > 0.5], evidence)
        if evidence.settles(bound):
            return []
        is_fractional = np.abs(x - 0.5) < 0.499
        has_stalled = bound - previous < PROGRESS * (evidence.cutoff - bound)
        if budget.is_spent or (has_stalled and is_fractional.any()):
            break
        support = relaxation.support(x)
        cuts = violated_cuts(support, graph.cycle_of(evidence), Kinds.ALL)
        if not cuts:
            break
        relaxation.add_cuts(cuts)
        previous = bound
    relaxation.drop_slack_cuts(x)
    is_free = branch.upper & ~branch.lower
    gap = _gap(bound, evidence)
    lower = branch.lower | (is_free & (reduced < -gap))
    upper = branch.upper & ~(is_free & (reduced > gap))
    free = np.flatnonzero(upper & ~lower)
    if not free.size:
        graph.offer(a[lower], b[lower], evidence)
        return []
    edge = _strongest(relaxation, free, x, bound, budget)
    taken = lower.copy()
    left = upper.copy()
    taken[edge] = True
    left[edge] = False
    bound = max(bound, branch.bound)
    return [(bound, taken, upper), (bound, lower, left)]


def _strongest(
    relaxation: Relaxation, free: np.ndarray, x: np.ndarray, bound: float, budget: Budget
) -> int:
    """Try a few long, fractional edges both ways, and return the one that lifts both most."""
    fractionality = np.minimum(x[free], 1 - x[free])
    if fractionality.max() < 1e-3:
        return int(free[x[free].argmax()])
    promise = fractionality**2 * (np.abs(relaxation.costs[free]) + relaxation.unit)
    tried = min(CANDIDATES, np.count_nonzero(fractionality >= 1e-3))
    candidates = free[np.argsort(-promise)[:tried]]
    lower = relaxation.lower.copy()
    upper = relaxation.upper.copy()
    scores = []
    for edge in candidates.tolist():
        gains = []
        for value in (0.0, 1.0):
            lower[edge] = upper[edge] = value
            relaxation.restrict(lower, upper)
            raised = relaxation.run(budget, TRIAL_ITERATIONS)
            gains.append(max((raised - bound) / relaxation.unit, 1e-6))
        lower[edge] = 0.0
        upper[edge] = 1.0
        scores.append(10 * min(gains) + min(max(gains), 10 * min(gains) + 1))
    return int(candidates[np.argmax(scores)])
