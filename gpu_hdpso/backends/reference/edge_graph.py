"""An edge plan's weights and neighbours in the form that plain Python loops read quickest."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gpu_hdpso.search.edge_plan import EdgePlan

CACHED = 1 << 18


class Graph:
    def __init__(self, plan: EdgePlan) -> None:
        self.plan, self.cities = plan, plan.cities
        self.weight = lru_cache(CACHED)(self._weight)
        self.near = lru_cache(CACHED)(self._near)

    def _weight(self, a: int, b: int) -> int:
        return int(self.plan.weights.between(np.array(a), np.array(b)))

    def _near(self, city: int) -> list[tuple[int, int]]:
        """(neighbour, weight), lightest first."""
        columns = self.plan.neighbours[city].tolist(), self.plan.neighbour_weights[city].tolist()
        return list(zip(*columns, strict=True))
