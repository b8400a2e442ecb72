"""Make edge's Lin-Kernighan moves from every city, and then its kicks."""

from collections import deque
from collections.abc import Generator

from gpu_hdpso.kernel_constants import EDGE, IMPROVE
from gpu_hdpso.local_search.reference.costs import Costs
from gpu_hdpso.methods.common.philox import Purpose, RandomStream
from gpu_hdpso.methods.edge.reference.bridges import enqueue, kicked
from gpu_hdpso.methods.edge.reference.lin_kernighan import Tour, improving_lk_move


def descended(costs: Costs, nodes: list[int], sample: int) -> list[int]:
    tour = Tour(nodes)
    queue = deque(range(len(nodes)))
    steps = EDGE.MAX_STEPS if costs.is_split else IMPROVE.DESCENT_STEPS
    while queue:
        if lk_move := improving_lk_move(costs, tour, queue.popleft(), steps):
            tour = Tour(lk_move.path())
            enqueue(queue, lk_move)
    kicks = costs.task.kicks if len(nodes) >= EDGE.FEWEST_KICKED else 0
    for number in range(1, kicks + 1):
        words = RandomStream(costs.task.seed, number, sample).substream(Purpose.BRIDGES)
        tour = _without_pauses(kicked(costs, tour, words, number))
    return tour.order


def _without_pauses(steps: Generator[None, None, Tour]) -> Tour:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
