"""Treat a matrix as a road network: it says whether that hangs together, and finds its shortest
paths."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, normalise


def connected(instance: Instance) -> Instance:
    """Refuse a network in pieces. One-way streets with no way back bar only a closed tour."""
    if np.isfinite(instance.numbers).all():
        return instance
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    graph = _graph(instance.numbers)
    for connection in ("weak", "strong"):
        count, piece_of = connected_components(graph, connection=connection)
        if count == 1:
            continue
        main = piece_of == np.bincount(piece_of).argmax()
        here = int(main.argmax())
        there = int(main.argmin())
        if there in breadth_first_order(graph, here, return_predecessors=False):
            here, there = there, here
        fault = (
            f"{shown(instance.label(there))} cannot be reached from {shown(instance.label(here))}"
        )
        if connection == "weak":
            raise InputError(f"the network is disconnected, in {count:,} pieces: {fault}")
        return instance.with_network(dead_end=fault)
    return instance


def with_shortest_paths(instance: Instance) -> Instance:
    """Replace a matrix's costs with those of the shortest paths. Coordinates need no change."""
    direct = instance.matrix
    if direct is None or instance.network.revisits:
        return instance.with_network(revisits=True)
    from scipy.sparse.csgraph import shortest_path

    negative = np.argwhere(direct < 0)
    if negative.size:
        a, b = negative[0]
        raise InputError(
            f"--revisit needs costs of 0 or more, and {shown(instance.label(a))} to "
            f"{shown(instance.label(b))} is {direct[a, b]:g}; if that means no road, give --no-arc"
        )
    instance = connected(instance)
    costs, previous = shortest_path(_graph(direct), return_predecessors=True)
    if instance.symmetric:
        costs = np.minimum(costs, costs.T)  # sums in opposite orders differ in the last bit
    for a, b in instance.fixed_edges:
        costs[a, b] = direct[a, b]
        costs[b, a] = direct[b, a] if instance.symmetric else costs[b, a]
    costs = np.ascontiguousarray(costs)
    normalise(costs, instance.metric)
    summary = f"{instance.provenance.summary}, by shortest paths"
    closed = replace(instance, matrix=costs)
    if instance.fixed_edges and closed.symmetric and not instance.symmetric:
        closed = closed.with_network(directed=True)
    closed = closed.with_network(revisits=True, previous=previous.astype(np.int16))
    return closed.with_provenance(summary=summary, may_mark_arcs=False)


def places_between(instance: Instance, a: int, b: int) -> list[int]:
    """List the places that the shortest path from `a` to `b` passes on its way."""
    previous = instance.network.previous
    backwards = [b]
    while previous is not None and (place := int(previous[a, backwards[-1]])) >= 0 and place != a:
        backwards.append(place)
    return backwards[:0:-1]


def _graph(costs: np.ndarray) -> Any:
    """Give a sparse graph that keeps arcs of cost 0, which SciPy would drop from a dense matrix."""
    from scipy.sparse import csr_matrix

    arcs = np.nonzero(np.isfinite(costs) & ~np.eye(len(costs), dtype=bool))
    return csr_matrix((costs[arcs], arcs), costs.shape)


def walk_along(instance: Instance, path: list[int]) -> list[int]:
    """Give every place that a path passes, as a row or as a street network's own node."""
    if roads := instance.network.roads:
        return [roads.keys[node] for node in roads.nodes_along(path, instance.numbers)]
    fixed = set(instance.fixed_edges)
    if instance.symmetric:
        fixed |= {(b, a) for a, b in fixed}
    walk = path[:1]
    for a, b in pairwise(path):
        walk += [b] if (a, b) in fixed else [*places_between(instance, a, b), b]
    return walk
