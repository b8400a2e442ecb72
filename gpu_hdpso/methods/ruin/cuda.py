"""Ruin and recreate on a GPU, with a warp for each particle."""

from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.cuda.search import CudaSearch, Occupancy
from gpu_hdpso.backends.cuda.slicing import CHECKPOINT_BYTES, new_slicing
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.ruin.job import KernelRuin, variant_named
from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.search.plan import Plan


class CudaRuin(KernelRuin, CudaSearch):
    backend: CudaDevice
    rule_sets = ("OneLoad", "Windows", "AllRules")
    variants = tuple(map(variant_named, rule_sets))

    @classmethod
    def bytes_for(cls, plan: RuinPlan) -> tuple[int, int]:
        per_instance, per_run = super().bytes_for(plan)
        return per_instance, per_run + CHECKPOINT_BYTES * (plan.particles + 1)

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: Plan) -> int:
        return 2 * backend.resident_blocks("ruin_move") // plan.particles

    @classmethod
    def occupancy(cls, backend: CudaDevice, plan: Plan) -> Occupancy:
        return Occupancy(plan.particles, backend.resident_blocks("ruin_move"))

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        super().__init__(backend, batch)
        runs = len(batch)
        resident = backend.resident_blocks("ruin_move")
        self.moving = new_slicing(backend, "ruin.cu", runs * self.plan.particles, resident, runs)
        self.concluding = new_slicing(backend, "ruin.cu", runs, resident)

    def begin_planned_rounds(self) -> None:
        self.backend.launch("ruin_begin", len(self.seeds), WARP, self.job)

    def run_kernels(self, steps: int, seconds: float) -> None:
        self.take_turns(steps, seconds)

    def launch_turn(self, steps: int) -> None:
        backend = self.backend
        runs = len(self.seeds)
        backend.launch("ruin_move", runs * self.plan.particles, WARP, self.job, self.moving, steps)
        backend.launch("ruin_conclude", runs, WARP, self.job, self.moving, self.concluding, steps)
