"""Run the kernels on CPU threads, through ctypes."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.backends.binding.jobs import (
    MAX_RUN_BYTES,
    WEIGHT_TYPES,
    KernelBackend,
)
from gpu_hdpso.backends.binding.sources import Struct, declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.native.build import load_library
from gpu_hdpso.batching.sizing import Memory
from gpu_hdpso.limits import usable_cores
from gpu_hdpso.search.plan import Plan

CACHE_LINE = 64
# Enough to keep a thread busy, and little enough that one iteration of it is brief.
BATCH_BYTES_PER_THREAD = 4 << 20


class NativeBackend(KernelBackend):
    name = "native"
    threads: int

    def __init__(self, threads: int | None = None) -> None:
        self.threads = int(threads or usable_cores())

    def prepare(self, plans: Sequence[Plan]) -> None:
        search = self.search_class(plans[0])
        code = search.own_code(plans[0])
        own = (search.variant_for(plans), code) if code else None
        self.library = load_library(f"host/{search.program}.cpp", own)
        declarations(f"{search.program}.cu")  # read now, while no clock runs

    def memory(self, plan: Plan) -> Memory:
        per_instance, per_run = self.search_class(plan).bytes_for(plan)
        return Memory(self.name, self.free_bytes(), per_instance, per_run, MAX_RUN_BYTES)

    def useful_runs(self, plan: Plan) -> int:
        # Most of the room for restarts is never touched.
        _, per_run = self.search_class(plan).bytes_for(plan)
        used = int(per_run * max(plan.particles / plan.capacity, 0.25))
        return self.threads * max(1, min(BATCH_BYTES_PER_THREAD // used, 512))

    def filling_runs(self, plan: Plan) -> int:
        return self.threads

    def empty(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        raw: np.ndarray = np.zeros(math.prod(shape) + CACHE_LINE, dtype)
        return np.ndarray(shape, dtype, raw, -self.address(raw) % CACHE_LINE)

    zeros = empty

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

    def run_threads(self, program: str, name: str, job: Struct, threads: int) -> None:
        _call(load_library(program), name, job)

    def call(self, name: str, job: Struct, variant: Variant, *arguments: Any) -> int:
        types = (variant.city_bytes, WEIGHT_TYPES.index(variant.weights))
        return _call(self.library, name, job, *types, self.threads, *arguments)


def _call(library: ctypes.CDLL, name: str, job: Struct, *arguments: Any) -> int:
    return getattr(library, name)(ctypes.c_void_p(job.value.ctypes.data), *arguments)
