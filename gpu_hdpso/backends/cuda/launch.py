"""Compile a program for a GPU, and launch its kernels through one checked wrapper."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpu_hdpso.backends.binding.programs import announce_compiling
from gpu_hdpso.backends.binding.sources import SCALARS, Struct, declarations, scalar
from gpu_hdpso.backends.binding.variants import OwnCode, Variant, blame_own_code, variant_source
from gpu_hdpso.backends.cuda.probe import Gpu
from gpu_hdpso.errors import BackendUnavailable

WARP = 32
BLOCK = 128  # threads, in kernels that have one for each particle
# Fused multiply-adds would change rounded distances.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")


class Kernel:
    def __init__(self, raw: Any, name: str, parameters: list[str], gpu: Gpu) -> None:
        self.raw = raw
        self.name = name
        self.parameters = parameters
        self.gpu = gpu
        self.launches = 0
        # The driver's figure allows for the registers that this kernel uses.
        self.max_threads = min(raw.max_threads_per_block, gpu.threads_per_block)
        static = raw.shared_size_bytes
        self.frame_bytes = raw.local_size_bytes
        self.granted_shared = gpu.shared_bytes - static
        self.max_shared = max(gpu.opt_in_shared_bytes, gpu.shared_bytes) - static

    def __call__(self, blocks: int, threads: int, *arguments: Any, shared: int = 0) -> None:
        """Check a launch and make it. CuPy would pass any int as 64 bits, and run a grid of 0."""
        if len(arguments) != len(self.parameters):
            raise TypeError(
                f"{self.name} takes {len(self.parameters)} arguments, not {len(arguments)}"
            )
        values = [self._checked(*pair) for pair in zip(self.parameters, arguments, strict=True)]
        if not 1 <= blocks <= self.gpu.blocks_per_grid:
            raise ValueError(f"{self.name}: a grid of {blocks} blocks is out of range")
        if not WARP <= threads <= self.max_threads or threads % WARP:
            raise ValueError(
                f"{self.name}: {threads} threads are not whole warps up to {self.max_threads}"
            )
        if not 0 <= shared <= self.max_shared:
            raise ValueError(
                f"{self.name}: {shared} bytes of shared memory exceed {self.max_shared}"
            )
        self.grant_shared(shared)
        self.raw((blocks,), (threads,), tuple(values), shared_mem=shared)
        self.launches += 1

    def grant_shared(self, shared: int) -> None:
        """Opt in to more shared memory than a block gets by default, if it needs that."""
        if shared > self.granted_shared:
            self.raw.max_dynamic_shared_size_bytes = self.max_shared
            self.granted_shared = self.max_shared

    def _checked(self, kind: str, argument: Any) -> Any:
        if kind in SCALARS:
            return scalar(kind, argument, f"an argument of {self.name}")
        # Arrays travel only inside structs, whose packing checked their type and contiguity.
        if not isinstance(argument, Struct) or argument.name != kind:
            raise TypeError(f"{self.name} takes a {kind}")
        return argument.value  # CuPy passes a NumPy array of one element by value


def _marker(source: str, target: str) -> Path:
    """CuPy keeps a binary but does not say whether it has it, so a file in its cache remembers."""
    cache = Path(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")).expanduser()
    return cache / f"gpu_hdpso-{hashlib.sha256(source.encode()).hexdigest()[:24]}-{target}.seen"


def was_compiled(program: str, variant: Variant | None, own: OwnCode | None = None) -> bool:
    """Say whether it was compiled for any GPU, since finding out which one this is would start
    CUDA."""
    pattern = _marker(variant_source(program, variant, own), "*")
    return any(pattern.parent.glob(pattern.name))


def compile_kernels(
    cupy: Any, gpu: Gpu, program: str, variant: Variant | None, own: OwnCode | None = None
) -> dict[str, Kernel]:
    source = variant_source(program, variant, own)
    marker = _marker(source, f"sm{gpu.architecture}-{cupy.__version__}")
    if not marker.exists():
        announce_compiling("CUDA")
    try:
        module = cupy.RawModule(code=source, options=NVRTC_OPTIONS)
        kernels = {
            name: Kernel(module.get_function(name), name, parameters, gpu)
            for name, parameters in declarations(program).kernels.items()
        }
    except (RuntimeError, OSError, cupy.cuda.compiler.CompileException) as error:
        blame_own_code(own, "NVRTC", str(error))
        cause = " ".join(str(error).split())[:300]
        raise BackendUnavailable(
            f"the CUDA kernels do not compile or load for sm_{gpu.architecture} ({cause}). Update "
            "the driver and the cuda13 or cuda12 extra, and check that CUPY_CACHE_DIR is writable."
        ) from None
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    return kernels
