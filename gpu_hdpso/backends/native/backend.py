"""This module runs the kernels on CPU threads, through ctypes."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.backends.binding.edge_job import (
    KernelEdge,
    edge_common_bytes,
    edge_plans,
    edge_run_bytes,
    worker_words,
)
from gpu_hdpso.backends.binding.jobs import (
    MAX_RUN_BYTES,
    WEIGHT_TYPES,
    KernelBackend,
    KernelSearch,
    Variant,
    weight_type,
)
from gpu_hdpso.backends.binding.ruin_job import KernelRuin
from gpu_hdpso.backends.binding.sources import Struct, declarations
from gpu_hdpso.backends.native.build import load_library
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.limits import free_host_bytes, usable_cores
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.strategies import strategy_of

CACHE_LINE = 64
# Enough to keep a thread busy, and little enough that one iteration of it is brief.
BATCH_BYTES_PER_THREAD = 4 << 20
# For a thread, between looks at the clock.
LISTED_POINTS, LISTED_ROWS, LISTED_ENTRIES = 4096, 128, 1 << 19


class NativeBackend(KernelBackend):
    name = "native"
    interleaved_rows = False
    threads: int

    def __init__(self, threads: int | None = None) -> None:
        self.threads = int(threads or usable_cores())
        self.searches = {"swarm": NativeSwarm, "edge": NativeEdge, "ruin": NativeRuin}

    def prepare(self, plans: Sequence[Plan]) -> None:
        name = strategy_of(plans[0].settings).kernels
        mutation = plans[0].settings.mutation
        own = (self.variant(plans), mutation) if mutation else None
        self.library = load_library(f"host/{name}.cpp", own)
        declarations(f"{name}.cu")  # read now, while no clock runs

    def memory(self, plan: Plan) -> Memory:
        return Memory(self.name, self.free_bytes(), *self.search_class(plan).bytes_for(self, plan))

    def free_bytes(self) -> int:
        return min(free_host_bytes(), MAX_RUN_BYTES)

    def useful_runs(self, plan: Plan) -> int:
        # Most of the room for restarts is never touched.
        used = int(self.memory(plan).per_run * max(plan.particles / plan.capacity, 0.25))
        return self.threads * max(1, min(BATCH_BYTES_PER_THREAD // used, 512))

    def filling_runs(self, plan: Plan) -> int:
        return self.threads

    def empty(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        raw: np.ndarray = np.zeros(math.prod(shape) + CACHE_LINE, dtype)
        return np.ndarray(shape, dtype, raw, -self.address(raw) % CACHE_LINE)

    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def overwrite(self, target: np.ndarray, array: np.ndarray) -> None:
        target[...] = array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array.copy()

    def address(self, array: Any) -> int:
        if not array.flags.writeable:
            return array.ctypes.data
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # several times quicker

    def run_operator(self, name: str, job: Struct, particles: int) -> None:
        _call(load_library("operators.cu"), name, job)

    def call(self, name: str, job: Struct, variant: Variant, *arguments: Any) -> int:
        types = (variant.city_bytes, WEIGHT_TYPES.index(variant.weights))
        return _call(self.library, name, job, *types, self.threads, *arguments)


def _call(library: ctypes.CDLL, name: str, job: Struct, *arguments: Any) -> int:
    return getattr(library, name)(ctypes.c_void_p(job.value.ctypes.data), *arguments)


class NativeSwarm(KernelSearch):
    backend: NativeBackend

    @staticmethod
    def variant_for(plans: Sequence[Plan]) -> Variant:
        cities = plans[0].cities
        is_small = plans[0].has_table and cities <= 256
        return Variant(1 if is_small else 2 if cities <= 65536 else 4, weight_type(plans))

    @staticmethod
    def bytes_for(backend: NativeBackend, plan: Plan) -> tuple[int, int]:
        return 0, backend.slab([plan]).bytes

    def __init__(self, backend: NativeBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        self.job = self.swarm_job()
        if not self._advance(0, batch.seconds):
            raise OutOfTime
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        self._advance(steps, self.seconds_left)

    def _advance(self, steps: int, seconds: float) -> int:
        limit = ctypes.c_double(seconds)
        return self.backend.call("swarm_advance", self.job, self.variant, steps, limit)


class NativeEdge(KernelEdge):
    backend: NativeBackend

    @staticmethod
    def variant_for(plans: Sequence[Plan]) -> Variant:
        return Variant(2 if plans[0].cities <= 65536 else 4, weight_type(plans))

    @staticmethod
    def bytes_for(backend: NativeBackend, plan: EdgePlan) -> tuple[int, int]:
        return edge_common_bytes(plan), edge_run_bytes(plan, backend.variant([plan]))

    def __init__(self, backend: NativeBackend, batch: Batch) -> None:
        words = max(map(worker_words, edge_plans(batch)))
        super().__init__(backend, batch, backend.threads * words)

    def begin_planned_rounds(self) -> None:
        self.run_passes(0, 0.0)

    def list_candidates(self, first: int) -> int:
        each = LISTED_POINTS
        if self.plan.has_table:
            each = min(each, max(LISTED_ROWS, LISTED_ENTRIES // self.plan.cities))
        end = min(first + each * self.backend.threads, self.cities_to_list)
        self.backend.call("edge_list_candidates", self.listing_job, self.variant, first, end)
        return end

    def run_passes(self, steps: int, seconds: float) -> None:
        self.backend.call("edge_advance", self.job, self.variant, steps, ctypes.c_double(seconds))


class NativeRuin(KernelRuin):
    backend: NativeBackend

    def begin_planned_rounds(self) -> None:
        self.run_kernels(0, 0.0)

    def run_kernels(self, steps: int, seconds: float) -> None:
        self.backend.call("ruin_advance", self.job, self.variant, steps, ctypes.c_double(seconds))
