"""Give an edge plan's weights and neighbours in the form that plain Python loops read quickest."""

from functools import cache, lru_cache

import numpy as np

from gpu_hdpso.geometry.candidate_lists import candidate_list, plane_first
from gpu_hdpso.methods.edge.plan import EdgePlan

CACHED = 1 << 18


class Graph:
    def __init__(self, plan: EdgePlan) -> None:
        """`plan` is for a stack of one."""
        points = plan.weights.points
        self.plan = (plan.tabulated() if plan.has_table else plan).only(0)
        self.cities = plan.cities
        self.orderings = plan.orderings()[0]
        self.deep_width = plan.deep_width
        self.points = None if points is None else np.asfortranarray(plane_first(points)[0])
        self.weight = self.removing = lru_cache(CACHED)(self._weight)
        self.near = cache(self._near)

    def _weight(self, a: int, b: int) -> int:
        return int(self.plan.weights.between(np.array(a), np.array(b)))

    def _near(self, city: int) -> list[tuple[int, int]]:
        """Give a city's candidate list as (neighbour, weight) pairs, lightest first."""
        plan = self.plan
        others = candidate_list(plan.weights, self.points, city, plan.width, plan.form.directed)
        return [(other, self.weight(city, other)) for other in others]

    def parts(self, size: int) -> list[range]:
        """Cut the cities into regions or blocks."""
        return [range(self.cities)[first : first + size] for first in range(0, self.cities, size)]
