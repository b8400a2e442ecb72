"""Polish a first tour with Lin-Kernighan moves, and kick its long edges once on the way."""

from collections.abc import Generator

from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.common.philox import RandomStream
from gpu_hdpso.methods.edge.reference.cells import kick_long_edges, long_ends
from gpu_hdpso.methods.edge.reference.graph import Graph
from gpu_hdpso.methods.edge.reference.lin_kernighan import LkMove, Tour, improving_lk_move
from gpu_hdpso.methods.edge.reference.moves import Links, Move, apply_moves, loop_through


def polish(graph: Graph, links: Links, rng: RandomStream) -> Generator[None, None, Links]:
    unsettled = set(range(graph.cities) if graph.cities > 3 else ())
    passes = 0
    has_paused = False
    while True:
        proposed = []
        if graph.plan.polishes_in_place:
            links = yield from _in_place(graph, links, unsettled)
        else:
            proposed = yield from _proposals(graph, links, unsettled)
        links = _applied(links, proposed, unsettled)
        passes = passes + bool(proposed)
        if not has_paused and (not proposed or passes == EDGE.PASSES_BEFORE_LONG_EDGES):
            has_paused = True
            if ends := long_ends(graph, links):
                links = _applied(
                    links, (yield from kick_long_edges(graph, links, ends, rng)), unsettled
                )
                continue
        if not proposed:
            return links


def _applied(links: Links, proposed: list[Move], unsettled: set[int]) -> Links:
    """Every city of a proposed move gets another look, whether or not the move is made."""
    unsettled.update(*(move.cities for move in proposed))
    return apply_moves(links, proposed)[0]


def _in_place(graph: Graph, links: Links, unsettled: set[int]) -> Generator[None, None, Links]:
    while unsettled:
        tour = Tour(loop_through(links, 0))
        for city in sorted(unsettled):
            yield
            if lk_move := improving_lk_move(graph, tour, city, graph.plan.polishing_steps):
                links = _applied(links, [_move(lk_move)], unsettled)
                tour = Tour(loop_through(links, 0))
            else:
                unsettled.remove(city)
    return links


def _proposals(
    graph: Graph, links: Links, unsettled: set[int]
) -> Generator[None, None, list[Move]]:
    tour = Tour(loop_through(links, 0))
    proposed = list[Move]()
    for region in graph.parts(graph.plan.region_size):
        claimed = set[int]()
        rows_left = graph.plan.proposal_rows
        for city in (city for city in region if city in unsettled and city not in claimed):
            yield
            if not (lk_move := improving_lk_move(graph, tour, city, graph.plan.polishing_steps)):
                unsettled.remove(city)
                continue
            t = lk_move.t
            rows = 1 + len(lk_move.t) // 2
            if claimed.isdisjoint(t) and rows < rows_left:
                proposed.append(_move(lk_move))
                claimed.update(city for city in t if city in region)
                rows_left -= rows
    return proposed


def _move(lk_move: LkMove) -> Move:
    t = lk_move.t
    added = zip(t[1::2], t[2::2] + t[:1], strict=True)
    return Move(list(zip(t[::2], t[1::2], strict=True)), list(added))
