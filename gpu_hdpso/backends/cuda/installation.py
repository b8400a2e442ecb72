"""Import CuPy, and say what to install or remove when it or NVRTC is not right."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from gpu_hdpso.errors import BackendUnavailable

INSTALL = 'pip install "gpu-hdpso[cuda13]" (or cuda12, for older drivers and cards)'
NO_CUPY = f"CuPy is not installed. Run {INSTALL}."
# All of these write the same folder, so a second spoils the first.
CUPY_PACKAGES = ("cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x")
NVRTC_13_PACKAGES = ("nvidia-cuda-nvrtc", "nvidia-cuda-runtime", "cuda-toolkit")


def installed(packages: Iterable[str]) -> list[str]:
    from importlib.metadata import distributions

    return [name for name in packages if any(distributions(name=name))]


def import_cupy() -> Any:
    packages = installed(CUPY_PACKAGES)
    reinstall = f"Run {INSTALL}."
    if packages:
        reinstall = f"Run pip uninstall {' '.join(packages)}, then {INSTALL}."
    if len(packages) > 1:
        raise BackendUnavailable(f"CuPy is installed twice, one over the other. {reinstall}")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "CUDA path could not be detected")
            import cupy
    except ImportError as error:
        if error.name == "cupy":
            raise BackendUnavailable(NO_CUPY) from None
        cause = " ".join(str(error).strip("=\n ").split())[:200]
        raise BackendUnavailable(f"CuPy fails to import ({cause}). {reinstall}") from None
    except OSError as error:
        cache = os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")
        raise BackendUnavailable(
            f"CuPy fails to import ({error}). It must be able to make its cache, {cache}; set "
            "CUPY_CACHE_DIR to a folder that you can write."
        ) from None
    if not hasattr(cupy, "cuda"):
        raise BackendUnavailable(
            f"the cupy package is empty, as after uninstalling one of two CuPys. {reinstall}"
        )
    return cupy


def runtime_major(cupy: Any) -> int:
    """Give the CUDA that this CuPy was built for."""
    return cupy.cuda.runtime.runtimeGetVersion() // 1000


def nvrtc_version(cupy: Any) -> tuple[int, int]:
    try:
        return tuple(cupy.cuda.nvrtc.getVersion())
    except (RuntimeError, OSError, ImportError):
        raise BackendUnavailable(
            f"NVRTC, CUDA's compiler, was not found. Run {_install_nvrtc(runtime_major(cupy))}."
        ) from None


def change_to_cuda_12(cupy: Any) -> str:
    """Give advice on moving to CUDA 12. NVRTC 13 must go, or it is loaded in place of 12."""
    if runtime_major(cupy) >= 13:
        packages = installed((*CUPY_PACKAGES, *NVRTC_13_PACKAGES)) or ["cupy-cuda13x"]
        return f'pip uninstall {" ".join(packages)}, then pip install "gpu-hdpso[cuda12]"'
    packages = installed(NVRTC_13_PACKAGES)
    if "nvidia-cuda-nvrtc" not in packages:
        return f"{_install_nvrtc(12)}, which then loads before the system's CUDA 13"
    return f"pip uninstall {' '.join(packages)}, then {_install_nvrtc(12)}"


def _install_nvrtc(major: int) -> str:
    # Not one of our extras, which could put a second CuPy over this one.
    return f'pip install "cuda-toolkit[nvrtc,cudart]=={major}.*"'
