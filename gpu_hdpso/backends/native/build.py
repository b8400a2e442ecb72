"""Building and caching the native libraries."""

from __future__ import annotations

import ctypes
import hashlib
import logging
import os
import platform
import shlex
import shutil
import sys
from functools import cache
from pathlib import Path

from gpu_hdpso.backends.binding.sources import program_source
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.resources import cache_folder

log = logging.getLogger("gpu_hdpso")

# Fused multiply-adds would change rounded distances.
FLAGS = (
    "-std=c++17",
    "-O2",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-shared",
    "-fPIC",
    "-pthread",
)
CURE = "Install one (apt install g++, dnf install gcc-c++ or xcode-select --install), or set CXX."

_loaded: dict[object, ctypes.CDLL] = {}


def compiler_command() -> list[str]:
    if chosen := shlex.split(os.environ.get("CXX", "")):
        if path := shutil.which(chosen[0]):
            return [path, *chosen[1:]]
        raise BackendUnavailable(
            f"no C++ compiler: CXX is {chosen[0]}, which was not found. {CURE}"
        )
    for name in ("g++", "clang++", "c++"):
        if path := shutil.which(name):
            return [path]
    raise BackendUnavailable(f"no C++ compiler was found. {CURE}")


def load_library(program: str) -> ctypes.CDLL:
    """The library built from a file of kernels/."""
    asked = (program, *map(os.environ.get, ("CXX", "CXXFLAGS", "PATH", "GPU_HDPSO_CACHE")))
    if asked not in _loaded:
        _loaded[asked] = _find_or_build(program)
    return _loaded[asked]


def _find_or_build(program: str) -> ctypes.CDLL:
    tuning = "-mcpu=native" if platform.machine() in ("arm64", "aarch64") else "-march=native"
    command = [*compiler_command(), *FLAGS, tuning, *shlex.split(os.environ.get("CXXFLAGS", ""))]
    compiler = os.stat(command[0])
    identity = (command, compiler.st_size, compiler.st_mtime_ns, _processor(), _digest(program))
    key = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    if key in _loaded:
        return _loaded[key]
    name = f"{Path(program).stem}-{key}.so"
    try:
        _loaded[key] = _open(cache_folder() / name)
        return _loaded[key]
    except OSError:
        log.info("Compiling the native kernels. This happens once and is not timed.")
    try:
        _loaded[key] = _build(command, program, cache_folder() / name)
    except OSError:
        import tempfile

        log.info("Cannot use the cache %s; set GPU_HDPSO_CACHE to keep the build.", cache_folder())
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                _loaded[key] = _build(command, program, Path(folder) / name)
        except OSError as error:
            raise BackendUnavailable(f"the native kernels cannot be built: {error}") from None
    return _loaded[key]


def _open(path: Path) -> ctypes.CDLL:
    # Loading a truncated library kills the process, so each ends in its own checksum.
    content = path.read_bytes()
    if hashlib.sha256(content[:-32]).digest() != content[-32:]:
        raise OSError(f"{path} is damaged")
    return ctypes.CDLL(str(path))


def _build(command: list[str], program: str, path: Path) -> ctypes.CDLL:
    import subprocess

    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        try:
            return _open(path)  # another process may have built it meanwhile
        except OSError:
            draft = path.with_suffix(f".{os.getpid()}.tmp")
        try:
            built = subprocess.run(
                [*command, "-x", "c++", "-", "-o", str(draft)],
                input=program_source(program),
                capture_output=True,
                text=True,
                errors="replace",
            )
            if built.returncode:
                lines = built.stderr.splitlines() or [f"exit status {built.returncode}"]
                cause = next((line for line in lines if "error" in line), lines[0])
                raise BackendUnavailable(
                    f"the C++ compiler {command[0]} failed ({cause}). Set CXX to a g++ or clang++ "
                    "that supports C++17."
                )
            content = draft.read_bytes()
            draft.write_bytes(content + hashlib.sha256(content).digest())
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    return _open(path)


@cache
def _digest(program: str) -> str:
    return hashlib.sha256(program_source(program).encode()).hexdigest()


@cache
def _processor() -> str:
    """What -march=native depends on: a home folder may be shared by unlike machines."""
    if sys.platform != "linux":
        return f"{platform.node()} {platform.machine()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            first_core = file.read(16384).split("\n\n")[0]
    except OSError:
        return platform.node()
    return "".join(line for line in first_core.splitlines() if line.startswith(wanted))
