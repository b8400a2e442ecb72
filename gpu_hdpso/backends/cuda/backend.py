"""A plan on a GPU: which kernels it needs, and how much of it fits."""

from __future__ import annotations

from collections.abc import Sequence

from gpu_hdpso.backends.base import Batch, Search
from gpu_hdpso.backends.binding.edge_job import (
    edge_common_bytes,
    edge_run_bytes,
    worker_words,
)
from gpu_hdpso.backends.binding.jobs import Variant, weight_type
from gpu_hdpso.backends.cuda.device import (
    IN_A_PLANE,
    ON_THE_FLY,
    SMALL_NARROW,
    SMALL_WIDE,
    TABULATED,
    CudaDevice,
)
from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.cuda.probe import WATCHDOG_CURE
from gpu_hdpso.backends.cuda.searches import CudaEdge, CudaSwarm, regions_per_warp
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan

# Bounds the work of one iteration, the shortest launch there can be, on a GPU of any size.
BATCH_PLACES_PER_MULTIPROCESSOR = 1 << 21
MAX_BATCH_RUNS = 4096  # bounds the host's memory for traces
# A particle's iteration, or its first tour in edge, is not split between launches. With these
# many cities it is projected to take about half of a watchdog's 2 s on a T4.
WATCHDOG_SWARM_CITIES, WATCHDOG_EDGE_CITIES = 40_000, 300_000
WATCHDOG_MATRIX_CITIES = 2000  # for edge, to which a matrix is one region


class CudaBackend(CudaDevice):
    step_seconds = 0.25
    scratch_share = 1 / 8  # for edge's workers, of the memory that `batch_size` leaves spare

    def variant(self, plans: Sequence[Plan]) -> Variant:
        plan, kind = plans[0], weight_type(plans)
        if not plan.has_table:
            return IN_A_PLANE if isinstance(plan, EdgePlan) and kind == "Plane" else ON_THE_FLY
        if plan.cities > 256 or isinstance(plan, EdgePlan):
            return TABULATED
        return SMALL_NARROW if kind == "NarrowTable" else SMALL_WIDE

    def prepare(self, plans: Sequence[Plan]) -> None:
        program = "edge.cu" if isinstance(plans[0], EdgePlan) else "swarm.cu"
        self.kernels = self.load(program, self.variant(plans))

    def risk(self, plan: Plan) -> str | None:
        safe = WATCHDOG_SWARM_CITIES
        if isinstance(plan, EdgePlan):
            safe = WATCHDOG_MATRIX_CITIES if plan.numbering is None else WATCHDOG_EDGE_CITIES
            safe //= 1 + plan.route.directed
        if not self.gpu.has_watchdog or plan.route.cities <= safe:
            return None
        return (
            f"GPU {self.gpu.number} has a watchdog that stops a launch after about 2 s, which one "
            f"step on over {safe:,} cities can near. {WATCHDOG_CURE}"
        )

    def run_bytes(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            return edge_run_bytes(plan, self.variant([plan])) + 4 * worker_words(plan)
        return self.slab([plan]).bytes + 4 * plan.cities

    def common_bytes(self, plan: Plan) -> int:
        weights = plan.weights
        arrays = [plan.neighbours, plan.wheel, weights.partners]
        arrays += [weights.points] if weights.table is None else []
        entry = 0 if weights.table is None else 4 if self.variant([plan]) == SMALL_NARROW else 8
        own = edge_common_bytes(plan) if isinstance(plan, EdgePlan) else 0
        return (
            own
            + entry * plan.cities**2
            + sum(array.nbytes for array in arrays if array is not None)
        )

    def economise(self) -> bool:
        self.scratch_share /= 4
        return self.scratch_share > 2**-24

    def useful_runs(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            one_wave = regions_per_warp(plan) * self.resident_warps("edge_propose")
            return min(one_wave // (plan.particles * plan.regions), MAX_BATCH_RUNS)
        places = BATCH_PLACES_PER_MULTIPROCESSOR * self.gpu.multiprocessors
        return min(places // (max(plan.particles, WARP) * plan.cities), MAX_BATCH_RUNS)

    def start(self, batch: Batch) -> Search:
        if isinstance(batch.plans[0], EdgePlan):
            words = int(self.free_bytes() * self.scratch_share) // (4 * self.sharers)
            return CudaEdge(self, batch, words)
        return CudaSwarm(self, batch)
