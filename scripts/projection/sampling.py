"""A kernel whose launches are sampled: a few blocks of a few launches run on the
engine, and the rest run as g++ builds them, only to carry the search on."""

from __future__ import annotations

import ctypes
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from kernel_resources import Usage
from simulated_device.ptx.kernel import BLOCK_COST, Arrays, PtxKernel
from simulated_device.toolchain import build, processor_flags

from gpu_hdpso.backends.binding.sources import Declarations
from projection.cards import Shape, Spills, latencies, launch_seconds

IDLE_INSTRUCTIONS = 2000  # a block with fewer found nothing to do
ONE_LANE = "#define KERNEL static void\nstatic struct { unsigned x; } blockIdx, gridDim;\n"


@dataclass(frozen=True)
class Sampling:
    """Which blocks of which launches are sampled. The defaults run everything on the
    engine."""

    growth: float = 1.0  # from the number of one sampled launch to that of the next
    blocks: int = 2**31  # of a launch, idle ones apart
    copies: int = 1  # the real grid is this many times the one launched


@cache
def one_lane_build(source: str) -> ctypes.CDLL:
    """Build kernels whose blocks are single warps, and so can be single CPU threads."""
    entries = ""
    for name, kinds in Declarations(source).kernels.items():
        arguments = ", ".join(f"*({kind}*)values[{i}]" for i, kind in enumerate(kinds))
        entries += (
            f'extern "C" void run_{name}(char** values, i64* blocks, int count, int grid) {{\n'
            "    gridDim.x = grid;\n"
            "    for (int i = 0; i < count; ++i)\n"
            f"        blockIdx.x = blocks[i], {name}({arguments});\n}}\n"
        )
    flags = ("-std=c++17", "-O2", "-ffp-contract=off", "-fno-math-errno", *processor_flags())
    return build(ONE_LANE + source + entries, *flags)


@dataclass
class Stratum:
    """Launches that are alike, and change only gradually from one to the next."""

    launches: int = 0
    next_sampled: float = 0.0
    sampled: list[int] = field(default_factory=list)
    seconds: list[np.ndarray] = field(default_factory=list)  # [sample][card]
    tallies: list[np.ndarray] = field(default_factory=list)  # [sample][instruction][runs, lanes]

    def total(self, samples: list[np.ndarray], only_launch: int | None = None) -> np.ndarray:
        """Sum over all launches; one that was not sampled lies on a line between two that were."""
        every = np.arange(self.launches) if only_launch is None else [only_launch]
        each = np.eye(len(self.sampled))
        weights = [np.interp(every, self.sampled, only).sum() for only in each]
        return np.tensordot(weights, samples, 1)


class SampledKernel:
    """A stand-in for CuPy's RawKernel."""

    max_threads_per_block = 1024
    local_size_bytes = 0

    def __init__(
        self, kernel: PtxKernel, source: str, usage: Usage, arrays: Arrays, sampling: Sampling
    ) -> None:
        self.kernel = kernel
        self.source = source
        self.registers = usage.registers
        self.shared_size_bytes = usage.shared_bytes
        # PTX has no spills. They are taken to run as often as the kernel's average instruction.
        size = kernel.assembly.code["machine_instructions"].sum()
        self.spills = Spills(usage.spilled_bytes / 4 / size, usage.reloaded_bytes / 4 / size)
        self.arrays = arrays
        self.sampling = sampling
        self.strata: dict[Hashable, Stratum] = defaultdict(Stratum)
        self.phase: Hashable = None  # names the stratum of the next launch

    def __call__(self, grid: tuple[int], block: tuple[int], values: Any, shared_mem: int) -> None:
        arguments = [value.tobytes() for value in values]
        stratum = self.strata[self.phase]
        blocks = np.random.default_rng(stratum.launches).permutation(grid[0])
        if stratum.launches >= stratum.next_sampled:
            stratum.next_sampled = stratum.launches * self.sampling.growth
            blocks = blocks[self._measure(stratum, arguments, blocks, block[0], shared_mem) :]
        if len(blocks):
            pointers = (ctypes.c_char_p * len(arguments))(*arguments)
            run = one_lane_build(self.source)[f"run_{self.kernel.name}"]
            run(pointers, ctypes.c_void_p(blocks.ctypes.data), len(blocks), grid[0])
        stratum.launches += 1

    def _measure(
        self,
        stratum: Stratum,
        arguments: list[bytes],
        blocks: np.ndarray,
        threads: int,
        shared: int,
    ) -> int:
        """Run the first blocks until enough have had work to do. Return how many it ran."""
        grid = len(blocks)
        copies = self.sampling.copies
        shape = Shape(
            blocks=grid * copies,
            threads=threads,
            shared_bytes=shared + self.shared_size_bytes,
            registers=self.registers,
            footprint=self.arrays.bytes * copies,
            spills=self.spills,
        )
        launch = partial(self.kernel.launch, arguments, self.arrays, grid, threads, shared)
        self.kernel.tallies[:] = 0
        costs = np.zeros(0, BLOCK_COST)
        wanted = self.sampling.blocks
        while wanted and len(costs) < grid:
            chosen = blocks[len(costs) : len(costs) + wanted]
            costs = np.concatenate([costs, launch(chosen, latencies(shape.footprint))])
            wanted = self.sampling.blocks - int((costs["instructions"] > IDLE_INSTRUCTIONS).sum())
        stratum.sampled.append(stratum.launches)
        stratum.seconds.append(launch_seconds(shape, costs))
        stratum.tallies.append(self.kernel.tallies * (shape.blocks / len(costs)))
        return len(costs)

    def total_seconds(self) -> np.ndarray:
        return np.sum([stratum.total(stratum.seconds) for stratum in self.strata.values()], axis=0)

    def longest_seconds(self) -> np.ndarray:
        """Give the time of the longest launch that was sampled, on each card."""
        return np.max([one for stratum in self.strata.values() for one in stratum.seconds], axis=0)

    def by_line(self) -> tuple[Counter[str], Counter[str]]:
        """Give warp instructions, and the same times their active lanes."""
        assembly = self.kernel.assembly
        instructions = Counter[str]()
        lanes = Counter[str]()
        tallies = np.sum(
            [stratum.total(stratum.tallies) for stratum in self.strata.values()], axis=0
        )
        counts = tallies * assembly.code["machine_instructions"][:, None]
        for statement, (executed, active) in zip(assembly.statements, counts, strict=True):
            if executed:
                line = _telling_line(statement.source)
                instructions[line] += executed
                lanes[line] += active
        return instructions, lanes


def _telling_line(source: tuple[str, ...]) -> str:
    """Give the innermost line that is not in a small helper used everywhere."""
    helpers = (
        "common/platform",
        "common/memory",
        "swarm/row.cuh",
        "edge/state",
        "swarm/state",
        "/",
    )
    return next((line for line in source if not line.startswith(helpers)), (*source, "?")[0])
