"""This module decides which kernels a batch launches, and in what shapes."""

from collections import deque
from collections.abc import Iterator, Sequence
from time import perf_counter

from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.backends.binding.edge_job import (
    KernelEdge,
    edge_common_bytes,
    edge_plans,
    edge_run_bytes,
    proposing_words,
    settling_words,
    worker_words,
)
from gpu_hdpso.backends.binding.jobs import KernelSearch, Variant, weight_type
from gpu_hdpso.backends.binding.ruin_job import KernelRuin
from gpu_hdpso.backends.binding.slab import round_up
from gpu_hdpso.backends.cuda.device import (
    DIRECTED,
    IN_A_PLANE,
    ON_THE_FLY,
    SMALL_NARROW,
    SMALL_WIDE,
    TABULATED,
    CudaDevice,
)
from gpu_hdpso.backends.cuda.launch import BLOCK, WARP
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.edge_plan import REGION_CITIES, EdgePlan
from gpu_hdpso.search.plan import Plan

# In one launch. A few tasks a warp even out their lengths.
LISTED_AT_ONCE, PROPOSED_CITIES_PER_WARP, SETTLED_CITIES_PER_WARP = 1 << 19, 8000, 1 << 14
PASSES_AHEAD = 16  # fewer than all but the smallest swarms need
# For one thread, as projected for a T4. Starting it takes about a quarter of that.
ITERATION_SECONDS_A_CITY = 2e-5
# Bounds the work of one iteration, the shortest launch there can be, on a GPU of any size.
BATCH_PLACES_PER_MULTIPROCESSOR = 1 << 21
# A particle's iteration, or its first tour in edge, is not split between launches. With these
# many cities it is projected to take about half of a watchdog's 2 s on a T4.
WATCHDOG_SWARM_CITIES, WATCHDOG_EDGE_CITIES = 40_000, 300_000
WATCHDOG_MATRIX_CITIES = 2000  # for edge, to which a matrix is one region
WATCHDOG_RUIN_CITIES = 1000  # one lane may walk a whole route for each insertion


