"""Restate any route as a symmetric cycle: a dummy city closes it, and a directed city is two
nodes."""

from dataclasses import dataclass

import numpy as np

from gpu_hdpso.certificates.evidence import Evidence
from gpu_hdpso.problem.encoding.weights import table_blocks


@dataclass(frozen=True)
class Graph:
    costs: np.ndarray  # infinite for an edge that no tour may use
    is_fixed: np.ndarray
    is_split: bool

    @classmethod
    def of(cls, evidence: Evidence) -> "Graph":
        instance = evidence.instance
        form = evidence.form
        costs = np.zeros((form.nodes, form.nodes))
        everyone = np.arange(form.cities)
        for _, rows in table_blocks(1, form.cities):
            costs[everyone[rows], : form.cities] = instance.distances(
                everyone[rows, None], everyone
            )
        is_fixed = np.zeros(costs.shape, bool)
        is_fixed[tuple(np.array(form.locks, int).reshape(-1, 2).T)] = True
        if not form.directed:
            np.fill_diagonal(costs, np.inf)
            return cls(np.minimum(costs, costs.T), is_fixed | is_fixed.T, False)
        np.fill_diagonal(is_fixed, True)
        return cls(_split(costs, np.inf), _split(is_fixed, False), True)

    def __len__(self) -> int:
        return len(self.costs)

    def cycle_of(self, evidence: Evidence) -> np.ndarray:
        cycle = np.array(evidence.tour)
        if evidence.form.open:
            cycle = np.append(cycle, evidence.form.cities)  # the dummy city
        return np.stack([2 * cycle, 2 * cycle + 1], axis=1).ravel() if self.is_split else cycle

    def offer(self, a: np.ndarray, b: np.ndarray, evidence: Evidence) -> None:
        """Give these edges to the evidence, if they are one cycle through all nodes."""
        ends = np.concatenate([a, b])
        if (np.bincount(ends, minlength=len(self)) != 2).any():
            return
        links = np.concatenate([b, a])[ends.argsort()].reshape(-1, 2).tolist()
        cycle = [0, 1 if self.is_split else links[0][0]]
        while len(cycle) < len(self):
            one, other = links[cycle[-1]]
            onward = other if one == cycle[-2] else one
            if onward == 0:
                break
            cycle.append(onward)
        if len(set(cycle)) == len(self):
            evidence.offer_cycle(np.array(cycle[::2]) // 2 if self.is_split else np.array(cycle))


def _split(arcs: np.ndarray, elsewhere: float) -> np.ndarray:
    """Node 2c is the entrance of city c, and 2c + 1 its exit."""
    edges = np.full((2 * len(arcs),) * 2, elsewhere, arcs.dtype)
    edges[1::2, 0::2] = arcs
    edges[0::2, 1::2] = arcs.T
    return edges
