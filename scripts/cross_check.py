"""Cross-build the native libraries, and run doctor's cases on them under Wine and
qemu.

From Debian: apt install g++-mingw-w64-x86-64-posix wine wine64 g++-aarch64-linux-gnu qemu-user.
Python stays here, and shares each job's memory with a small runner on the other system.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from gpu_hdpso.backends.binding.jobs import WEIGHT_TYPES
from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.native import prebuilt
from gpu_hdpso.backends.native.backend import CACHE_LINE, NativeBackend
from gpu_hdpso.backends.native.toolchain import Compiler
from gpu_hdpso.diagnosis import agreement
from gpu_hdpso.diagnosis.cases import Case, small_cases
from gpu_hdpso.locking import LOCKED_BYTE

BASE = 1 << 37
ARENA_BYTES = 1 << 30
RUNNER = Path(__file__).parent / "cross" / "runner.cpp"


class System(NamedTuple):
    compiler: str
    emulators: Sequence[Sequence[str]]


SYSTEMS = {
    "windows": System("x86_64-w64-mingw32-g++-posix", [["wine"]]),
    "aarch64": System("aarch64-linux-gnu-g++", [["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]]),
    # A processor with no AVX, and one with AVX2 but no AVX-512.
    "x86-64": System("g++", [["qemu-x86_64", "-cpu", model] for model in ("qemu64", "Haswell")]),
}


class ForeignBackend(NativeBackend):
    def __init__(self, command: Sequence[str], folder: Path, suffix: str) -> None:
        super().__init__(threads=2)
        self.folder = folder
        self.suffix = suffix
        self.used = 0
        self.arena = np.memmap(folder / "arena", np.uint8, "w+", shape=ARENA_BYTES)
        self.runner = subprocess.Popen(
            [*command, "arena", str(BASE), str(ARENA_BYTES)],
            cwd=folder,
            env=os.environ | {"WINEPREFIX": str(folder / "wine"), "WINEDEBUG": "-all"},
            text=True,
            bufsize=1,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        probe = prebuilt.library_path(folder, prebuilt.PROBE, 1, suffix)
        self.level = self.ask(probe.name, "processor_level") if probe.exists() else 1

    def ask(self, file: str, name: str, *numbers: float) -> int:
        assert self.runner.stdin
        assert self.runner.stdout
        print(f"./{file}", name, *numbers, *[0] * (6 - len(numbers)), file=self.runner.stdin)
        if not (answer := self.runner.stdout.readline()):
            raise SystemExit(f"{name} of {file} ended the runner with status {self.runner.wait()}")
        return int(answer)

    def run(self, program: str, name: str, job: Struct, *numbers: float) -> int:
        level = next(level for level in prebuilt.levels_of(program) if level <= self.level)
        library = prebuilt.library_path(self.folder, program, level, self.suffix)
        address = self.address(self.upload(job.value.view(np.uint8)))
        return self.ask(library.name, name, address, *numbers)

    def prepare(self, plans: object) -> None:
        """All is built."""

    def empty(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        array = np.ndarray(shape, dtype, self.arena, self.used)
        self.used += array.nbytes + -array.nbytes % CACHE_LINE + CACHE_LINE
        array[...] = 0
        return array

    def upload(self, array: np.ndarray) -> np.ndarray:
        target = self.empty(array.shape, array.dtype.type)
        self.overwrite(target, array)
        return target

    def address(self, array: Any) -> int:
        return BASE + array.ctypes.data - self.arena.ctypes.data

    def run_threads(self, program: str, name: str, job: Struct, threads: int) -> None:
        self.run(program, name, job)

    def call(self, name: str, job: Struct, variant: Variant, *arguments: Any) -> int:
        numbers = (getattr(argument, "value", argument) for argument in arguments)
        finite = (-1 if number == math.inf else number for number in numbers)
        types = (variant.city_bytes, WEIGHT_TYPES.index(variant.weights), self.threads)
        return self.run(f"host/{name.split('_')[0]}.cpp", name, job, *types, *finite)


def faults_of(backend: ForeignBackend, cases: Sequence[Case]) -> list[str]:
    faults = [agreement.operator_difference(backend)]
    for case in cases:
        backend.used = 0
        expected = case.run(backend="native")
        with mock.patch("gpu_hdpso.backends.selection.open_backend", lambda *_: backend):
            difference = agreement.first_difference(case.run(backend="native"), expected)
        faults.append(difference and f"{case.name}: {difference}")
        assert backend.used, "the case ran here"
    return list(filter(None, faults))


def check(name: str, system: System, folder: Path) -> int:
    compiler = Compiler((system.compiler,))
    faults = 0
    cases = [case for case in small_cases() if case.reference == "numpy"]
    prebuilt.build_all(compiler, folder)
    is_windows = compiler.is_for_windows
    runner = folder / ("runner" + (".exe" if is_windows else ""))
    linking = ["-static"] if is_windows else []
    subprocess.run([system.compiler, RUNNER, "-o", runner, *linking], check=True)
    for emulator in system.emulators:
        backend = ForeignBackend([*emulator, str(runner)], folder, ".dll" if is_windows else ".so")
        for level in [level for level in (4, 3, 1) if level <= backend.level][
            : 3 if is_windows else 1
        ]:
            backend.level = level
            found = faults_of(backend, cases)
            verdict = "; ".join(found) or f"the operators and {len(cases)} cases are identical"
            print(f"{name} under {' '.join(emulator[:3])}, level {level}: {verdict}", flush=True)
            faults += len(found)
        if is_windows:
            step = backend.ask("results.jsonl", "lock", LOCKED_BYTE)
            print(f"{name}: the results file's lock", f"fails at step {step}" if step else "holds")
            faults += bool(step)
        backend.runner.communicate()
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="*", help=f"of {', '.join(SYSTEMS)} (default: all)")
    names = parser.parse_args().systems or list(SYSTEMS)
    faults = 0
    if unknown := set(names) - set(SYSTEMS):
        parser.error(f"there is no system called {unknown.pop()}")
    for name in names:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            faults += check(name, SYSTEMS[name], Path(folder))
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
