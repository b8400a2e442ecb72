"""Manage one GPU's memory and launches. No CuPy call here runs one of CuPy's own kernels."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.binding.variants import OwnCode, Variant
from gpu_hdpso.backends.cuda.installation import import_cupy
from gpu_hdpso.backends.cuda.launch import BLOCK, WARP, Kernel, compile_kernels
from gpu_hdpso.backends.cuda.probe import OUT_OF_MEMORY, advice, find_gpu
from gpu_hdpso.errors import BackendUnavailable

_compiled: dict[tuple, dict[str, Kernel]] = {}


def launch_counts() -> Counter[tuple[str, Variant | None]]:
    """Count this process's launches, by kernel and variant."""
    counts: Counter[tuple[str, Variant | None]] = Counter()
    for (_, _, variant, _), kernels in _compiled.items():
        for name, kernel in kernels.items():
            counts[name, variant] += kernel.launches
    return counts


class CudaDevice(KernelBackend):
    name = "cuda"
    is_asynchronous = True
    kernels: Mapping[str, Kernel] = {}  # of the program that the plan needs
    scratch_share = 1 / 8  # of the free memory, for a search's scratch space
    launch_steps = 1 << 19  # a worker's budget: about a fifth of a second on a T4, by the model

    def __init__(self, device: int = 0) -> None:
        self.cupy = import_cupy()
        self.gpu = find_gpu(self.cupy, int(device))
        # A pool of our own can be emptied without touching the user's.
        self.pool = self.cupy.cuda.MemoryPool()
        try:
            self.free_bytes()  # makes the context
        except MemoryError:
            raise BackendUnavailable(
                f"GPU {device} has no memory left. Check nvidia-smi."
            ) from None

    @contextmanager
    def on_device(self) -> Iterator[None]:
        """Make our GPU current. Selecting a GPU opens it, so the earlier one is selected again only
        if this thread had opened it."""
        runtime = self.cupy.cuda.runtime
        driver = self.cupy.cuda.driver
        earlier = None
        try:
            earlier = runtime.getDevice() if driver.ctxGetCurrent() else None
            runtime.setDevice(self.gpu.number)
            yield
        except (runtime.CUDARuntimeError, driver.CUDADriverError) as error:
            if error.status == OUT_OF_MEMORY:  # as when a launch has no room for its stack frames
                raise MemoryError(str(error)) from None
            raise BackendUnavailable(
                f"GPU {self.gpu.number} failed ({error}). {advice(error.status)}"
            ) from None
        finally:
            if earlier not in (None, self.gpu.number):
                runtime.setDevice(earlier)

    def load(
        self, program: str, variant: Variant | None = None, own: OwnCode | None = None
    ) -> dict[str, Kernel]:
        key = (self.gpu, program, variant, own)
        if key not in _compiled:
            with self.on_device():
                _compiled[key] = compile_kernels(self.cupy, self.gpu, program, variant, own)
        return _compiled[key]

    def resident_blocks(self, name: str, threads: int = WARP, shared: int = 0) -> int:
        """Count the blocks that the GPU runs at once, which registers and shared memory bound."""
        occupancy = self.cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        kernel = self.kernels[name]
        with self.on_device():
            kernel.grant_shared(shared)
            return occupancy(kernel.raw.kernel.ptr, threads, shared) * self.gpu.multiprocessors

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: Any, shared: int = 0
    ) -> None:
        with self.on_device():
            self.kernels[name](blocks, threads, *arguments, shared=shared)

    def wait(self) -> None:
        """Wait for the work that is queued on the current stream."""
        with self.on_device():
            self.cupy.cuda.get_current_stream().synchronize()

    def free_bytes(self) -> int:
        with self.on_device():
            free = self.cupy.cuda.runtime.memGetInfo()[0] + self.pool.free_bytes()
            free -= self.stack_bytes()
            users = self.cupy.get_default_memory_pool()  # whose limit is meant for us too
            free += users.free_bytes()  # which `empty` takes back if it is needed
            if limit := users.get_limit():
                free = min(free, limit - users.used_bytes() - self.pool.used_bytes())
            return max(0, free)

    def stack_bytes(self) -> int:
        """The driver reserves the largest frame for every thread that can be resident."""
        frames = (kernel.frame_bytes for kernel in self.kernels.values())
        return max(frames, default=0) * self.gpu.resident_threads

    def release_memory(self) -> None:
        with suppress(BackendUnavailable), self.on_device():  # a failed GPU has been reported
            self.pool.free_all_blocks()

    def empty(self, shape: tuple[int, ...], dtype: type) -> Any:
        with self.on_device(), self.cupy.cuda.using_allocator(self.pool.malloc):
            try:
                return self.cupy.empty(shape, dtype)
            except MemoryError:
                self.cupy.get_default_memory_pool().free_all_blocks()  # only what no array uses
                return self.cupy.empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: type) -> Any:
        array = self.empty(shape, dtype)
        with self.on_device():
            array.data.memset_async(0, array.nbytes)
        return array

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

    def run_threads(self, program: str, name: str, job: Struct, threads: int) -> None:
        kernel = self.load(program)[name]
        with self.on_device():
            kernel(-(-threads // BLOCK), BLOCK, job)
