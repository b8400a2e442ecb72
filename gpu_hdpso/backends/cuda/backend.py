"""The kernels on a GPU. Only CuPy calls that launch none of CuPy's own kernels are used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.backends.base import Search
from gpu_hdpso.backends.cuda.installation import import_cupy
from gpu_hdpso.backends.cuda.launch import WARP, Kernel, compile_kernels
from gpu_hdpso.backends.cuda.probe import WATCHDOG_CURE, advice, find_gpu
from gpu_hdpso.backends.cuda.searches import BLOCK, CudaEdge, CudaSwarm
from gpu_hdpso.backends.edge_job import edge_run_bytes, scratch_words
from gpu_hdpso.backends.jobs import MAX_RUN_BYTES, KernelBackend, Variant
from gpu_hdpso.backends.sources import Struct
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan

# Bounds the work of one iteration, the shortest launch there can be, on a GPU of any size.
BATCH_PLACES_PER_MULTIPROCESSOR = 1 << 21
MAX_BATCH_RUNS = 4096  # bounds the host's memory for traces
# A particle's iteration, or its first tour in edge, is not split between launches. With these
# many cities it is projected to take about half of a watchdog's 2 s on a T4.
WATCHDOG_SWARM_CITIES, WATCHDOG_EDGE_CITIES = 40_000, 120_000

# Few, because each is compiled on a user's first need of it, and by the tests for every GPU.
SMALL_NARROW, SMALL_WIDE = Variant(1, "NarrowTable"), Variant(1, "WideTable")
TABULATED, ON_THE_FLY = Variant(2, "WideTable"), Variant(4, "Formula")
VARIANTS: dict[str, tuple[Variant | None, ...]] = {
    "swarm.cu": (SMALL_NARROW, SMALL_WIDE, TABULATED, ON_THE_FLY),
    "edge.cu": (TABULATED, ON_THE_FLY),
    "operators.cu": (None,),
}

_compiled: dict[tuple, dict[str, Kernel]] = {}


class CudaBackend(KernelBackend):
    name = "cuda"
    interleaved_rows = True
    step_seconds = 0.25
    most_edge_workers = 1

    def __init__(self, device: int = 0) -> None:
        began = perf_counter()
        self.cupy = import_cupy()
        self.gpu = find_gpu(self.cupy, int(device))
        self.free_bytes()  # makes the context
        self.untimed_seconds = perf_counter() - began

    @contextmanager
    def on_device(self) -> Iterator[None]:
        """Makes our GPU current. Selecting a GPU opens it, so the earlier one is selected again
        only if this thread had opened it."""
        runtime, driver = self.cupy.cuda.runtime, self.cupy.cuda.driver
        earlier = None
        try:
            earlier = runtime.getDevice() if driver.ctxGetCurrent() else None
            runtime.setDevice(self.gpu.number)
            yield
        except (runtime.CUDARuntimeError, driver.CUDADriverError) as error:
            raise BackendUnavailable(
                f"GPU {self.gpu.number} failed ({error}). {advice(error.status)}"
            ) from None
        finally:
            if earlier not in (None, self.gpu.number):
                runtime.setDevice(earlier)

    def load(self, program: str, variant: Variant | None = None) -> dict[str, Kernel]:
        assert variant in VARIANTS[program]
        key = (self.gpu, program, variant)
        if key not in _compiled:
            with self.on_device():
                began = perf_counter()
                _compiled[key] = compile_kernels(self.cupy, self.gpu, program, variant)
            self.untimed_seconds += perf_counter() - began
        return _compiled[key]

    def variant(self, plan: Plan) -> Variant:
        table = plan.weights.table
        if table is None:
            return ON_THE_FLY
        if plan.cities > 256 or isinstance(plan, EdgePlan):
            return TABULATED
        return SMALL_NARROW if table.dtype == np.int32 else SMALL_WIDE

    def prepare(self, plan: Plan) -> None:
        program = "edge.cu" if isinstance(plan, EdgePlan) else "swarm.cu"
        self.kernels = self.load(program, self.variant(plan))
        if isinstance(plan, EdgePlan):
            self.most_edge_workers = self.resident_warps("edge_work")

    def resident_warps(self, name: str) -> int:
        """How many blocks of one warp the GPU runs at once, which the kernel's registers bound."""
        occupancy = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        with self.on_device():
            return occupancy(self.kernels[name].raw.kernel.ptr, WARP, 0) * self.gpu.multiprocessors

    def risk(self, plan: Plan) -> str | None:
        safe = WATCHDOG_EDGE_CITIES if isinstance(plan, EdgePlan) else WATCHDOG_SWARM_CITIES
        if not self.gpu.has_watchdog or plan.cities <= safe:
            return None
        return (
            f"GPU {self.gpu.number} has a watchdog that stops a launch after about 2 s, which one "
            f"step on over {safe:,} cities can near. {WATCHDOG_CURE}"
        )

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: Any, shared: int = 0
    ) -> None:
        with self.on_device():
            self.kernels[name](blocks, threads, *arguments, shared=shared)

    def run_bytes(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            return edge_run_bytes(plan, self.variant(plan)) + 4 * scratch_words(plan)
        return self.slab(plan).bytes + 4 * plan.cities

    def common_bytes(self, plan: Plan) -> int:
        weights = plan.weights
        arrays = [plan.neighbours, plan.wheel, weights.partners]
        arrays += [plan.neighbour_weights] if isinstance(plan, EdgePlan) else []
        arrays += [weights.points] if weights.table is None else []
        entry = {"NarrowTable": 4, "WideTable": 8}.get(self.variant(plan).weights, 0)
        return entry * plan.cities**2 + sum(array.nbytes for array in arrays if array is not None)

    def edge_workers(self, plan: EdgePlan) -> int:
        """Their scratch takes a share of the memory that `batch_size` leaves spare."""
        fitting = self.free_bytes() // (8 * self.sharers) // (4 * scratch_words(plan))
        return max(1, min(fitting, self.most_edge_workers))

    def economise(self) -> bool:
        before, self.most_edge_workers = self.most_edge_workers, self.most_edge_workers // 2
        return before > 1

    def free_bytes(self) -> int:
        with self.on_device():
            pool = self.cupy.get_default_memory_pool()
            free = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            allowed = pool.get_limit() - pool.used_bytes() if pool.get_limit() else free
            return max(0, min(free, allowed, MAX_RUN_BYTES))

    def useful_runs(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            return 8 * self.edge_workers(plan) // plan.particles
        places = BATCH_PLACES_PER_MULTIPROCESSOR * self.gpu.multiprocessors
        return min(places // (max(plan.particles, WARP) * plan.cities), MAX_BATCH_RUNS)

    def start(self, plan: Plan, seeds: np.ndarray) -> Search:
        if isinstance(plan, EdgePlan):
            return CudaEdge(self, plan, seeds)
        return CudaSwarm(self, plan, seeds)

    def empty(self, shape: tuple[int, ...], dtype: type) -> Any:
        with self.on_device():
            return self.cupy.empty(shape, dtype)

    def upload(self, array: np.ndarray) -> Any:
        target = self.empty(array.shape, array.dtype.type)
        self.overwrite(target, array)
        return target

    def overwrite(self, target: Any, array: np.ndarray) -> None:
        with self.on_device():
            target.set(array)

    def download(self, array: Any) -> np.ndarray:
        with self.on_device():
            return array.get()

    def address(self, array: Any) -> int:
        if not isinstance(array, self.cupy.ndarray) or array.device.id != self.gpu.number:
            raise TypeError(f"a kernel's array must be on GPU {self.gpu.number}")
        return array.data.ptr

    def run_operator(self, name: str, job: Struct, particles: int) -> None:
        kernel = self.load("operators.cu")[name]
        with self.on_device():
            kernel(-(-particles // BLOCK), BLOCK, job)
