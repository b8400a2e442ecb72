"""Find a native library: the one built while installing, or else one compiled into the cache."""

import ctypes
import hashlib
import logging
import os
import platform
import sys
from functools import cache
from pathlib import Path

from gpu_hdpso.backends.binding.programs import announce_compiling, program_source, source_digest
from gpu_hdpso.backends.binding.variants import OwnCode, Variant, blame_own_code, variant_source
from gpu_hdpso.backends.native import prebuilt
from gpu_hdpso.backends.native.toolchain import FLAGS, Compiler, CompilerFailed
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.locking import locked
from gpu_hdpso.resources import cache_folder
from gpu_hdpso.warning import WarningText, announce

log = logging.getLogger("gpu_hdpso")

_loaded: dict[object, ctypes.CDLL] = {}


def load_library(program: str, own: tuple[Variant, OwnCode] | None = None) -> ctypes.CDLL:
    """Give the library built from a file of kernels/, with a user's code if there is any."""
    variables = map(os.environ.get, ("CXX", "CXXFLAGS", "PATH", "GPU_HDPSO_CACHE"))
    if (asked := (program, own, prebuilt.FOLDER, *variables)) not in _loaded:
        _loaded[asked] = _with_own_code(program, *own) if own else _preferred(program)
    return _loaded[asked]


def _with_own_code(program: str, variant: Variant, own: OwnCode) -> ctypes.CDLL:
    compiler = Compiler.chosen()
    try:
        return _find_or_build(compiler, program, variant_source(program, variant, own))
    except CompilerFailed as error:
        blame_own_code(own, Path(compiler.command[0]).name, error.log)
        raise


def _preferred(program: str) -> ctypes.CDLL:
    installed = prebuilt.open_prebuilt(program)
    if installed and prebuilt.were_built_as_chosen():
        return installed
    try:
        return _find_or_build(Compiler.chosen(), program, program_source(program))
    except BackendUnavailable as error:
        if installed is None:
            raise
        text = f"Using the installed library, and not CXX or CXXFLAGS: {error}"
        announce(WarningText(text, "backend"))
        return installed


def _find_or_build(compiler: Compiler, program: str, source: str) -> ctypes.CDLL:
    binary = os.stat(compiler.command[0])
    identity = (compiler, binary.st_size, binary.st_mtime_ns, _processor(), FLAGS)
    name = f"{Path(program).stem}-{source_digest(source, repr(identity))}{prebuilt.SUFFIX}"
    try:
        return _open(cache_folder() / name)
    except OSError:
        announce_compiling("native")
    try:
        return _build(compiler, source, cache_folder() / name)
    except OSError:
        import tempfile

        log.info("Cannot use the cache %s; set GPU_HDPSO_CACHE to keep the build.", cache_folder())
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                return _build(compiler, source, Path(folder) / name)
        except OSError as error:
            raise BackendUnavailable(f"the native kernels cannot be built: {error}") from None


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _open(path: Path) -> ctypes.CDLL:
    # Loading a truncated library kills the process. The checksum lies beside it, since macOS
    # refuses a library that has changed after it was signed.
    if _checksum(path).encode() != path.with_suffix(".sha256").read_bytes():
        raise OSError(f"{path} is damaged")
    return ctypes.CDLL(str(path))


def _build(compiler: Compiler, source: str, path: Path) -> ctypes.CDLL:
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path.with_suffix(".lock")):
        try:
            return _open(path)  # another process may have built it meanwhile
        except OSError:
            draft = path.with_name(f"draft-{os.getpid()}-{path.name}")
        try:
            try:
                compiler.build(source, draft, compiler.for_this_processor)
            except BackendUnavailable:
                compiler.build(source, draft)
                log.info(
                    "The compiler cannot tune for this processor, so native is a little slower."
                )
            path.with_suffix(".sha256").write_text(_checksum(draft))
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        return _open(path)


@cache
def _processor() -> str:
    """Identify the processor for the cache key, as different machines may share a home folder."""
    if sys.platform != "linux":
        return f"{platform.node()} {platform.machine()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            first_core = file.read(16384).split("\n\n")[0]
    except OSError:
        return platform.node()
    return "".join(line for line in first_core.splitlines() if line.startswith(wanted))
