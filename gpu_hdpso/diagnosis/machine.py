"""List versions, devices and the compiler."""

import platform
import subprocess
from collections.abc import Iterator

import numpy as np

from gpu_hdpso.backends.cuda import installation, probe
from gpu_hdpso.backends.native.prebuilt import open_prebuilt
from gpu_hdpso.backends.native.toolchain import compiler_command
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.limits import size_text, usable_cores
from gpu_hdpso.resources import cache_folder
from gpu_hdpso.version import __version__


def describe_machine() -> Iterator[tuple[str, str]]:
    yield "gpu_hdpso", __version__
    yield "Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"
    yield "NumPy", np.__version__
    yield "CPU cores", str(usable_cores())
    yield (
        "Native library",
        "installed" if open_prebuilt("host/swarm.cpp") else "compiled on first use",
    )
    yield "Build cache", str(cache_folder())
    try:
        command = compiler_command()
        answer = subprocess.run([*command, "--version"], capture_output=True, text=True)
        yield "C++ compiler", (answer.stdout.splitlines() or command)[0]
    except (BackendUnavailable, OSError):
        yield "C++ compiler", "none"
    try:
        yield from _describe_cuda()
    except RuntimeError:  # ours or CuPy's; the checks that follow give the cause
        yield "GPU", "none usable"


def check_present(backend: str, device: int | None) -> None:
    """Raise BackendUnavailable if the machine lacks the GPU or the compiler. Once they are found,
    whatever else goes wrong is a fault."""
    if backend == "cuda":
        probe.check_number(installation.import_cupy(), device or 0)
    if backend == "native" and not open_prebuilt("host/swarm.cpp"):
        compiler_command()


def _describe_cuda() -> Iterator[tuple[str, str]]:
    cupy = installation.import_cupy()
    runtime = cupy.cuda.runtime
    yield "CuPy", cupy.__version__
    yield "NVRTC", "{}.{}".format(*installation.nvrtc_version(cupy))
    count = probe.device_count(cupy)
    yield "Driver", f"supports CUDA {probe.version_text(runtime.driverGetVersion())}"
    for number in range(count):
        gpu = probe.find_gpu(cupy, number)
        properties = runtime.getDeviceProperties(number)
        yield (
            f"GPU {number}",
            (
                f"{properties['name'].decode()}, sm_{gpu.architecture}, {gpu.multiprocessors} "
                f"multiprocessors, {size_text(properties['totalGlobalMem'])}"
            ),
        )
