"""From a backend's best cycle to the tour and the length that a user gets."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpu_hdpso.engine.uncrossing import uncrossed
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.plan import Plan


class Finished(NamedTuple):
    searched_length: float  # before any uncrossing
    tour: list[int]
    length: float
    forbidden_arcs: tuple[tuple[int, int], ...]


def finish_tour(instance: Instance, plan: Plan, searched: np.ndarray) -> Finished:
    route = plan.route
    tour = route.to_tour(plan.cycle(searched))
    searched_length = length = instance.tour_length(tour, route.open)
    if plan.settings.uncross:
        tour = uncrossed(instance, tour, route.open)
        length = instance.tour_length(tour, route.open)
    if plan.first_tour is not None:
        # Fixed point and uncrossing can each lose a hair, and the promise is "never worse".
        first = route.to_tour(plan.cycle(plan.first_tour))
        first_length = instance.tour_length(first, route.open)
        if first_length < length:
            tour, length = first, first_length
    order = tour.tolist()
    forbidden = (
        np.flatnonzero(np.isinf(instance.legs(tour, route.open))) if math.isinf(length) else ()
    )
    arcs = tuple((order[leg], order[(leg + 1) % len(order)]) for leg in forbidden)
    return Finished(searched_length, order, length, arcs)
