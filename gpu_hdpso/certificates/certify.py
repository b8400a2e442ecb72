"""Choose the method for an instance's size."""

import sys

import numpy as np

from gpu_hdpso.certificates.evidence import Budget, Evidence, is_dense
from gpu_hdpso.problem.problem import Problem

MAX_LP_NODES = 2500  # pricing looks at every pair of them; a directed city is two
ASCENT_CITIES = 400  # above this the linear program may not finish, so a quicker bound comes first
# On a 2.4 GHz EPYC. The last two are for importing.
LP_SECONDS_A_CITY = 5e-5
TREE_SECONDS_A_CITY = 4e-5
SECONDS_A_PAIR = 3e-8
HIGHS_SECONDS = 0.05
SCIPY_SECONDS = 0.4


def is_within_reach(evidence: Evidence) -> bool:
    """Say whether the linear program, and so a proof, can be tried."""
    return evidence.form.nodes << evidence.form.directed <= MAX_LP_NODES


def seconds_for_a_bound(problem: Problem) -> float:
    """Estimate the time until the first bound that is worth telling. Setting up for it cannot be
    cut short, and takes about a third of that."""
    nodes = problem.nodes
    if nodes <= ASCENT_CITIES:
        return nodes * LP_SECONDS_A_CITY + (0 if "highspy" in sys.modules else HIGHS_SECONDS)
    each = TREE_SECONDS_A_CITY
    if is_dense(problem.instance):
        each += nodes * SECONDS_A_PAIR
    return nodes * each + (0 if "scipy.sparse.csgraph" in sys.modules else SCIPY_SECONDS)


def find_bound(evidence: Evidence, budget: Budget, with_proof: bool) -> None:
    """Raise the evidence's bound until the method is done or the budget spent."""
    form = evidence.form
    if form.nodes <= 3:  # there is one cycle, in two directions
        for cycle in (np.arange(form.nodes), np.arange(form.nodes)[::-1]):
            evidence.offer_cycle(cycle)
        evidence.offer_bound(evidence.length)
        return
    if form.nodes > ASCENT_CITIES or not is_within_reach(evidence):
        from gpu_hdpso.certificates.ascent import bound_by_ascent

        bound_by_ascent(evidence, budget)
    if is_within_reach(evidence) and not (evidence.is_settled or budget.is_spent):
        from gpu_hdpso.certificates.branching import branch_and_cut
        from gpu_hdpso.certificates.relaxation import own_scheduler
        from gpu_hdpso.certificates.root import solve_root

        with own_scheduler():
            if (root := solve_root(evidence, budget)) and with_proof:
                branch_and_cut(root, evidence, budget)
