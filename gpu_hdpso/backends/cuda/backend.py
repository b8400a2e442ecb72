"""Decide which kernels a plan needs on a GPU, and how much of it fits."""

import math
from collections.abc import Sequence

from gpu_hdpso.backends.binding.jobs import MAX_RUN_BYTES
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import was_compiled
from gpu_hdpso.batching.sizing import PLAN_BYTES, Memory
from gpu_hdpso.limits import free_host_bytes
from gpu_hdpso.problem.encoding.weights import Weights
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.plan import Plan

MAX_BATCH_RUNS = 4096  # bounds the host's memory for traces
# It takes hundreds of instances to fill a GPU, so their plans may have one part in so many of the
# host's free memory. More than the most would keep the GPU waiting for the first batch.
HOST_SHARE = 16
MAX_PLAN_BYTES = 1 << 31
BUSY_SHARE = 0.25  # of the blocks that a GPU can hold; less work than this is worth a note


class CudaBackend(CudaDevice):
    step_seconds = 0.25

    @classmethod
    def is_compiled(cls, plan: Plan) -> bool:
        search = method_of(plan.settings).search_class(cls.name)
        variant = search.variant_for([plan])
        return was_compiled(f"{search.program}.cu", variant, search.own_code(plan))

    def prepare(self, plans: Sequence[Plan]) -> None:
        search = self.search_class(plans[0])
        variant = search.variant_for(plans)
        assert variant in search.variants
        self.kernels = self.load(f"{search.program}.cu", variant, search.own_code(plans[0]))

    def risk(self, plan: Plan) -> str | None:
        return self.search_class(plan).risk(self, plan)

    def spare_capacity(self, plan: Plan, runs: int) -> str | None:
        blocks_per_run, resident = self.search_class(plan).occupancy(self, plan)
        share = runs * blocks_per_run / resident
        if share >= BUSY_SHARE:
            return None
        filling = self.resident_runs(plan)
        return (
            f"This work fills about {100 * share:.2g}% of GPU {self.gpu.number}, so --backend "
            f"native may well be faster. About {filling:,} runs at once would fill it, as seeds "
            "(--runs, solve_many) or as instances (solve_batch), and so would fewer with more "
            "--particles."
        )

    def resident_runs(self, plan: Plan) -> int:
        """Count the runs that keep every multiprocessor full."""
        blocks_per_run, resident = self.search_class(plan).occupancy(self, plan)
        return math.ceil(resident / blocks_per_run)

    def memory(self, plan: Plan) -> Memory:
        search = self.search_class(plan)
        per_instance, per_run = search.bytes_for(plan)
        per_instance += _weight_bytes(plan.weights, search.variant_for([plan]))
        plan_bytes = min(max(free_host_bytes() // HOST_SHARE, PLAN_BYTES), MAX_PLAN_BYTES)
        free = self.free_bytes()
        return Memory(self.name, free, per_instance, per_run, MAX_RUN_BYTES, plan_bytes)

    def economise(self) -> bool:
        with self.on_device():  # a launch's stack frames may have lacked what it has cached
            self.cupy.get_default_memory_pool().free_all_blocks()
        self.scratch_share /= 4
        return self.scratch_share > 2**-24

    def useful_runs(self, plan: Plan) -> int:
        return min(self.search_class(plan).useful_runs(self, plan), MAX_BATCH_RUNS)


def _weight_bytes(weights: Weights, variant: Variant) -> int:
    """Give the memory of one member's weights."""
    partner_bytes = 0 if weights.partners is None else weights.partners.nbytes
    if weights.table is None:
        assert weights.points is not None
        return partner_bytes + weights.points.nbytes
    entry_bytes = 4 if variant.weights == "NarrowTable" else 8
    return partner_bytes + entry_bytes * weights.table[0].size
