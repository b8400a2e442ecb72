"""Choosing the method for an instance's size."""

import numpy as np

from gpu_hdpso.certificates.evidence import Budget, Evidence

MAX_LP_NODES = 2500  # pricing looks at every pair of them; a directed city is two
ASCENT_CITIES = 400  # above this the linear program may not finish, so a quicker bound comes first


def is_within_reach(evidence: Evidence) -> bool:
    """Whether the linear program, and so a proof, can be tried."""
    return evidence.route.nodes << evidence.route.directed <= MAX_LP_NODES


def find_bound(evidence: Evidence, budget: Budget, with_proof: bool) -> None:
    """Raises the evidence's bound until the method is done or the budget spent."""
    route = evidence.route
    if route.nodes <= 3:  # there is one cycle, in two directions
        for cycle in (np.arange(route.nodes), np.arange(route.nodes)[::-1]):
            evidence.offer_cycle(cycle)
        evidence.offer_bound(evidence.length)
        return
    if route.nodes > ASCENT_CITIES or not is_within_reach(evidence):
        from gpu_hdpso.certificates.ascent import bound_by_ascent

        bound_by_ascent(evidence, budget)
    if is_within_reach(evidence) and not (evidence.is_settled or budget.is_spent):
        from gpu_hdpso.certificates.branching import branch_and_cut
        from gpu_hdpso.certificates.root import solve_root

        if (root := solve_root(evidence, budget)) and with_proof:
            branch_and_cut(root, evidence, budget)
