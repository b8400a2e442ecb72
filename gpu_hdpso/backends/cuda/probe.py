"""Finding out whether CUDA works, and if not, exactly why.

CuPy imports without a driver and its `is_available()` hides the cause, so each step is tried.
"""

from __future__ import annotations

import ctypes
import importlib.util
import sys
import warnings
from dataclasses import dataclass
from typing import Any

from gpu_hdpso.errors import BackendUnavailable

INSTALL = 'pip install ".[cuda13]" in the checkout (".[cuda12]" for older drivers and cards)'
NO_CUPY = f"CuPy is not installed. Run {INSTALL}."
NO_DRIVER = "no NVIDIA driver was found. Install one; nvidia-smi should then list the GPU."
INSUFFICIENT_DRIVER, STUB_DRIVER, NO_DEVICE, DRIVER_MISMATCH = 35, 34, 100, 803


@dataclass(frozen=True)
class Gpu:
    number: int
    architecture: int
    multiprocessors: int
    threads_per_block: int
    blocks_per_grid: int
    shared_bytes: int
    opt_in_shared_bytes: int
    registers_per_block: int


def check_quickly() -> None:
    """Spares `auto` the import of CuPy, which outlasts a small solve, where it must fail."""
    if "cupy_backends" in sys.modules:
        return
    if importlib.util.find_spec("cupy") is None:
        raise BackendUnavailable(NO_CUPY)
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise BackendUnavailable(NO_DRIVER) from None


def import_cupy() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "CUDA path could not be detected")
            import cupy
    except ImportError as error:
        if error.name == "cupy":
            raise BackendUnavailable(NO_CUPY) from None
        cause = " ".join(str(error).strip("=\n ").split())[:200]
        raise BackendUnavailable(f"CuPy fails to import ({cause}). Run {INSTALL}.") from None
    return cupy


def version_text(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def device_count(cupy: Any) -> int:
    runtime = cupy.cuda.runtime
    try:
        count, status, detail = runtime.getDeviceCount(), NO_DEVICE, ""
    except runtime.CUDARuntimeError as error:
        count, status, detail = 0, error.status, str(error)
    if count:
        return count
    if status == NO_DEVICE:
        raise BackendUnavailable(
            "the NVIDIA driver sees no CUDA device. Check nvidia-smi and CUDA_VISIBLE_DEVICES; a "
            "container needs --gpus all."
        )
    if status == DRIVER_MISMATCH:
        raise BackendUnavailable(
            "the NVIDIA driver and its library do not match, as after an update. Reboot, or "
            "reinstall the driver."
        )
    if status not in (INSUFFICIENT_DRIVER, STUB_DRIVER):
        raise BackendUnavailable(f"CUDA does not start ({detail}). Check nvidia-smi.")
    if status == STUB_DRIVER or not (driver := runtime.driverGetVersion()):
        raise BackendUnavailable(NO_DRIVER)
    raise BackendUnavailable(
        f"the NVIDIA driver is too old for this CuPy: it supports CUDA {version_text(driver)}. "
        "Update the driver, or for CUDA 12 install the cuda12 extra in place of cuda13."
    )


def nvrtc_version(cupy: Any) -> tuple[int, int]:
    try:
        return tuple(cupy.cuda.nvrtc.getVersion())
    except (RuntimeError, OSError, ImportError):
        raise BackendUnavailable(f"NVRTC, CUDA's compiler, was not found. Run {INSTALL}.") from None


def find_gpu(cupy: Any, number: int) -> Gpu:
    count, runtime = device_count(cupy), cupy.cuda.runtime
    if number >= count:
        raise BackendUnavailable(
            f"there is no CUDA device {number}. Choose --device from 0 to {count - 1}."
        )

    def attribute(name: str) -> int:
        return runtime.deviceGetAttribute(getattr(runtime, "cudaDevAttr" + name), number)

    architecture = 10 * runtime.deviceGetAttribute(75, number) + runtime.deviceGetAttribute(
        76, number
    )
    if nvrtc_version(cupy)[0] >= 13 and architecture < 75:
        raise BackendUnavailable(
            f"CUDA 13 cannot compile for this GPU (sm_{architecture}). Uninstall cupy-cuda13x and "
            'run pip install ".[cuda12]".'
        )
    return Gpu(
        number=number,
        architecture=architecture,
        multiprocessors=attribute("MultiProcessorCount"),
        threads_per_block=attribute("MaxThreadsPerBlock"),
        blocks_per_grid=attribute("MaxGridDimX"),
        shared_bytes=attribute("MaxSharedMemoryPerBlock"),
        opt_in_shared_bytes=attribute("MaxSharedMemoryPerBlockOptin"),
        registers_per_block=attribute("MaxRegistersPerBlock"),
    )
