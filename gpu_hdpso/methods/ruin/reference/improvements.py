"""What follows the insertions of a move: trading vehicles, and exchanging stretches."""

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.insertion import NO_PRICE
from gpu_hdpso.methods.ruin.reference.routes import Route, Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling


def trade(routes: Routes, cooling: Cooling, number: int, word: int) -> None:
    """Give a route to a spare vehicle or trade with another route, if that gains."""
    job = routes.job
    if not (route := routes.routes.get(number)):
        return

    def rise_under(own: Route, kind: int) -> float:
        if not all(job.allows(kind, stop) for stop in own.stops):
            return NO_PRICE
        return cooling.rise(own.price, Route(job, kind, own.visits).price)

    spare = filter(routes.is_spare, range(len(job.kinds)))
    choices = [(rise_under(route, kind), kind, -1) for kind in spare if kind != route.kind]
    for other in (word * routes.used_end >> 32, *routes.changed[: RUIN.MOST_TRADERS]):
        if (theirs := routes.routes.get(other)) and theirs.kind != route.kind:
            change = rise_under(route, theirs.kind) + rise_under(theirs, route.kind)
            choices.append((change, theirs.kind, other))
    change, kind, other = min(choices, key=lambda choice: choice[0], default=(0.0, 0, 0))
    if change < 0:
        routes.change_vehicle(number, kind)
    if change < 0 and other >= 0:
        routes.change_vehicle(other, route.kind)


def exchange_stretches(routes: Routes) -> None:
    tried = 0
    while tried < len(routes.queue):
        node = list(routes.queue)[tried]
        if routes.number_of(node) is None or not _improve(routes, node):
            tried += 1


def _improve(routes: Routes, node: int) -> bool:
    """Each cut is a gap of the node's route."""
    job = routes.job
    route, a = routes.place(node)
    gap_before = {stop: gap for gap, stop in enumerate(route.stops)}
    for after_b in job.neighbours[route.cities[a]][1::2]:
        first_gain = route.legs[a] - job.length(route.cities[a], after_b)
        if first_gain <= 0:
            break
        if (b := gap_before.get(after_b)) is None:
            continue
        for after_c in job.neighbours[route.cities[b]][1::2]:
            gain = first_gain + route.legs[b] - job.length(route.cities[b], after_c)
            if gain <= 0:
                break
            if (c := gap_before.get(after_c)) is None or c in (a, b):
                continue
            gains = gain + route.legs[c] > job.length(route.cities[c], route.cities[a + 1])
            if gains and _exchange(routes, route, [a, b, c]):
                return True
    return False


def _exchange(routes: Routes, route: Route, cuts: list[int]) -> bool:
    turn = cuts.index(min(cuts))
    a, b, c = cuts[turn:] + cuts[:turn]
    pairs = ((later, earlier) for later in route.stops[b:c] for earlier in route.stops[a:b])
    if b >= c or any(routes.job.must_follow(*pair) for pair in pairs):
        return False
    number = routes.route_of[route.stops[0]]
    visits = route.visits
    relinked = [routes.node_before(number, gap) for gap in (a, c, b)]
    routes.replace(
        number, route.kind, visits[:a] + visits[b:c] + visits[a:b] + visits[c:], *relinked
    )
    return True
