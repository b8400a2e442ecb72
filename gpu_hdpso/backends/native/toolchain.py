"""Run a C++ compiler on a program's source. The build hook uses this too, so it needs only the
standard library."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gpu_hdpso.errors import BackendUnavailable

# Fused multiply-adds would change rounded distances.
FLAGS = ("-std=c++17", "-O2", "-ffp-contract=off", "-fno-math-errno", "-shared")
CURE = (
    "Install one (apt install g++, dnf install gcc-c++, xcode-select --install, or MinGW-w64), or "
    "set CXX."
)


class CompilerFailed(BackendUnavailable):
    """The compiler ran and refused the source. `log` holds all that it said."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


def words_of(command: str, windows: bool = os.name == "nt") -> list[str]:
    """Split a command into words. On Windows a backslash is part of a path."""
    try:
        return shlex.split(command.replace("\\", "\\\\") if windows else command)
    except ValueError as error:
        raise BackendUnavailable(f"CXX or CXXFLAGS cannot be split into words: {error}") from None


def compiler_command() -> list[str]:
    chosen = os.environ.get("CXX", "").strip()
    if path := chosen and shutil.which(chosen):  # it may have spaces and no quotes
        return [path]
    if words := words_of(chosen):
        if path := shutil.which(words[0]):
            return [path, *words[1:]]
        raise BackendUnavailable(f"no C++ compiler: CXX is {words[0]}, which was not found. {CURE}")
    for name in ("g++", "clang++", "c++"):
        if path := shutil.which(name):
            return [path]
    raise BackendUnavailable(f"no C++ compiler was found. {CURE}")


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    user_flags: tuple[str, ...] = ()

    @classmethod
    def chosen(cls) -> Compiler:
        return cls(tuple(compiler_command()), tuple(words_of(os.environ.get("CXXFLAGS", ""))))

    @cached_property
    def target(self) -> str:
        """Give the compiler's target triple, such as x86_64-w64-mingw32."""
        return self._run("-dumpmachine").stdout.strip()

    @cached_property
    def is_clang(self) -> bool:
        return "clang" in self._run("--version").stdout

    @property
    def is_for_windows(self) -> bool:
        return "mingw" in self.target or "windows" in self.target

    @property
    def is_for_x86(self) -> bool:
        return self.target.startswith(("x86_64", "amd64"))

    @property
    def for_this_processor(self) -> list[str]:
        return ["-march=native" if self.is_for_x86 else "-mcpu=native"]

    def build(self, source: str, path: Path, tuning: Sequence[str] = ()) -> None:
        flags = [*FLAGS, *self._system_flags(bool(tuning)), *tuning, *self.user_flags]
        built = self._run(*flags, "-x", "c++", "-", "-o", str(path), source=source)
        if built.returncode or not path.exists():
            lines = built.stderr.splitlines() or [f"exit status {built.returncode}"]
            cause = next((line for line in lines if "error" in line), lines[0])
            raise CompilerFailed(
                f"the C++ compiler {self.command[0]} failed ({cause}). Set CXX to a g++ or clang++ "
                "that supports C++17.",
                built.stderr,
            )

    def _system_flags(self, is_tuned: bool) -> list[str]:
        if not self.is_for_windows:
            return ["-fPIC", "-pthread", "-fvisibility=hidden"]
        if "msvc" in self.target:
            return []
        # Python does not look on the PATH for MinGW's own DLLs. And g++ there spills vectors to a
        # stack that it has not aligned for them.
        misaligns = is_tuned and self.is_for_x86 and not self.is_clang
        return ["-static", "-Wa,-muse-unaligned-vector-move"] if misaligns else ["-static"]

    def _run(self, *words: str, source: str = "") -> subprocess.CompletedProcess[str]:
        try:
            return subprocess.run(
                [*self.command, *words],
                input=source,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
            )
        except OSError as error:
            raise BackendUnavailable(
                f"the C++ compiler {self.command[0]} failed ({error})"
            ) from None
