"""Exchange the tails of two routes, as kernels/ruin/tails.cuh does."""

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin.reference.routes import Route, Routes
from gpu_hdpso.methods.ruin.reference.segments import Cooling


def exchange_tails(routes: Routes, cooling: Cooling, stop: int) -> bool:
    """Give a stop the best of some other tails, even if that is worse. Say if there was one."""
    job = routes.job

    def is_short(node: int) -> bool:
        return node in routes.route_of and len(routes.place(node)[0].stops) <= RUIN.LONGEST_PRICED

    if not is_short(stop):
        return False
    own, own_cut = routes.place(stop)

    def exchanged(tail: int) -> tuple[Route, Route]:
        other, gap = routes.place(tail)
        return (
            Route(job, own.kind, own.visits[:own_cut] + other.visits[gap - 1 :]),
            Route(job, other.kind, other.visits[: gap - 1] + own.visits[own_cut:]),
        )

    def change(tail: int) -> float:
        ours, theirs = exchanged(tail)
        before = routes.place(tail)[0].price
        return cooling.rise(own.price, ours.price) + cooling.rise(before, theirs.price)

    successors = job.neighbours[stop][1 : 2 * RUIN.TAILS_TRIED : 2]
    tails = [tail for tail in successors if is_short(tail) and tail not in own.stops]
    if not tails:
        return False
    best = min(tails, key=change)
    ours, theirs = exchanged(best)
    number = routes.route_of[stop]
    other, gap = routes.place(best)
    other_number = routes.route_of[best]
    if own.visits[own_cut:]:
        routes.remove(number, own_cut, len(own.visits))
    routes.remove(other_number, gap - 1, len(other.visits))
    routes.replace(number, ours.kind, ours.visits)
    if theirs.visits:  # a route that was emptied is opened anew
        routes.replace(other_number if gap > 1 else routes.first_empty, theirs.kind, theirs.visits)
    return True
