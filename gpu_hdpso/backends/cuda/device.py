"""One GPU's memory and launches. No CuPy call here runs one of CuPy's own kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_hdpso.backends.binding.jobs import MAX_RUN_BYTES, KernelBackend, Variant
from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.cuda.installation import import_cupy
from gpu_hdpso.backends.cuda.launch import BLOCK, WARP, Kernel, compile_kernels
from gpu_hdpso.backends.cuda.probe import advice, find_gpu
from gpu_hdpso.errors import BackendUnavailable

# Few, because each is compiled on a user's first need of it, and by the tests for every GPU.
SMALL_NARROW, SMALL_WIDE = Variant(1, "NarrowTable"), Variant(1, "WideTable")
TABULATED, ON_THE_FLY = Variant(2, "WideTable"), Variant(4, "Formula")
IN_A_PLANE, DIRECTED = Variant(4, "Plane"), Variant(2, "Arcs")
VARIANTS: dict[str, tuple[Variant | None, ...]] = {
    "swarm.cu": (SMALL_NARROW, SMALL_WIDE, TABULATED, ON_THE_FLY),
    "edge.cu": (TABULATED, IN_A_PLANE, ON_THE_FLY, DIRECTED),
    "operators.cu": (None,),
}

_compiled: dict[tuple, dict[str, Kernel]] = {}


class CudaDevice(KernelBackend):
    name = "cuda"
    interleaved_rows = True
    kernels: dict[str, Kernel]  # of the program that the plan needs
    scratch_share = 1 / 8  # of the free memory, for the scratch space of edge's workers

    def __init__(self, device: int = 0) -> None:
        self.cupy = import_cupy()
        self.gpu = find_gpu(self.cupy, int(device))
        self.free_bytes()  # makes the context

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
                _compiled[key] = compile_kernels(self.cupy, self.gpu, program, variant)
        return _compiled[key]

    def resident_warps(self, name: str) -> int:
        """How many blocks of one warp the GPU runs at once, which the kernel's registers bound."""
        occupancy = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        with self.on_device():
            return occupancy(self.kernels[name].raw.kernel.ptr, WARP, 0) * self.gpu.multiprocessors

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: Any, shared: int = 0
    ) -> None:
        with self.on_device():
            self.kernels[name](blocks, threads, *arguments, shared=shared)

    def free_bytes(self) -> int:
        with self.on_device():
            pool = self.cupy.get_default_memory_pool()
            free = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            allowed = pool.get_limit() - pool.used_bytes() if pool.get_limit() else free
            return max(0, min(free, allowed, MAX_RUN_BYTES))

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
