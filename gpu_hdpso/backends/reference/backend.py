"""The numpy backend's side of the interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import Backend, Batch, Search
from gpu_hdpso.backends.reference.annealing import Annealing
from gpu_hdpso.backends.reference.edge.search import NumpyEdge
from gpu_hdpso.backends.reference.genetic import Genetic
from gpu_hdpso.backends.reference.swarm import NumpySwarm
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan

SEARCHES: dict[str, Callable[[Plan, np.ndarray], Search]] = {
    "hdpso": NumpySwarm,
    "sa": Annealing,
    "ga": Genetic,
}
BYTES_PER_PLACE = 120  # temporaries included
# Past this the temporaries leave the cache, and an iteration delays Ctrl-C.
BATCH_PLACES = 400_000
START_SECONDS_A_CITY, START_SECONDS_A_PLACE = 3e-6, 1.5e-7


class NumpyBackend(Backend):
    name = "numpy"
    mixes_instances = False

    def prepare(self, plans: Sequence[Plan]) -> None:
        """There is nothing to compile."""

    def run_bytes(self, plan: Plan) -> int:
        return BYTES_PER_PLACE * plan.particles * (plan.cities + 8)

    def useful_runs(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            return 1  # it takes seeds one at a time anyway
        return BATCH_PLACES // (plan.particles * (plan.cities + 8))

    def start(self, batch: Batch) -> Search:
        ((plan, _, seeds),) = batch.parts
        if isinstance(plan, EdgePlan):
            return NumpyEdge(plan, seeds)
        began, rows = perf_counter(), len(seeds) * plan.particles
        if plan.cities * (START_SECONDS_A_CITY + rows * START_SECONDS_A_PLACE) > batch.seconds:
            raise OutOfTime
        search = SEARCHES[plan.settings.algorithm](plan.only(0), seeds)
        if plan.settings.algorithm != "sa":  # which can stop inside an iteration
            search.first_seconds = 3 * (perf_counter() - began)
        return search
