"""Improve one tour after another."""

import numpy as np

from gpu_hdpso.local_search.reference.costs import Costs
from gpu_hdpso.local_search.reference.descent import descended
from gpu_hdpso.local_search.task import Arrays, Task
from gpu_hdpso.methods.common.plain_moves import PlainSearch
from gpu_hdpso.methods.edge.reference.lin_kernighan import Tour


def improve_all(task: Task, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Give the tours and their lengths. The input has been checked."""
    tours = np.empty(arrays.tours.shape, arrays.tours.dtype)
    lengths = np.empty((task.instances, task.samples))
    for instance in range(task.instances):
        neighbours = None if arrays.neighbours is None else arrays.neighbours[instance]
        costs = Costs(task, arrays.costs[instance], neighbours)
        for sample, given in enumerate(arrays.tours[instance].tolist()):
            # Weights are rounded, so the true lengths decide whether the given tour stays.
            best = min(_improved(costs, given, sample), given, key=costs.length)
            tours[instance, sample] = best
            lengths[instance, sample] = costs.length(best)
    return tours, lengths


def _improved(costs: Costs, given: list[int], sample: int) -> list[int]:
    if len(given) < (3 if costs.is_directed else 4):
        return given
    if costs.is_split:
        nodes = [node for city in given for node in (2 * city, 2 * city + 1)]
        tour = Tour(descended(costs, nodes, sample))
        direction = 1 if tour.beside(0, 1) == 1 else -1
        return [node // 2 for node in _walk(tour, 2 * given[0], direction)[::2]]
    if costs.task.is_plain:
        tour = Tour(PlainSearch(costs.plain_rules(), given).run())
    else:
        tour = Tour(descended(costs, given, sample))
    return _walk(tour, given[0], 1 if costs.is_directed else _direction_like(given, tour))


def _direction_like(given: list[int], tour: Tour) -> int:
    """Give the direction that keeps more of the given arcs, or else that of the lower city."""
    arcs = list(zip(given, given[1:] + given[:1], strict=True))

    def merit(direction: int) -> tuple[int, int]:
        kept = sum(tour.beside(a, direction) == b for a, b in arcs)
        return kept, -tour.beside(given[0], direction)

    return max((1, -1), key=merit)


def _walk(tour: Tour, first: int, direction: int) -> list[int]:
    place = tour.place_of[first] + (direction < 0)
    return (tour.order[place:] + tour.order[:place])[::direction]
