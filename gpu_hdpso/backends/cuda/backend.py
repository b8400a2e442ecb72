"""This module decides which kernels a plan needs on a GPU, and how much of it fits."""

from collections.abc import Sequence

from gpu_hdpso.backends.cuda.device import SMALL_NARROW, CudaDevice
from gpu_hdpso.backends.cuda.launch import was_compiled
from gpu_hdpso.backends.cuda.probe import WATCHDOG_CURE
from gpu_hdpso.backends.cuda.searches import CudaEdge, CudaRuin, CudaSwarm
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.strategies import strategy_of

MAX_BATCH_RUNS = 4096  # bounds the host's memory for traces


class CudaBackend(CudaDevice):
    step_seconds = 0.25
    searches = {"swarm": CudaSwarm, "edge": CudaEdge, "ruin": CudaRuin}

    @classmethod
    def is_compiled(cls, plan: Plan) -> bool:
        name = strategy_of(plan.settings).kernels
        variant = cls.searches[name].variant_for([plan])
        return was_compiled(f"{name}.cu", variant, plan.settings.mutation)

    def prepare(self, plans: Sequence[Plan]) -> None:
        program = strategy_of(plans[0].settings).kernels + ".cu"
        self.kernels = self.load(program, self.variant(plans), plans[0].settings.mutation)

    def risk(self, plan: Plan) -> str | None:
        safe = self.search_class(plan).watchdog_cities(plan)
        if not self.gpu.has_watchdog or plan.route.cities <= safe:
            return None
        return (
            f"GPU {self.gpu.number} has a watchdog that stops a launch after about 2 s, which one "
            f"step on over {safe:,} cities can near. {WATCHDOG_CURE}"
        )

    def memory(self, plan: Plan) -> Memory:
        per_instance, per_run = self.search_class(plan).bytes_for(self, plan)
        weights = plan.weights
        arrays = [plan.neighbours, plan.wheel, weights.partners]
        if weights.table is None:
            arrays.append(weights.points)
        else:
            per_instance += (4 if self.variant([plan]) == SMALL_NARROW else 8) * weights.table[
                0
            ].size
        per_instance += sum(array.nbytes for array in arrays if array is not None)
        return Memory(self.name, self.free_bytes(), per_instance, per_run)

    def economise(self) -> bool:
        with self.on_device():  # a launch's stack frames may have lacked what it has cached
            self.cupy.get_default_memory_pool().free_all_blocks()
        self.scratch_share /= 4
        return self.scratch_share > 2**-24

    def useful_runs(self, plan: Plan) -> int:
        return min(self.search_class(plan).useful_runs(self, plan), MAX_BATCH_RUNS)