def regions_per_warp(plan: EdgePlan) -> int:
    """Gives the regions that a warp takes in one launch, which are fewer with directed costs, since
    those are slow."""
    return max(1, PROPOSED_CITIES_PER_WARP // (plan.region_size * (1 + 3 * plan.route.directed)))


class CudaSwarm(KernelSearch):
    backend: CudaDevice

    @staticmethod
    def variant_for(plans: Sequence[Plan]) -> Variant:
        if not plans[0].has_table:
            return ON_THE_FLY
        if plans[0].cities > 256:
            return TABULATED
        return SMALL_NARROW if weight_type(plans) == "NarrowTable" else SMALL_WIDE

    @staticmethod
    def bytes_for(backend: CudaDevice, plan: Plan) -> tuple[int, int]:
        return 0, backend.slab([plan]).bytes + 4 * plan.cities

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: Plan) -> int:
        places = BATCH_PLACES_PER_MULTIPROCESSOR * backend.gpu.multiprocessors
        return places // (max(plan.particles, WARP) * plan.cities)

    @staticmethod
    def watchdog_cities(plan: Plan) -> int:
        return WATCHDOG_SWARM_CITIES

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        self.first_seconds = ITERATION_SECONDS_A_CITY * batch.plans[0].cities
        if self.first_seconds / 4 > batch.seconds:
            raise OutOfTime
        super().__init__(backend, batch)
        self.job = self.swarm_job()
        self.blocks = -(-len(batch) * self.plan.particles // BLOCK)
        backend.launch("swarm_start", self.blocks, BLOCK, self.job)
        backend.launch("swarm_choose", len(batch), WARP, self.job, 0)
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        backend, runs = self.backend, len(self.seeds)
        fused, shared = backend.kernels["swarm_fused"], backend.slab(self.batch.plans).bytes
        if shared <= fused.max_shared:
            threads = min(round_up(self.plan.particles, WARP), fused.max_threads // WARP * WARP)
            backend.launch("swarm_fused", runs, threads, self.job, steps, shared=shared)
            return
        for _ in range(steps):
            backend.launch("swarm_move", self.blocks, BLOCK, self.job, steps)
            backend.launch("swarm_choose", runs, WARP, self.job, steps)


class CudaEdge(KernelEdge):
    """This runs edge in short launches, each of at most the resident warps with a few tasks
    each."""

    backend: CudaDevice

    @staticmethod
    def variant_for(plans: Sequence[Plan]) -> Variant:
        if plans[0].has_table:
            return DIRECTED if plans[0].weights.split else TABULATED
        return IN_A_PLANE if weight_type(plans) == "Plane" else ON_THE_FLY

    @staticmethod
    def bytes_for(backend: CudaDevice, plan: EdgePlan) -> tuple[int, int]:
        per_run = edge_run_bytes(plan, backend.variant([plan])) + 4 * worker_words(plan)
        return edge_common_bytes(plan), per_run

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: EdgePlan) -> int:
        one_wave = regions_per_warp(plan) * backend.resident_warps("edge_propose")
        return one_wave // (plan.particles * plan.regions)

    @staticmethod
    def watchdog_cities(plan: EdgePlan) -> int:
        safe = WATCHDOG_MATRIX_CITIES if plan.numbering is None else WATCHDOG_EDGE_CITIES
        return safe // (1 + plan.route.directed)

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        scratch = int(backend.free_bytes() * backend.scratch_share) // (4 * backend.sharers)
        plans = edge_plans(batch)
        particles = len(batch) * max(plan.capacity for plan in plans)
        self.regions = max(plan.regions for plan in plans)
        self.workers, needed = {}, 0
        for name, tasks, words in (
            ("edge_propose", particles * self.regions, max(map(proposing_words, plans))),
            ("edge_settle", particles, max(map(settling_words, plans))),
        ):
            self.workers[name] = max(1, min(tasks, backend.resident_warps(name), scratch // words))
            needed = max(needed, self.workers[name] * words)
        super().__init__(backend, batch, needed)
        self.waves: deque[tuple[str, int, int]] = deque()  # what is left of the pass

    def begin_planned_rounds(self) -> None:
        self.backend.launch("edge_begin", len(self.seeds), WARP, self.job)

    def list_candidates(self, first: int) -> int:
        end = min(first + LISTED_AT_ONCE, self.cities_to_list)
        self.backend.launch(
            "edge_list_candidates", -(-(end - first) // WARP), WARP, self.listing_job, first, end
        )
        self.read_status()  # waits for the GPU
        return end

    def run_passes(self, steps: int, seconds: float) -> None:
        """When the time is up it returns, between waves if need be, and a later call carries on."""
        deadline = perf_counter() + seconds
        while True:
            if not self.waves:
                one_pass = list(self._waves())
                self.waves.extend(one_pass)
                if self.meanwhile and len(one_pass) == 2 and self.plan.cities <= REGION_CITIES:
                    self._overlap(one_pass, steps)
            self._launch_wave(steps)
            self.read_status()  # waits for the GPU
            resting = self.finished() | (self.status[:, TRACED] >= steps)
            if resting.all() or perf_counter() > deadline:
                return

    def _overlap(self, one_pass: list[tuple[str, int, int]], steps: int) -> None:
        """Queues passes without looking at their outcome, so that the GPU has work while the host
        does its own. A pass leaves a finished run as it is."""
        assert self.meanwhile
        for _ in range(PASSES_AHEAD):
            while self.waves:
                self._launch_wave(steps)
            self.waves.extend(one_pass)
        work, self.meanwhile = self.meanwhile, None
        work()

    def _launch_wave(self, steps: int) -> None:
        backend, runs = self.backend, len(self.seeds)
        name, first, end = self.waves.popleft()
        if name == "edge_propose" and not first:
            backend.launch("edge_open", runs, WARP, self.job, steps)
        backend.launch(name, min(self.workers[name], end - first), WARP, self.job, first, end)
        if not self.waves:
            backend.launch("edge_conclude", runs, WARP, self.job)

    def _waves(self) -> Iterator[tuple[str, int, int]]:
        sizes = self.swarm_records()["size"]
        particles = len(self.seeds) * int(sizes[~self.finished()].max(initial=1))
        for name, tasks, each in (
            ("edge_propose", particles * self.regions, regions_per_warp(self.plan)),
            ("edge_settle", particles, max(1, SETTLED_CITIES_PER_WARP // self.plan.cities)),
        ):
            wave = each * self.workers[name]
            yield from ((name, first, min(first + wave, tasks)) for first in range(0, tasks, wave))


class CudaRuin(KernelRuin):
    backend: CudaDevice

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: Plan) -> int:
        return 2 * backend.resident_warps("ruin_move") // plan.particles

    @staticmethod
    def watchdog_cities(plan: Plan) -> int:
        return WATCHDOG_RUIN_CITIES

    def begin_planned_rounds(self) -> None:
        self.backend.launch("ruin_begin", len(self.seeds), WARP, self.job)

    def run_kernels(self, steps: int, seconds: float) -> None:
        backend, runs, deadline = self.backend, len(self.seeds), perf_counter() + seconds
        for _ in range(steps):
            backend.launch("ruin_move", runs * self.plan.particles, WARP, self.job, steps)
            backend.launch("ruin_conclude", runs, WARP, self.job, steps)
            self.read_status()  # waits for the GPU
            if self.finished().all() or perf_counter() > deadline:
                return
