"""Launching a kernel's PTX on the engine."""

import ctypes
import itertools
import mmap
from functools import cache
from pathlib import Path

import numpy as np

from simulated_device.ptx.assembler import Assembly
from simulated_device.toolchain import build, processor_flags

ENGINE = Path(__file__).parents[1] / "engine"
# These follow the structs of the same names in the engine.
HISTORY_BYTES = 16
BLOCK_COST = np.dtype(
    [
        ("cycles", "f8", 4),
        *(
            (n, "f8")
            for n in ("instructions", "real_instructions", "memory_passes", "missed_bytes")
        ),
    ]
)
LAUNCH = np.dtype(
    [
        (name, "i8")
        for names in (
            "code initial_registers tallies arrays parameters blocks latencies costs",
            "kernel_id entry exit registers stack_bytes parameter_bytes array_count",
            "block_count grid_size threads shared_bytes checks_races fault_pc earlier_pc",
        )
        for name in names.split()
    ]
)

_kernel_ids = itertools.count()


class KernelFault(AssertionError):
    """A kernel did what a GPU may punish, or may let pass until another day."""


@cache
def engine():
    headers = "".join(path.read_text() for path in sorted(ENGINE.glob("*.hpp")))
    flags = ("-std=c++20", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing")
    source = (ENGINE / "launch.cpp").read_text()
    # PyDLL holds the GIL, so launches from several threads take turns.
    library = build(
        source, *flags, *processor_flags(), include=ENGINE, depends=headers, loader=ctypes.PyDLL
    )
    library.handler.restype = ctypes.c_void_p
    library.run.restype = ctypes.c_char_p
    return library


class Arrays:
    """The global memory that kernels may touch, to the byte."""

    def __init__(self, checks_races=True):
        self.checks_races = checks_races
        self._live = {}

    def add(self, start, size):
        history = None
        if self.checks_races:  # pages that no kernel touches cost nothing
            history = np.frombuffer(mmap.mmap(-1, HISTORY_BYTES * size, mmap.MAP_PRIVATE), "u1")
        self._live[start] = size, history

    def remove(self, start):
        del self._live[start]

    @property
    def bytes(self):
        return sum(size for size, _ in self._live.values())

    def regions(self):
        """The engine's table, and what must live while it is in use."""
        live = dict(self._live)
        rows = [(start, live[start][0], _address(live[start][1])) for start in sorted(live)]
        return np.array(rows, np.uint64), live


class PtxKernel:
    def __init__(self, functions, name):
        self.name = name
        self.function = functions[name]
        self.id = next(_kernel_ids)
        self.assembly = Assembly(functions, name, cache(engine().handler))
        self.registers = np.array(self.assembly.initial_registers, np.uint64)
        # [instruction][times that a warp ran it, lanes active then], over all launches
        self.tallies = np.zeros((len(self.assembly.code), 2), np.uint64)

    @property
    def parameter_sizes(self):
        return list(self.function.parameters.sizes.values())

    def launch(self, arguments, arrays, grid_size, threads, shared=0, blocks=None, latencies=None):
        """`arguments` are bytes. Runs `blocks`, by default all in a shuffled order. With
        `latencies`, returns each one's BLOCK_COST."""
        layout = self.function.parameters
        assembly = self.assembly
        assert list(map(len, arguments)) == self.parameter_sizes, "arguments of the wrong sizes"
        parameters = np.zeros(layout.bytes, np.uint8)
        for offset, argument in zip(layout.offsets.values(), arguments, strict=True):
            parameters[offset : offset + len(argument)] = np.frombuffer(argument, np.uint8)
        if blocks is None:
            blocks = np.random.default_rng(grid_size).permutation(grid_size)
        blocks = np.array(blocks, np.int64)
        costs = np.zeros(len(blocks), BLOCK_COST)
        regions, _in_use = arrays.regions()
        pointed_to = (assembly.code, self.registers, self.tallies, regions, parameters, blocks)
        fields = (
            *map(_address, (*pointed_to, latencies, costs)),
            self.id,
            assembly.entry,
            assembly.exit,
            len(self.registers),
            self.function.locals.bytes,
            layout.bytes,
            len(regions),
            len(blocks),
            grid_size,
            threads,
            self.function.shared.bytes + shared,
            arrays.checks_races,
            -1,
            -1,
        )
        launch = np.array(fields, LAUNCH)
        if fault := engine().run(ctypes.c_void_p(_address(launch))):
            places = (
                self._place(launch[pc]) for pc in ("fault_pc", "earlier_pc") if launch[pc] >= 0
            )
            raise KernelFault(f"{self.name}: {fault.decode()}, at {' and '.join(places)}")
        return costs

    def _place(self, pc):
        return " < ".join(self.assembly.statements[pc].source) or f"instruction {pc}"


def _address(array):
    return 0 if array is None else array.ctypes.data
