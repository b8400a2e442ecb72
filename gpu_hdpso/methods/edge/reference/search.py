"""The search of edge that the driver advances."""

import numpy as np

from gpu_hdpso.methods.common.round_search import RoundSearch
from gpu_hdpso.methods.edge.plan import EdgePlan
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.swarm import EdgeSwarm


class NumpyEdge(RoundSearch):
    def __init__(self, plan: EdgePlan, seeds: np.ndarray) -> None:
        self.graph = Graph(plan)
        super().__init__(self.graph.plan, seeds)

    def fallback(self) -> tuple[np.ndarray, int]:
        plan = self.graph.plan
        return plan.fallback_tour, int(plan.weights.tour_sums(plan.fallback_tour))

    def new_swarm(self, seed: int, status: np.ndarray, best: np.ndarray) -> EdgeSwarm:
        return EdgeSwarm(self.graph, seed, status, best)
