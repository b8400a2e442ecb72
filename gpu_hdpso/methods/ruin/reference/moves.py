"""The parts of one move: removing strings, the cheapest insertion, and exchanging stretches."""

from collections.abc import Callable, Iterator

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.routes import Cooling, Routes

Draw = Callable[[int], int]  # gives a random whole number under its argument


def ruin(routes: Routes, draw: Draw) -> list[int]:
    """Remove strings of stops near a random one, and returns those stops."""
    graph = routes.graph
    removed = list[int]()

    def take(node: int, most: int) -> int:
        while most and node >= graph.routes:
            removed.append(node)
            node = routes.next(node)
            most = most - 1
            routes.remove(removed[-1])
        return node

    def take_string(node: int) -> None:
        length = 1 + draw(RUIN.MAX_STRING)
        spared = 0 if draw(2) else draw(RUIN.MAX_SPARED + 1)
        first_part = draw(length) if spared else length
        route, place = routes.place(node)
        node = take(route.nodes[max(place - draw(length + spared), 1)], first_part)
        for _ in range(spared):
            node = node if node < graph.routes else routes.next(node)
        take(node, length - first_part)

    centre = graph.routes + draw(graph.nodes - graph.routes)
    strings = 1 + draw(RUIN.MAX_STRINGS)
    for node in (centre, *graph.neighbours[centre]):
        if strings and node in routes.route_of:
            is_ruined = routes.route_of[node] in routes.changed
            has_others = routes.first_empty > RUIN.FEW_ROUTES
            if not (is_ruined and has_others and draw(RUIN.SAME_ROUTE_ODDS)):
                take_string(node)
                strings -= 1
    if graph.has_precedence and graph.routes > 1 and draw(2):
        for node in list(removed):
            while (node := graph.partner(node)) in routes.route_of:
                take(node, 1)
    return removed


def cheapest_place(routes: Routes, cooling: Cooling, stop: int, word: int, may_scan: bool) -> int:
    """Give the node after which a stop is to be inserted."""
    graph = routes.graph
    blink_bits = RUIN.SMALL_BLINK_BITS if graph.nodes <= RUIN.FEW_NODES else RUIN.BLINK_BITS

    def added(after: int) -> tuple[int, int, int, bool]:
        """Give the added length, overload and time warp, and whether an arc is forbidden."""
        route, place = routes.place(after)
        there = graph.cost(after, stop)
        onward = graph.cost(stop, route.nodes[place + 1])
        demand = graph.demand[stop]
        leg = route.legs[place]
        warp = 0
        if graph.is_timed:
            arrives = route.leaves[place] + there
            latest = route.latest[place + 1]
            late = max(arrives - graph.closes[stop], 0)
            leaves = max(arrives - late, graph.opens[stop]) + graph.service[stop]
            before = max(route.leaves[place] + leg - latest, 0)
            warp = max(late + max(leaves + onward - latest, 0) - before, 0)
        overload = min(max(route.load + demand - graph.plan.load_limit, 0), demand)
        return there + onward - leg, overload, warp, RUIN.FORBIDDEN_COST in (there, onward)

    def price(after: int) -> tuple[int, int]:
        (length, overload, warp, _) = added(after)
        before = routes.place(after)[0].length
        if length > 0:
            length += cooling.imbalance(before + length) - cooling.imbalance(before)
        noise = (word + after) * 2654435761 * (2 * after + 1) % 2**32
        blinks = not noise >> (32 - blink_bits)
        noise = RUIN.BLINK_PRICE if blinks else noise >> (32 - RUIN.PRICE_BITS)
        faults = cooling.load_penalty * overload + cooling.warp_penalty * warp
        return (length << RUIN.PRICE_BITS) + faults + noise, after

    if graph.has_precedence and (places := _places_in_order(routes, stop)):
        return min(map(price, places))[1]
    if best := min(map(price, _near_places(routes, stop)), default=None):
        is_faulty = best[0] >= RUIN.BLINK_PRICE // 2 or any(added(best[1])[1:])
        if not (may_scan and is_faulty):
            return best[1]
    return min(map(price, routes.route_of))[1]


def _near_places(routes: Routes, stop: int) -> Iterator[int]:
    for rank, near in enumerate(routes.graph.neighbours[stop]):
        if near in routes.route_of:
            yield routes.previous(near) if rank % 2 else near
    first_empty = routes.first_empty
    for depot in range(first_empty if first_empty <= RUIN.FEW_DEPOTS else 0):
        yield from (depot, routes.previous(depot))
    if first_empty < routes.graph.routes:
        yield first_empty


def _places_in_order(routes: Routes, stop: int) -> list[int]:
    """Give the places that precedence allows, or none if it does not bind the stop yet."""
    graph = routes.graph
    partner = routes.graph.partner(stop)
    while partner != stop and partner not in routes.route_of:
        partner = graph.partner(partner)
    places: list[int] = []
    for node in routes.place(partner)[0].nodes[:-1] if partner != stop else ():
        if graph.follows(node, stop):
            break
        places = [node] if graph.follows(stop, node) else [*places, node]
    return places


def exchange_stretches(routes: Routes) -> None:
    tried = 0
    while tried < len(routes.changed):
        while _improve(routes, list(routes.changed)[tried]):
            pass
        tried += 1


def _improve(routes: Routes, a: int) -> bool:
    graph = routes.graph
    route = routes.route_of[a]
    for after_b in graph.neighbours[a][1::2]:
        b = routes.previous(after_b)
        if (first_gain := routes.leg(a) - graph.cost(a, after_b)) <= 0:
            break
        for after_c in graph.neighbours[b][1::2] if routes.route_of[b] == route else ():
            c = routes.previous(after_c)
            if (gain := first_gain + routes.leg(b) - graph.cost(b, after_c)) <= 0:
                break
            gains = gain + routes.leg(c) > graph.cost(c, routes.next(a))
            if (
                gains
                and routes.route_of[c] == route
                and c not in (a, b)
                and _exchange(routes, a, b, c)
            ):
                return True
    return False


def _exchange(routes: Routes, *cuts: int) -> bool:
    nodes = routes.place(cuts[0])[0].nodes
    ends = [nodes.index(cut) + 1 for cut in cuts]
    turn = ends.index(min(ends))
    a, b, c = ends[turn:] + ends[:turn]
    earlier, later = nodes[a:b], nodes[b:c]
    if b >= c or any(routes.graph.follows(one, other) for one in later for other in earlier):
        return False
    joined = (nodes[b], nodes[a - 1], nodes[0], nodes[a], nodes[c - 1], nodes[c], nodes[b - 1])
    routes.replace(nodes[:a] + later + earlier + nodes[c:], *joined)
    return True
