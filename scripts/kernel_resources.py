"""Print the most registers, and the most bytes spilled, of any kernel in each build for each GPU.

Needs no GPU, only the `simulator` extra. The tests use `compile_for` to check every variant.
"""

from __future__ import annotations

import ctypes
import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gpu_hdpso.backends.binding.jobs import round_up
from gpu_hdpso.backends.binding.variants import Variant, variant_source
from gpu_hdpso.backends.cuda.launch import NVRTC_OPTIONS, WARP
from gpu_hdpso.diagnosis.programs import VARIANTS

CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
NVRTC_FOR = {60: 12, 70: 12, 75: 13, 80: 13, 86: 13, 89: 13, 90: 13, 120: 13}
# Per multiprocessor: (KB of shared memory, threads, blocks). All have 65,536 registers.
MULTIPROCESSOR = {
    60: (64, 2048, 32),
    70: (96, 2048, 32),
    75: (64, 1024, 16),
    80: (164, 2048, 32),
    86: (100, 1536, 16),
    89: (100, 1536, 24),
    90: (228, 2048, 32),
    120: (100, 1536, 24),
}


@dataclass(frozen=True)
class Usage:
    registers: int
    spilled_bytes: int
    stack_bytes: int
    reloaded_bytes: int
    shared_bytes: int  # without those that a launch asks for


@dataclass(frozen=True)
class Compiled:
    usage: dict[str, Usage]  # by kernel
    ptx: str


@cache
def nvrtc(major: int) -> ctypes.CDLL:
    """Load NVRTC by ctypes, because the bindings can load only one major version."""
    for folder in sys.path:
        for path in Path(folder).glob(f"nvidia/*/lib/libnvrtc.so.{major}"):
            for builtins in path.parent.glob(f"libnvrtc-builtins.so.{major}*"):
                ctypes.CDLL(str(builtins))
            return ctypes.CDLL(str(path))
    raise FileNotFoundError(f"NVRTC {major} is not installed")


def compile_for(architecture: int, program: str, variant: Variant | None) -> Compiled:
    library = nvrtc(NVRTC_FOR[architecture])
    handle = ctypes.c_void_p()
    size = ctypes.c_size_t()
    options = [*NVRTC_OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}"]
    options += ["--ptxas-options=-v", "--generate-line-info"]
    source = variant_source(program, variant).encode()
    library.nvrtcCreateProgram(ctypes.byref(handle), source, program.encode(), 0, None, None)
    encoded = (ctypes.c_char_p * len(options))(*map(str.encode, options))
    status = library.nvrtcCompileProgram(handle, len(options), encoded)

    def text(part: str) -> str:
        library[f"nvrtcGet{part}Size"](handle, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value + 1)
        library[f"nvrtcGet{part}"](handle, buffer)
        return buffer.value.decode()

    log = text("ProgramLog")
    ptx = text("PTX")
    library.nvrtcDestroyProgram(ctypes.byref(handle))
    if status or "warning #" in log:
        raise RuntimeError(log)
    reports = re.findall(r"Compiling entry function '(\w+)'(.*?Used .*?)$", log, re.S | re.M)
    return Compiled({name: _usage_in(report) for name, report in reports}, ptx)


def _usage_in(report: str) -> Usage:
    def number_of(unit: str) -> int:
        found = re.search(rf"(\d+) {unit}", report)
        return int(found[1]) if found else 0

    return Usage(
        registers=number_of("registers"),
        spilled_bytes=number_of("bytes spill stores"),
        stack_bytes=number_of("bytes stack frame"),
        reloaded_bytes=number_of("bytes spill loads"),
        shared_bytes=number_of("bytes smem"),
    )


def resident_blocks(architecture: int, registers: int, threads: int, shared: int) -> int:
    kilobytes, max_threads, max_blocks = MULTIPROCESSOR[architecture]
    reserved = 1024 if architecture >= 80 else 0
    # Each of the four schedulers has a quarter of the registers.
    warps = 4 * (16384 // (round_up(registers, 8) * WARP))
    by_memory = kilobytes * 1024 // max(shared + reserved, 1)
    return min(min(warps * WARP, max_threads) // threads, by_memory, max_blocks)


def main() -> None:
    print("| Program | Variant | " + " | ".join(f"sm_{one}" for one in NVRTC_FOR) + " |")
    print("|---|---|" + "--:|" * len(NVRTC_FOR))
    for program, variants in VARIANTS.items():
        for variant in variants:
            cells = [_worst_kernel(compile_for(one, program, variant)) for one in NVRTC_FOR]
            name = " ".join(map(str, variant or ()))
            print(f"| {program} | {name} | {' | '.join(cells)} |", flush=True)


def _worst_kernel(compiled: Compiled) -> str:
    registers = max(usage.registers for usage in compiled.usage.values())
    spilled = max(usage.spilled_bytes for usage in compiled.usage.values())
    return f"{registers}, {spilled}"


if __name__ == "__main__":
    main()
