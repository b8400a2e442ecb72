"""The kernels on a GPU. Only CuPy calls that launch none of CuPy's own kernels are used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.backends.base import Search
from gpu_hdpso.backends.cuda.launch import WARP, Kernel, compile_kernels
from gpu_hdpso.backends.cuda.probe import find_gpu, import_cupy
from gpu_hdpso.backends.cuda.searches import BLOCK, CudaEdge, CudaSwarm
from gpu_hdpso.backends.edge_job import edge_run_bytes, scratch_words
from gpu_hdpso.backends.jobs import MAX_RUN_BYTES, KernelBackend, Variant
from gpu_hdpso.backends.sources import Struct
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan

# Bounds the work of one iteration, the shortest launch there can be, on a GPU of any size.
BATCH_PLACES_PER_MULTIPROCESSOR = 1 << 21
EDGE_WARPS_PER_MULTIPROCESSOR = 16
MAX_BATCH_RUNS = 4096  # bounds the host's memory for traces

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

    def __init__(self, device: int = 0) -> None:
        self.cupy = import_cupy()
        self.gpu = find_gpu(self.cupy, int(device))
        self.most_edge_workers = EDGE_WARPS_PER_MULTIPROCESSOR * self.gpu.multiprocessors

    @contextmanager
    def on_device(self) -> Iterator[None]:
        """Makes our GPU current, and gives the caller's back afterwards."""
        cuda = self.cupy.cuda
        try:
            with cuda.Device(self.gpu.number):
                yield
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise BackendUnavailable(
                f"GPU {self.gpu.number} failed ({error}). Check nvidia-smi and run "
                "`python -m gpu_hdpso doctor`; --backend native gives the same tours."
            ) from None

    def load(self, program: str, variant: Variant | None = None) -> dict[str, Kernel]:
        assert variant in VARIANTS[program]
        key = (self.gpu, program, variant)
        if key not in _compiled:
            with self.on_device():
                self.cupy.cuda.runtime.memGetInfo()  # makes the context, which is not compiling
                began = perf_counter()
                _compiled[key] = compile_kernels(self.cupy, self.gpu, program, variant)
            self.compile_seconds += perf_counter() - began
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

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: Any, shared: int = 0
    ) -> None:
        with self.on_device():
            self.kernels[name](blocks, threads, *arguments, shared=shared)

    def run_bytes(self, plan: Plan) -> int:
        if isinstance(plan, EdgePlan):
            return edge_run_bytes(plan, self.variant(plan)) + 4 * scratch_words(plan)
        return self.slab(plan).bytes + 4 * plan.cities

    def edge_workers(self, plan: EdgePlan) -> int:
        """Their scratch takes a share of the memory that `batch_size` leaves spare."""
        fitting = self.free_bytes() // 8 // (4 * scratch_words(plan))
        return max(1, min(fitting, self.most_edge_workers))

    def economise(self) -> bool:
        before, self.most_edge_workers = self.most_edge_workers, self.most_edge_workers // 2
        return before > 1

    def free_bytes(self) -> int:
        with self.on_device():
            pooled = self.cupy.get_default_memory_pool().free_bytes()
            return min(self.cupy.cuda.runtime.memGetInfo()[0] + pooled, MAX_RUN_BYTES)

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
