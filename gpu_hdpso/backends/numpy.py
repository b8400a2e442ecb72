"""The numpy backend, which has the host's memory and nothing to compile."""

from collections.abc import Sequence

from gpu_hdpso.backends.base import Backend
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.search.plan import Plan

BYTES_PER_PLACE = 120  # temporaries included


class NumpyBackend(Backend):
    name = "numpy"
    mixes_instances = False

    def prepare(self, plans: Sequence[Plan]) -> None:
        self.search_class(plans[0])  # imported now, while no clock runs

    def memory(self, plan: Plan) -> Memory:
        per_run = BYTES_PER_PLACE * plan.particles * (plan.cities + 8)
        return Memory(self.name, self.free_bytes(), 0, per_run)

    def useful_runs(self, plan: Plan) -> int:
        return self.search_class(plan).useful_runs(plan)
