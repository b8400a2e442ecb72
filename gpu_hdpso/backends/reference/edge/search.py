"""The search that the driver advances. It takes one seed at a time."""

from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED, TRACED, Search
from gpu_hdpso.backends.reference.edge.graph import Graph
from gpu_hdpso.backends.reference.edge.swarm import EdgeSwarm
from gpu_hdpso.search.edge_plan import EdgePlan


class NumpyEdge(Search):
    watches_clock = True

    def __init__(self, plan: EdgePlan, seeds: np.ndarray) -> None:
        graph = Graph(plan)
        super().__init__(plan := graph.plan, seeds)
        self.status[:, BEST_LENGTH] = plan.weights.tour_sums(plan.fallback_tour)
        self.best = np.tile(plan.fallback_tour, (len(seeds), 1))
        self.swarms = [
            EdgeSwarm(graph, int(seed), status, best)
            for seed, status, best in zip(seeds, self.status, self.best, strict=True)
        ]
        self.rounds = [swarm.steps(plan.particles) for swarm in self.swarms]

    def begin_rounds(self, sizes: np.ndarray) -> None:
        for run in np.flatnonzero(sizes):
            self.rounds[run] = self.swarms[run].steps(int(sizes[run]))
            self.status[run, CONVERGED] = 0

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        trace = np.zeros((steps, len(self.seeds), 2), np.int64)
        self.status[:, TRACED] = 0
        for run in np.flatnonzero(~self.finished()):
            status, deadline = self.status[run], perf_counter() + seconds / len(self.seeds)
            for diversity in self.rounds[run]:
                if diversity is not None:
                    trace[status[TRACED], run] = status[BEST_LENGTH], diversity
                    status[TRACED] += 1
                    if status[TRACED] == steps or self.finished()[run]:
                        break
                if perf_counter() > deadline:
                    break
        return trace[: self.status[:, TRACED].max()]

    def best_tours(self) -> np.ndarray:
        return self.best
