"""A kernel whose launches are sampled: a few blocks of a few launches run on the engine, and the
rest run as g++ builds them, only to carry the search on."""

from __future__ import annotations

import ctypes
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from simulated_device.ptx.kernel import Arrays, PtxKernel
from simulated_device.toolchain import build, processor_flags

from gpu_hdpso.backends.binding.sources import Declarations
from projection.cards import Shape, latencies, launch_seconds

ONE_LANE = "#define KERNEL static void\nstatic struct { unsigned x; } blockIdx;\n"


@dataclass(frozen=True)
class Sampling:
    """The defaults run everything on the engine."""

    growth: float = 1.0  # from the number of one sampled launch to that of the next
    blocks: int = 2**31  # the most of a launch
    copies: int = 1  # the real grid is this many times the one launched


@cache
def one_lane_build(source: str) -> ctypes.CDLL:
    """For kernels whose blocks are single warps, and so can be single CPU threads."""
    entries = ""
    for name, kinds in Declarations(source).kernels.items():
        arguments = ", ".join(f"*({kind}*)values[{i}]" for i, kind in enumerate(kinds))
        entries += (
            f'extern "C" void run_{name}(char** values, i64* blocks, int count) {{\n'
            "    for (int i = 0; i < count; ++i)\n"
            f"        blockIdx.x = blocks[i], {name}({arguments});\n}}\n"
        )
    flags = ("-std=c++17", "-O2", "-ffp-contract=off", "-fno-math-errno", *processor_flags())
    return build(ONE_LANE + source + entries, *flags)


class SampledKernel:
    """Stands where CuPy's RawKernel does."""

    max_threads_per_block, shared_size_bytes = 1024, 0

    def __init__(
        self, kernel: PtxKernel, source: str, registers: int, arrays: Arrays, sampling: Sampling
    ) -> None:
        self.kernel, self.source, self.registers = kernel, source, registers
        self.arrays, self.sampling = arrays, sampling
        self.launches, self.next_sampled = 0, 0.0
        self.sampled: list[int] = []
        self.seconds: list[np.ndarray] = []  # [sample][card]
        self.tallies: list[np.ndarray] = []  # [sample][instruction][executions, lanes]

    def __call__(self, grid: tuple[int], block: tuple[int], values: Any, shared_mem: int) -> None:
        arguments = [value.tobytes() for value in values]
        blocks = np.random.default_rng(self.launches).permutation(grid[0])
        if self.launches >= self.next_sampled:
            self.next_sampled = self.launches * self.sampling.growth
            chosen, blocks = np.split(blocks, [self.sampling.blocks])
            self._measure(arguments, grid[0], block[0], shared_mem, chosen)
        if len(blocks):
            pointers = (ctypes.c_char_p * len(arguments))(*arguments)
            run = one_lane_build(self.source)[f"run_{self.kernel.name}"]
            run(pointers, ctypes.c_void_p(blocks.ctypes.data), len(blocks))
        self.launches += 1

    def _measure(
        self, arguments: list[bytes], grid: int, threads: int, shared: int, chosen: np.ndarray
    ) -> None:
        copies = self.sampling.copies
        shape = Shape(grid * copies, threads, shared, self.registers, self.arrays.bytes * copies)
        self.kernel.tallies[:] = 0
        costs = self.kernel.launch(
            arguments, self.arrays, grid, threads, shared, chosen, latencies(shape.footprint)
        )
        self.sampled.append(self.launches)
        self.seconds.append(launch_seconds(shape, costs))
        self.tallies.append(self.kernel.tallies * (shape.blocks / len(chosen)))

    def _total(self, samples: list[np.ndarray]) -> np.ndarray:
        """Over all launches; one that was not sampled lies on a line between two that were."""
        every, each = np.arange(self.launches), np.eye(len(self.sampled))
        weights = [np.interp(every, self.sampled, only).sum() for only in each]
        return np.tensordot(weights, samples, 1)

    def total_seconds(self) -> np.ndarray:
        return self._total(self.seconds)

    def by_line(self) -> tuple[Counter[str], Counter[str]]:
        """Warp instructions, and the same times their active lanes."""
        assembly, instructions, lanes = self.kernel.assembly, Counter[str](), Counter[str]()
        counts = self._total(self.tallies) * assembly.code["machine_instructions"][:, None]
        for statement, (executed, active) in zip(assembly.statements, counts, strict=True):
            if executed:
                line = _telling_line(statement.source)
                instructions[line] += executed
                lanes[line] += active
        return instructions, lanes


def _telling_line(source: tuple[str, ...]) -> str:
    """The innermost line that is not in a small helper used everywhere."""
    helpers = ("common/platform", "swarm/row.cuh", "edge/state", "swarm/state", "/")
    return next((line for line in source if not line.startswith(helpers)), (*source, "?")[0])
