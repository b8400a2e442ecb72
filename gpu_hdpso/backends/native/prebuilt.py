"""Find and build the libraries that are built while installing, and that a wheel carries.

A name holds a digest of the source, so one that an edit has outdated is never found. The build
hook uses this too, so it needs only the standard library.
"""

import ctypes
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

from gpu_hdpso.backends.binding.programs import program_source, source_digest
from gpu_hdpso.backends.native.toolchain import FLAGS, Compiler
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.resources import PACKAGE, data_folder

FOLDER = PACKAGE / "_native"
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
PROBE = "host/processor.cpp"
# A program names the levels of x86-64 that it gains from. Level 1 runs on any processor, and is
# all there is on other architectures.
LEVELS = re.compile(r"^// Prebuilt for the x86-64 levels: ([\d, ]+)$", re.M)
# Tuned for no processor, a search can be a fifth slower.
TUNING = {
    1: (),
    3: ("-march=x86-64-v3", "-mtune=haswell"),
    4: ("-march=x86-64-v4", "-mtune=skylake-avx512"),
}
CHOICES_FILE = "choices.txt"


def user_choices() -> str:
    return "\n".join(os.environ.get(name, "").strip() for name in ("CXX", "CXXFLAGS")).strip()


@cache
def levels_of(program: str) -> list[int]:
    """Give the highest level first. A program that names none is compiled on first use."""
    named = LEVELS.search(program_source(program))
    return sorted(map(int, named[1].split(",")), reverse=True) if named else []


def prebuilt_programs() -> list[str]:
    """List the longest first, since they are the slowest to build."""
    folder = data_folder("kernels")
    paths = [*folder.glob("host/*.cpp"), *folder.glob("*.cu")]
    programs = [path.relative_to(folder).as_posix() for path in paths]
    return sorted(filter(levels_of, programs), key=lambda one: -len(program_source(one)))


def library_path(folder: Path, program: str, level: int, suffix: str = SUFFIX) -> Path:
    digest = source_digest(program_source(program), *FLAGS, *TUNING[level])
    return folder / f"{Path(program).stem}-{level}-{digest}{suffix}"


def build_all(compiler: Compiler, folder: Path, only_for_here: bool = False) -> list[Path]:
    """Build every library. `only_for_here` builds only the instruction set of this processor."""
    suffix = ".dll" if compiler.is_for_windows else SUFFIX
    folder.mkdir(parents=True, exist_ok=True)

    def build(program: str, levels: list[int]) -> Path | None:
        """Build for the first instruction set level that the compiler knows."""
        for level in levels:
            path = library_path(folder, program, level, suffix)
            try:
                compiler.build(program_source(program), path, TUNING[level])
                return path
            except BackendUnavailable:
                if level == 1:
                    raise
        return None

    built = []
    most = 1
    if compiler.is_for_x86:
        built.append(build(PROBE, [1]))
        most = processor_level(folder) if only_for_here else 4
    tasks = []
    for program in prebuilt_programs():
        usable = [level for level in levels_of(program) if level <= most]
        tasks += [(program, usable)] if only_for_here else [(program, [one]) for one in usable]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        built += pool.map(lambda task: build(*task), tasks)
    (folder / CHOICES_FILE).write_text(_choices_digest())
    return [*filter(None, built), folder / CHOICES_FILE]


def were_built_as_chosen() -> bool:
    """Say whether the installed libraries were built with the present CXX and CXXFLAGS."""
    with suppress(OSError):
        return not user_choices() or (FOLDER / CHOICES_FILE).read_text() == _choices_digest()
    return False


def open_prebuilt(program: str) -> ctypes.CDLL | None:
    most = processor_level(FOLDER)
    for level in levels_of(program):
        if level > most:
            continue
        path = library_path(FOLDER, program, level)
        if path.exists():
            with suppress(OSError):
                return ctypes.CDLL(str(path))
    return None


def processor_level(folder: Path) -> int:
    try:
        return ctypes.CDLL(str(library_path(folder, PROBE, 1))).processor_level()
    except OSError:
        return 1


def _choices_digest() -> str:
    """Give a digest of CXX and CXXFLAGS, whose text may hold the builder's paths."""
    return source_digest(user_choices())
