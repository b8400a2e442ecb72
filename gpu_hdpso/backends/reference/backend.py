"""This module is the numpy backend's side of the interface."""

from collections.abc import Sequence
from time import perf_counter

from gpu_hdpso.backends.base import Backend, Search
from gpu_hdpso.backends.reference.edge.search import NumpyEdge
from gpu_hdpso.backends.reference.lockstep import LockstepSearch
from gpu_hdpso.backends.reference.ruin.search import NumpyRuin
from gpu_hdpso.backends.reference.swarm import NumpySwarm
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.plan import Plan

BYTES_PER_PLACE = 120  # temporaries included
# Past this the temporaries leave the cache, and an iteration delays Ctrl-C.
BATCH_PLACES = 400_000
START_SECONDS_A_CITY, START_SECONDS_A_PLACE = 3e-6, 1.5e-7


class NumpyBackend(Backend):
    name = "numpy"
    mixes_instances = False
    searches = {"swarm": NumpySwarm, "edge": NumpyEdge, "ruin": NumpyRuin}

    def prepare(self, plans: Sequence[Plan]) -> None:
        """There is nothing to compile."""

    def memory(self, plan: Plan) -> Memory:
        per_run = BYTES_PER_PLACE * plan.particles * (plan.cities + 8)
        return Memory(self.name, self.free_bytes(), 0, per_run)

    def useful_runs(self, plan: Plan) -> int:
        if not issubclass(self.search_class(plan), LockstepSearch):
            return 1  # it takes seeds one at a time anyway
        return BATCH_PLACES // (plan.particles * (plan.cities + 8))

    def start(self, batch: Batch) -> Search:
        (plan,) = batch.plans
        kind = self.search_class(plan)
        if not issubclass(kind, LockstepSearch):
            return kind(plan, batch.seeds)
        began, rows = perf_counter(), len(batch) * plan.particles
        if plan.cities * (START_SECONDS_A_CITY + rows * START_SECONDS_A_PLACE) > batch.seconds:
            raise OutOfTime
        search = kind(plan.only(0), batch.seeds)
        if not kind.watches_clock:  # then it cannot stop inside an iteration
            search.first_seconds = 3 * (perf_counter() - began)
        return search
