"""Compute the Held-Karp bound, raised by zero-half cuts: cuts and edges are added until none is
missing."""

from typing import NamedTuple

import numpy as np

from gpu_hdpso.certificates.evidence import Budget, Evidence
from gpu_hdpso.certificates.graph import Graph
from gpu_hdpso.certificates.relaxation import Duals, Relaxation
from gpu_hdpso.certificates.separation import Kinds, violated_cuts

FIRST_NEIGHBOURS = 5
PRICING_INTERVAL = 8  # rounds of cuts; each pricing gives a bound, in case the time ends
# A stage ends once so many rounds have gained less than this share of all that it has gained.
PATIENCE = 5
PROGRESS = 0.02
SMALL_NODES = 400  # above this, blossoms alone raise the bound sooner


class Root(NamedTuple):
    relaxation: Relaxation
    bound: float
    reduced: np.ndarray  # of all edges, in the upper triangle


def solve_root(evidence: Evidence, budget: Budget) -> Root | None:
    """Return None if the evidence is settled or the budget spent."""
    graph = Graph.of(evidence)
    if np.isinf(graph.costs[graph.is_fixed]).any():
        evidence.offer_bound(np.inf)
        return None
    relaxation = Relaxation(graph, evidence)
    relaxation.add_edges(*_first_edges(graph, evidence))
    stages = [Kinds.SUBTOURS, Kinds.BLOSSOMS, Kinds.ALL]
    if len(graph) <= SMALL_NODES:
        stages.remove(Kinds.BLOSSOMS)
    for kinds in stages:
        root = _tightened(relaxation, kinds, budget)
        if root is None:
            break
    return root


def _tightened(relaxation: Relaxation, kinds: Kinds, budget: Budget) -> Root | None:
    """Add cuts of these kinds while they help, and subtour cuts and edges until none is missing."""
    graph = relaxation.graph
    evidence = relaxation.evidence
    estimates: list[float] = []
    while True:
        x, duals = relaxation.solve(budget)
        graph.offer(relaxation.a[x > 0.5], relaxation.b[x > 0.5], evidence)
        estimates.append(relaxation.bound(duals, relaxation.reduced_costs(duals)))
        if _has_stalled(estimates):
            kinds = Kinds.SUBTOURS
        cuts = []
        if not evidence.settles(estimates[-1]):
            cuts = violated_cuts(relaxation.support(x), graph.cycle_of(evidence), kinds)
        is_first = len(estimates) == 1 and not relaxation.cuts
        if is_first or len(estimates) % PRICING_INTERVAL == 0 or not cuts or budget.is_spent:
            root, missing = _priced(relaxation, duals)
            evidence.offer_bound(root.bound)
            if evidence.is_settled or budget.is_spent:
                return None
            if not cuts and not len(missing[0]):
                return root
            relaxation.drop_slack_cuts(x)
            relaxation.add_edges(*missing)
        elif estimates[-1] > max(estimates[:-1], default=-np.inf):  # or cuts might go round
            relaxation.drop_slack_cuts(x)
        relaxation.add_cuts(cuts)


def _has_stalled(estimates: list[float]) -> bool:
    if len(estimates) <= PATIENCE:
        return False
    return estimates[-1] - estimates[-PATIENCE] <= PROGRESS * (estimates[-1] - estimates[0])


def _first_edges(graph: Graph, evidence: Evidence) -> tuple[np.ndarray, ...]:
    """Give the tour's edges, the fixed ones, and each node's lightest."""
    is_held = graph.is_fixed.copy()
    cycle = graph.cycle_of(evidence)
    is_held[cycle, np.roll(cycle, 1)] = True
    count = min(FIRST_NEIGHBOURS + 1, len(graph) - 1)
    # Ties go round, so that equal nodes do not all choose the same few.
    turned = np.stack([np.roll(row, -node) for node, row in enumerate(graph.costs)])
    nodes = np.arange(len(graph))[:, None]
    is_held[nodes, (nodes + np.argpartition(turned, count, axis=1)[:, :count]) % len(graph)] = True
    return np.nonzero(np.triu(is_held | is_held.T, 1) & np.isfinite(graph.costs))


def _priced(relaxation: Relaxation, duals: Duals) -> tuple[Root, tuple[np.ndarray, np.ndarray]]:
    """Give the bound over all edges, and the edges that the relaxation most lacks."""
    costs = relaxation.graph.costs
    active = np.flatnonzero(duals.cuts).tolist()
    reduced = costs - duals.nodes[:, None]
    reduced -= duals.nodes
    for index in active:
        relaxation.cuts[index].add_to(reduced, duals.cuts[index])
    reduced -= duals.rounding(np.where(np.isinf(costs), 0, costs))
    reduced[np.tri(len(costs), dtype=bool)] = np.inf
    own = relaxation.reduced_costs(duals)
    reduced[relaxation.a, relaxation.b] = np.inf
    a, b = np.nonzero(reduced < 0)
    savings = reduced[a, b]
    reduced[relaxation.a, relaxation.b] = own
    is_worthwhile = savings < -1e-6 * relaxation.unit - 2 * duals.rounding(savings)
    wanted = savings.argsort()[: np.count_nonzero(is_worthwhile)]
    # A few for each node, since one badly priced node would otherwise take them all.
    _, firsts = np.unique(np.append(a[wanted], b[wanted]), return_index=True)
    wanted = np.union1d(wanted[: len(costs)], np.tile(wanted, 2)[firsts])
    return Root(relaxation, relaxation.bound(duals, own, savings), reduced), (a[wanted], b[wanted])
