"""The cuda backend with an RTX 4090's limits, host memory and sampled kernels in
place of CuPy."""

from __future__ import annotations

import weakref
from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from kernel_resources import compile_for, resident_blocks
from simulated_device.ptx.kernel import Arrays, PtxKernel
from simulated_device.ptx.syntax import parse

from gpu_hdpso.backends.base import Search
from gpu_hdpso.backends.binding.sources import Struct, declarations
from gpu_hdpso.backends.binding.variants import Variant, variant_source
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.launch import WARP, Kernel
from gpu_hdpso.backends.cuda.probe import Gpu
from gpu_hdpso.batching.batch import Batch
from projection.cards import RTX_4090, TRANSFER_BYTES_A_SECOND, TRANSFER_SECONDS
from projection.sampling import SampledKernel, Sampling, Stratum

ALIGNMENT = 512
FREE_BYTES = 8 << 30


def _edge_stages(job: Struct) -> Hashable:
    """Edge's launches are alike for as long as its particles are at the same stages."""
    if job.name != "EdgeBatch":
        return None
    records = job.fields["records"].view(declarations("edge.cu").dtype("ParticleRecord"))
    swarms = job.fields["swarms"].view(declarations("edge.cu").dtype("SwarmRecord"))
    stages = frozenset(records["stage"].flat)
    return stages, int(swarms["started"].max()), frozenset(swarms["combines"].flat)


def _pauses(argument: Any) -> Hashable:
    """Say which of its slicings have paused workers, since a launch then does other work."""
    if not isinstance(argument, Struct):
        return None
    slicings = [argument.fields] if argument.name == "Slicing" else argument.fields.values()
    return tuple(bool(slicing["paused"].any()) for slicing in slicings)


class ProjectedBackend(CudaBackend):
    step_seconds = 1e9  # so that the launches do not depend on the engine's speed

    def __init__(self, sampling: Sampling) -> None:
        card = RTX_4090
        self.gpu = Gpu(
            0, card.architecture, card.multiprocessors, 1024, 2**31 - 1, 48 << 10, 99 << 10, False
        )
        self.sampling = sampling
        self.arrays = Arrays(checks_races=False)
        self.sampled: list[SampledKernel] = []
        self.transfer_seconds = 0.0
        self.largest_batch = 0
        self.queued: list[tuple[Stratum, int]] = []  # the launches since the host last waited

    def start(self, batch: Batch) -> Search:
        self.largest_batch = max(self.largest_batch, len(batch))
        return super().start(batch)

    def release_memory(self) -> None:
        pass

    def on_device(self) -> AbstractContextManager[None]:
        return nullcontext()

    def load(
        self, program: str, variant: Variant | None = None, own: None = None
    ) -> dict[str, Kernel]:
        compiled = compile_for(self.gpu.architecture, program, variant)
        kernels = {}
        functions = parse(compiled.ptx)
        source = variant_source(program, variant)
        for name, parameters in declarations(program).kernels.items():
            code = PtxKernel(functions, name)
            usage = compiled.usage[name]
            self.sampled.append(SampledKernel(code, source, usage, self.arrays, self.sampling))
            kernels[name] = Kernel(self.sampled[-1], name, parameters, self.gpu)
        return kernels

    def launch(
        self, name: str, blocks: int, threads: int, job: Any, *more: Any, shared: int = 0
    ) -> None:
        kernel = self.kernels[name].raw
        kernel.phase = (_edge_stages(job), *map(_pauses, more))
        stratum = kernel.strata[kernel.phase]
        self.queued.append((stratum, stratum.launches))
        super().launch(name, blocks, threads, job, *more, shared=shared)

    def resident_blocks(self, name: str, threads: int = WARP, shared: int = 0) -> int:
        kernel = self.kernels[name].raw
        shared += kernel.shared_size_bytes
        each = resident_blocks(self.gpu.architecture, kernel.registers, threads, shared)
        return each * self.gpu.multiprocessors

    def free_bytes(self) -> int:
        return FREE_BYTES

    def zeros(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        return self.empty(shape, dtype)

    def empty(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        raw = np.zeros(size + ALIGNMENT, np.uint8)
        skip = -raw.ctypes.data % ALIGNMENT
        self.arrays.add(raw.ctypes.data + skip, size)
        weakref.finalize(raw, self.arrays.remove, raw.ctypes.data + skip)
        return raw[skip : skip + size].view(dtype).reshape(shape)

    def overwrite(self, target: np.ndarray, array: np.ndarray) -> None:
        target[...] = self.download(array)

    def download(self, array: np.ndarray) -> np.ndarray:
        self.queued = []
        moved = array.nbytes * self.sampling.copies
        self.transfer_seconds += TRANSFER_SECONDS + moved / TRANSFER_BYTES_A_SECOND
        return array.copy()

    def address(self, array: Any) -> int:
        return array.ctypes.data
