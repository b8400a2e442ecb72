"""A first tour for directed costs, by Carpaneto and Toth's branch and bound on the assignment
problem.

Where the costs of an arc and its reverse are unrelated, the cheapest assignment has only a few
subtours, and breaking them soon leads to the shortest tour. Crossover does badly there, because no
cheap exchange merges two subtours. All of this is in whole numbers, and its effort is counted in
steps, so the tour is the same on every machine.
"""

import math
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from gpu_hdpso.methods.edge.assignment import Arc, Assignment, Restrictions, Rotation, SparseGraph
from gpu_hdpso.problem.encoding.deadline import check_deadline
from gpu_hdpso.problem.encoding.weights import table_blocks
from gpu_hdpso.problem.stack import followers

FEWEST_CITIES = 120  # with fewer, a swarm finds the shortest tour by itself
# Unrelated costs leave one or two short subtours. Many show that the tour lies far from them.
SHORT_SUBTOUR = 5
MOST_SHORT_SUBTOURS = 6
PAIRED_SHARE = 1 / 8  # of cities whose lightest arcs lead to each other, as on two-way streets
ARCS_A_CITY = 10
STEPS_A_CITY = 120  # five times what random costs usually take
CITIES_A_STEP = 50  # following the subtours through so many cities counts as a step


class Branch(NamedTuple):
    """The assignments that keep some cities' successors and use no banned arc."""

    bound: int  # over the cheapest assignment of all
    subtours: int  # breaks ties, and so does the number
    number: int
    parent: Assignment
    rotation: Rotation | None  # that turns the parent into the cheapest of them
    kept: frozenset[int]
    banned: frozenset[Arc]


def branched_cycle(table: np.ndarray, rough: np.ndarray, deadline: float) -> np.ndarray | None:
    """Give the shortest cycle that is found in the steps allowed, if any is.

    `table` has the reduced weights, in which the diagonal and the locked arcs are negative. `rough`
    is any cycle that keeps the locks.
    """
    if len(table) < FEWEST_CITIES:
        return None
    lightest = table.view(np.uint64).argmin(axis=1)  # negative weights come last
    if np.mean(lightest[lightest] == np.arange(len(table))) >= PAIRED_SHARE:
        return None
    root = Assignment.cheapest(_sparse_graph(table, rough, deadline))
    return _search(root, deadline)


def _sparse_graph(table: np.ndarray, rough: np.ndarray, deadline: float) -> SparseGraph:
    """Take each city's lightest arcs. Those of the rough cycle make sure of an assignment."""
    cities = len(table)
    everyone = np.arange(cities)
    chosen = np.empty((cities, ARCS_A_CITY + 1), int)
    chosen[rough, -1] = followers(rough)
    for _, rows in table_blocks(1, cities, deadline):
        # Ties go round, so that equal cities do not all choose the same few.
        turn = (everyone - everyone[rows, None]) % cities
        keys = np.where(table[rows] < 0, np.iinfo(np.int64).max, table[rows] * cities + turn)
        least = np.partition(keys, ARCS_A_CITY, axis=1)[:, :ARCS_A_CITY]
        chosen[rows, :-1] = (least % cities + everyone[rows, None]) % cities
    is_locked = table[everyone, chosen[:, -1]] < 0
    chosen[is_locked] = chosen[is_locked, -1:]
    weights = np.maximum(table[everyone[:, None], chosen], 0)

    graph = SparseGraph([[] for _ in everyone], [[] for _ in everyone])
    for city, arcs in enumerate(map(zip, chosen.tolist(), weights.tolist())):
        for other, weight in sorted(set(arcs)):
            graph.leaving[city].append((other, weight))
            graph.entering[other].append((city, weight))
    return graph


def _search(root: Assignment, deadline: float) -> np.ndarray | None:
    """Always split the branch with the least bound, at the subtour with the fewest free arcs."""
    cities = len(root.successor)
    subtours = _subtours(root.successor)
    if len(subtours) == 1:
        return np.array(subtours[0])
    if sum(len(subtour) <= SHORT_SUBTOUR for subtour in subtours) > MOST_SHORT_SUBTOURS:
        return None
    best = None
    shortest = math.inf
    steps_left = STEPS_A_CITY * cities
    numbers = count(1)
    waiting = [Branch(0, len(subtours), 0, root, None, frozenset(), frozenset())]
    while waiting and waiting[0].bound < shortest and steps_left > 0:
        branch = heappop(waiting)
        assignment = branch.parent.after(branch.rotation) if branch.rotation else branch.parent
        kept = set(branch.kept)
        subtours = _subtours(assignment.successor)
        free = ([city for city in subtour if city not in kept] for subtour in subtours)
        for city in min(free, key=len):
            check_deadline(deadline)
            banned = branch.banned | {(city, assignment.successor[city])}
            allowed = Restrictions(kept, banned)
            rotation, steps = assignment.cheapest_rotation(city, allowed, shortest - branch.bound)
            steps_left -= steps
            if rotation:
                steps_left -= cities // CITIES_A_STEP
                bound = branch.bound + rotation.cost
                left = _subtours(assignment.successors_after(rotation))
                if len(left) == 1:
                    best = np.array(left[0])
                    shortest = bound
                else:
                    child = Branch(
                        bound,
                        len(left),
                        next(numbers),
                        assignment,
                        rotation,
                        frozenset(kept),
                        banned,
                    )
                    heappush(waiting, child)
            kept.add(city)
    return best


def _subtours(successor: list[int]) -> list[list[int]]:
    is_seen = [False] * len(successor)
    subtours = []
    for first, seen in enumerate(is_seen):
        if seen:
            continue
        subtour = []
        city = first
        while not is_seen[city]:
            is_seen[city] = True
            subtour.append(city)
            city = successor[city]
        subtours.append(subtour)
    return subtours
