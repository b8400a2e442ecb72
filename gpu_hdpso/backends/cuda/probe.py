"""Find out whether CUDA works, and if not, exactly why.

CuPy imports without a driver and its `is_available()` hides the cause, so each step is tried.
"""

import ctypes
import importlib.util
import logging
import os
import sys
from dataclasses import dataclass
from typing import Any

from gpu_hdpso.backends.cuda import installation
from gpu_hdpso.errors import BackendUnavailable

log = logging.getLogger("gpu_hdpso")

NO_DRIVER = "no NVIDIA driver was found. Install one; nvidia-smi should then list the GPU."
OUT_OF_MEMORY = 2
NOT_INITIALISED = 3
STUB_DRIVER = 34
INSUFFICIENT_DRIVER = 35
NO_DEVICE = 100
LAUNCH_TIMED_OUT = 702
DRIVER_MISMATCH = 803
WATCHDOG_CURE = (
    "Use --backend native, which gives the same tours, or a GPU with no watchdog: on Linux one "
    "that drives no display, on Windows one in TCC mode."
)
IMPORTING_PROCESS = os.getpid()


@dataclass(frozen=True)
class Gpu:
    number: int
    architecture: int
    multiprocessors: int
    threads_per_block: int
    blocks_per_grid: int
    shared_bytes: int
    opt_in_shared_bytes: int
    has_watchdog: bool
    resident_threads: int = 0  # on all multiprocessors


def check_quickly() -> None:
    """Raise BackendUnavailable if there is plainly no GPU, without the slow import of CuPy."""
    if "cupy_backends" in sys.modules:
        return
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise BackendUnavailable("this machine has no NVIDIA driver") from None
    if importlib.util.find_spec("cupy") is None:
        raise BackendUnavailable(installation.NO_CUPY)


def is_plainly_absent() -> bool:
    """Say whether the machine has neither a driver nor CuPy, so that cuda is not worth a word."""
    try:
        check_quickly()
    except BackendUnavailable as error:
        return str(error) != installation.NO_CUPY and importlib.util.find_spec("cupy") is None
    return False


def version_text(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def device_count(cupy: Any) -> int:
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
        status = NO_DEVICE
        detail = ""
    except runtime.CUDARuntimeError as error:
        count = 0
        status = error.status
        detail = str(error)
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
        raise BackendUnavailable(f"CUDA does not start ({detail}). {advice(status)}")
    if status == STUB_DRIVER or not (driver := runtime.driverGetVersion()):
        raise BackendUnavailable(NO_DRIVER)
    can_do_12 = driver // 1000 == 12
    older = f", or run {installation.change_to_cuda_12(cupy)}" if can_do_12 else ""
    raise BackendUnavailable(
        f"the NVIDIA driver is too old for this CuPy: it supports CUDA {version_text(driver)}. "
        f"Update the driver{older}."
    )


def advice(status: int) -> str:
    """Say what to do about an error from the runtime or the driver."""
    if status == LAUNCH_TIMED_OUT:
        return f"The display's watchdog stopped a launch. {WATCHDOG_CURE}"
    if status == NOT_INITIALISED and _may_be_forked():
        return (
            "CUDA cannot be used in a process forked from one that has started it. Start workers "
            'with multiprocessing.get_context("spawn").'
        )
    return (
        "Check nvidia-smi and run `python -m gpu_hdpso doctor`; --backend native gives the same "
        "tours."
    )


def _may_be_forked() -> bool:
    import multiprocessing

    is_child = multiprocessing.parent_process() is not None
    return os.getpid() != IMPORTING_PROCESS or (
        is_child and multiprocessing.get_start_method() != "spawn"
    )


def _check_nvrtc(cupy: Any, architecture: int) -> None:
    nvrtc = installation.nvrtc_version(cupy)[0]
    built_for = installation.runtime_major(cupy)
    driver = cupy.cuda.runtime.driverGetVersion()
    stray = f"this CuPy is for CUDA {built_for} but loads NVRTC {nvrtc}"
    if nvrtc >= 13 and architecture < 75:
        cause = f"CUDA {nvrtc} cannot compile for this GPU (sm_{architecture})"
    elif nvrtc > driver // 1000:
        cause = f"the driver, for CUDA {version_text(driver)}, cannot load what that compiles"
    else:
        if nvrtc != built_for:
            log.info("Going on, though %s: the driver and the GPU accept either.", stray)
        return
    cause = cause if nvrtc == built_for else f"{stray}, and {cause}"
    raise BackendUnavailable(f"{cause}. Run {installation.change_to_cuda_12(cupy)}.")


def check_number(cupy: Any, number: int) -> None:
    count = device_count(cupy)
    if number >= count:
        raise BackendUnavailable(
            f"there is no CUDA device {number}. Choose --device from 0 to {count - 1}."
        )


def find_gpu(cupy: Any, number: int) -> Gpu:
    check_number(cupy, number)
    runtime = cupy.cuda.runtime

    def attribute(name: str) -> int:
        return runtime.deviceGetAttribute(getattr(runtime, "cudaDevAttr" + name), number)

    architecture = 10 * runtime.deviceGetAttribute(75, number) + runtime.deviceGetAttribute(
        76, number
    )
    _check_nvrtc(cupy, architecture)
    return Gpu(
        number=number,
        architecture=architecture,
        multiprocessors=attribute("MultiProcessorCount"),
        threads_per_block=attribute("MaxThreadsPerBlock"),
        blocks_per_grid=attribute("MaxGridDimX"),
        shared_bytes=attribute("MaxSharedMemoryPerBlock"),
        opt_in_shared_bytes=attribute("MaxSharedMemoryPerBlockOptin"),
        has_watchdog=bool(attribute("KernelExecTimeout")),
        resident_threads=attribute("MultiProcessorCount")
        * attribute("MaxThreadsPerMultiProcessor"),
    )
