"""Edge on a GPU: which kernels it launches, and in what shapes."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.backends.binding.jobs import weight_type
from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.cuda.search import CudaSearch, Occupancy
from gpu_hdpso.backends.cuda.slicing import new_slicing
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.edge.job import (
    KernelEdge,
    edge_common_bytes,
    edge_plans,
    edge_run_bytes,
)
from gpu_hdpso.methods.edge.plan import REGION_CITIES, EdgePlan
from gpu_hdpso.methods.edge.scratch import proposing_words, settling_words, worker_words
from gpu_hdpso.search.plan import Plan

TABULATED = Variant(2, "WideTable")
IN_A_PLANE = Variant(4, "Plane")
ON_THE_FLY = Variant(4, "Formula")
DIRECTED = Variant(2, "Arcs")
# The most that one launch lists: cities, and entries of their tables.
LISTED_CITIES = 1 << 19
LISTED_ENTRIES = 1 << 27
PROPOSED_CITIES_PER_WARP = 8000  # in a full batch. A few tasks a warp even out their lengths.
# The kernels that may pause, in their order, and their fields of PassSlicing.
PROPOSERS = {"edge_polish": "polishing", "edge_kick": "kicking", "edge_follow": "following"}
PAUSING = PROPOSERS | {"edge_settle": "settling"}
PASSES_AHEAD = 16  # fewer than all but the smallest swarms need


class CudaEdge(KernelEdge, CudaSearch):
    """Edge on at most as many warps as are resident, each of which takes tasks in turn."""

    backend: CudaDevice
    variants = (TABULATED, IN_A_PLANE, ON_THE_FLY, DIRECTED)

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        if plans[0].has_table:
            return DIRECTED if plans[0].weights.split else TABULATED
        return IN_A_PLANE if weight_type(plans) == "Plane" else ON_THE_FLY

    @classmethod
    def bytes_for(cls, plan: EdgePlan) -> tuple[int, int]:
        per_run = edge_run_bytes(plan, cls.variant_for([plan])) + 4 * worker_words(plan)
        return edge_common_bytes(plan), per_run

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: EdgePlan) -> int:
        slowness = 4 if plan.form.directed else 1
        regions_per_warp = max(1, PROPOSED_CITIES_PER_WARP // (plan.region_size * slowness))
        regions = regions_per_warp * backend.resident_blocks("edge_follow")
        return regions // (plan.particles * plan.regions)

    @classmethod
    def occupancy(cls, backend: CudaDevice, plan: EdgePlan) -> Occupancy:
        return Occupancy(plan.particles * plan.regions, backend.resident_blocks("edge_follow"))

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        room = int(backend.free_bytes() * backend.scratch_share) // (4 * backend.sharers)
        plans = edge_plans(batch)
        particles = len(batch) * max(plan.capacity for plan in plans)
        self.regions = max(plan.regions for plan in plans)
        self.slicings: dict[str, Struct] = {}
        scratch = 0
        for name in PAUSING:
            words = max(map(proposing_words if name in PROPOSERS else settling_words, plans))
            tasks = self._tasks(name, particles)
            workers = max(1, min(tasks, backend.resident_blocks(name), room // words))
            self.slicings[name] = new_slicing(backend, "edge.cu", workers, workers)
            scratch = max(scratch, workers * words)
        fields = {field: self.slicings[name].fields for name, field in PAUSING.items()}
        self.pass_slicing = backend.pack("edge.cu", "PassSlicing", **fields)
        super().__init__(backend, batch, scratch)

    def begin_rounds(self, sizes: np.ndarray) -> None:
        self.particles = len(self.seeds) * int(sizes.max())
        super().begin_rounds(sizes)

    def begin_planned_rounds(self) -> None:
        self.backend.launch("edge_begin", len(self.seeds), WARP, self.job)

    def list_candidates(self, first: int) -> int:
        count = LISTED_CITIES
        if self.plan.has_table:
            count = min(count, LISTED_ENTRIES // self.plan.cities)
        end = min(first + count, self.cities_to_list)
        blocks = -(-(end - first) // WARP)
        self.backend.launch("edge_list_candidates", blocks, WARP, self.listing_job, first, end)
        self.read_status()  # waits for the GPU
        return end

    def run_passes(self, steps: int, seconds: float) -> None:
        if self.meanwhile and self.plan.cities <= REGION_CITIES:
            for _ in range(PASSES_AHEAD):  # so that the GPU has work while the host does its own
                self.launch_turn(steps)
            work = self.meanwhile
            self.meanwhile = None
            work()
        self.take_turns(steps, seconds)

    def launch_turn(self, steps: int) -> None:
        backend = self.backend
        runs = len(self.seeds)
        backend.launch("edge_open", runs, WARP, self.job, self.pass_slicing, steps)
        for name in PAUSING:
            tasks = self._tasks(name, self.particles)
            workers = min(self.slicings[name].fields["workers"], tasks)
            backend.launch(name, workers, WARP, self.job, self.pass_slicing, tasks)
        backend.launch("edge_conclude", runs, WARP, self.job, self.pass_slicing)

    def _tasks(self, kernel: str, particles: int) -> int:
        return particles * self.regions if kernel in PROPOSERS else particles
