"""Choose the cities that make up the cells of an iteration, and kick a tour in all of them."""

from collections.abc import Generator

import numpy as np

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.common.philox import Purpose, RandomStream
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.kicks import Cell, LongEdgeCell, QuickCell, kick
from gpu_hdpso.methods.edge.reference.moves import Links, Move, loop_through
from gpu_hdpso.methods.edge.reference.potentials import is_lattice


def kick_regions(
    graph: Graph, links: Links, rng: RandomStream, only_lattices: bool, is_quick: bool
) -> Generator[None, None, list[Move]]:
    """Kick with potentials in every other iteration and on a lattice, unless kicks are quick."""
    whole = loop_through(links, 0)
    proposed = list[Move]()
    shift = -1 if is_quick else int(graph.plan.potential_shift)
    for index, cities in enumerate(_stretches(graph, rng, graph.plan.region_size)):
        cell = (QuickCell if is_quick else Cell)(graph, cities, whole)
        is_tied = shift >= 0 and is_lattice(cell.lists, graph.plan.width)
        if len(cities) < EDGE.FEWEST_KICKED or (only_lattices and not is_tied):
            continue
        if is_tied or (shift >= 0 and rng.iteration % 2):
            cell.add_potentials(shift)
        proposed += yield from kick(cell, rng.substream(Purpose.BRIDGES, index))
    return proposed


def long_ends(graph: Graph, links: Links) -> set[int]:
    """Give the cities at an edge that is long for either of its ends, or none if they are too
    few."""
    if not graph.plan.kicks_long_edges:
        return set()
    usual = [graph.near(city)[EDGE.LONG_RANK][1] for city in range(graph.cities)]
    ends = {
        a
        for a, pair in enumerate(links)
        for b in pair
        if graph.weight(a, b) > 2 * min(usual[a], usual[b])
    }
    return ends if len(ends) >= EDGE.FEWEST_LONG_ENDS else set()


def kick_long_edges(
    graph: Graph, links: Links, ends: set[int], rng: RandomStream
) -> Generator[None, None, list[Move]]:
    whole = loop_through(links, 0)
    proposed = list[Move]()
    cells = min(-(-len(ends) // EDGE.LONG_ENDS_PER_CELL), graph.plan.regions)
    for index, stretch in enumerate(_stretches(graph, rng, -(-graph.cities // cells))):
        cities = [city for city in stretch if city in ends]
        if cities := cities[: min(EDGE.MAX_LONG_ENDS, graph.plan.region_size)]:
            words = rng.substream(Purpose.LONG_BRIDGES, index)
            proposed += yield from kick(LongEdgeCell(graph, cities, whole), words)
    return proposed


def _stretches(graph: Graph, rng: RandomStream, size: int) -> list[list[int]]:
    """Cut an ordering into stretches. Their borders move with every iteration, and are the same for
    all particles."""
    word = next(RandomStream(rng.seed, rng.iteration, 0).substream(Purpose.CELLS))
    curve = graph.orderings[rng.iteration % len(graph.orderings), 0]
    ordering = np.roll(curve, -(word * graph.cities >> 32)).tolist()
    return [ordering[first : first + size] for first in range(0, graph.cities, size)]
