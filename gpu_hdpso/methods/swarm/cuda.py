"""The paper's swarm on a GPU: which kernels it launches, and in what shapes."""

from collections.abc import Sequence
from time import perf_counter

from gpu_hdpso.backends.binding.jobs import round_up, weight_type
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import BLOCK, WARP
from gpu_hdpso.backends.cuda.probe import WATCHDOG_CURE
from gpu_hdpso.backends.cuda.search import CudaSearch, Occupancy
from gpu_hdpso.backends.cuda.slicing import CHECKPOINT_BYTES, new_slicing
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.swarm.job import KernelSwarm
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.search.plan import Plan

SMALL_NARROW = Variant(1, "NarrowTable")
SMALL_WIDE = Variant(1, "WideTable")
TABULATED = Variant(2, "WideTable")
ON_THE_FLY = Variant(4, "Formula")
# swarm_fused stops only between iterations, and these bound the work of one.
FUSED_CITIES = 2048
BATCH_PLACES_PER_MULTIPROCESSOR = 1 << 21
# A mutation that tries a few neighbours of each city then takes about 1 s on a T4, by the model.
WATCHDOG_MUTATION_CITIES = 40_000


def fused_threads(backend: CudaDevice, plan: Plan, shared: int) -> int | None:
    """Give the threads of a block of swarm_fused, or None if the swarm is too large for one."""
    fused = backend.kernels["swarm_fused"]
    if shared > fused.max_shared or plan.cities > FUSED_CITIES:
        return None
    return min(round_up(plan.particles, WARP), fused.max_threads // WARP * WARP)


class CudaSwarm(KernelSwarm, CudaSearch):
    backend: CudaDevice
    variants = (SMALL_NARROW, SMALL_WIDE, TABULATED, ON_THE_FLY)
    interleaves_rows = True

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        if not plans[0].has_table:
            return ON_THE_FLY
        if plans[0].cities > 256:
            return TABULATED
        return SMALL_NARROW if weight_type(plans) == "NarrowTable" else SMALL_WIDE

    @classmethod
    def bytes_for(cls, plan: SwarmPlan) -> tuple[int, int]:
        wheel_bytes = 0 if plan.wheel is None else plan.wheel.nbytes
        checkpoints = CHECKPOINT_BYTES * plan.particles
        per_run = cls.slab_for([plan]).bytes + checkpoints + 4 * plan.cities
        return plan.neighbours.nbytes + wheel_bytes, per_run

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: Plan) -> int:
        places = BATCH_PLACES_PER_MULTIPROCESSOR * backend.gpu.multiprocessors
        return places // (max(plan.particles, WARP) * plan.cities)

    @classmethod
    def occupancy(cls, backend: CudaDevice, plan: Plan) -> Occupancy:
        shared = cls.slab_for([plan]).bytes
        if threads := fused_threads(backend, plan, shared):
            return Occupancy(1, backend.resident_blocks("swarm_fused", threads, shared))
        return Occupancy(plan.particles / BLOCK, backend.resident_blocks("swarm_move", BLOCK))

    @staticmethod
    def risk(backend: CudaDevice, plan: Plan) -> str | None:
        is_long = plan.settings.mutation and plan.form.cities > WATCHDOG_MUTATION_CITIES
        if not (backend.gpu.has_watchdog and is_long):
            return None
        return (
            f"GPU {backend.gpu.number} has a watchdog that stops a launch after about 2 s. An own "
            f"mutation cannot pause, and on over {WATCHDOG_MUTATION_CITIES:,} cities one call can "
            f"near that. {WATCHDOG_CURE}"
        )

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        deadline = perf_counter() + batch.seconds
        super().__init__(backend, batch)
        particles = len(batch) * self.plan.particles
        self.blocks = -(-particles // BLOCK)
        resident = BLOCK * backend.resident_blocks("swarm_move", BLOCK)
        self.slicing = new_slicing(backend, "swarm.cu", particles, resident, len(batch))
        self._make_first_tours(deadline)

    def _make_first_tours(self, deadline: float) -> None:
        backend = self.backend
        is_paused = True
        while is_paused:
            if perf_counter() > deadline:
                raise OutOfTime
            backend.launch("swarm_start", self.blocks, BLOCK, self.job, self.slicing)
            is_paused = bool(backend.download(self.slicing.fields["paused"]).any())
        backend.launch("swarm_choose", len(self.seeds), WARP, self.job, self.slicing, 0)
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        shared = self.slab.bytes
        if threads := fused_threads(self.backend, self.plan, shared):
            runs = len(self.seeds)
            self.backend.launch("swarm_fused", runs, threads, self.job, steps, shared=shared)
        else:
            self.take_turns(steps, seconds)

    def launch_turn(self, steps: int) -> None:
        backend = self.backend
        for _ in range(steps):
            backend.launch("swarm_move", self.blocks, BLOCK, self.job, self.slicing, steps)
            backend.launch("swarm_choose", len(self.seeds), WARP, self.job, self.slicing, steps)
