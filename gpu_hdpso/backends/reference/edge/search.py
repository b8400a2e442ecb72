"""This module holds the search of edge that the driver advances."""

import numpy as np

from gpu_hdpso.backends.reference.edge.graph import Graph
from gpu_hdpso.backends.reference.edge.swarm import EdgeSwarm
from gpu_hdpso.backends.reference.rounds import RoundSearch
from gpu_hdpso.search.edge_plan import EdgePlan


class NumpyEdge(RoundSearch):
    def __init__(self, plan: EdgePlan, seeds: np.ndarray) -> None:
        graph = Graph(plan)
        fallback = graph.plan.fallback_tour
        length = int(graph.plan.weights.tour_sums(fallback))
        super().__init__(graph.plan, seeds, fallback, length, lambda *run: EdgeSwarm(graph, *run))
