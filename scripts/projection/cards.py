"""The model of how long a launch takes on a card, from what its blocks did on the
engine.

Its two fitted constants are not to be changed to meet a target; docs/cuda.md gives the fit.
Together with the engine's clock.hpp, it assumes the following.

- Counts. Each PTX instruction stands for a fixed number of machine instructions, from 0 for a move
  to 60 for a 64-bit division. All cards get sm_89's code and registers, and the RTX 4090's launch
  shapes.
- Spills. PTX has none, so the assembler's spill stores and loads are taken to run as often as the
  kernel's average instruction. Each load waits for the cache.
- A block alone. A straight run of instructions lasts as long as issuing them or as their longest
  dependent chain. Bank conflicts and scattered lines take extra passes. Each block has a cold 32 KB
  cache; a miss costs L2's or memory's latency, by the share of the arrays that fits in L2.
- A launch. The time that resident blocks wait and the time of the busiest unit (schedulers, f64,
  loads and stores, memory bandwidth) add as the root of their squares. A launch costs 5
  microseconds more, and a copy 10 microseconds and 10 GB/s.
- The host. Set-up and finishing in Python are as measured with native, in batches of the GPU's
  size. Work that it does while launches are queued is hidden for as long as they last. Starting
  CUDA is left out.
- Sampling. The swarm's case interprets 2 seeds and times 128 on native. For `edge`, some blocks of
  ever rarer launches of each stage are interpreted, and the rest run as g++ builds them. The tour
  must be native's.
"""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass

import numpy as np
from kernel_resources import resident_blocks

SCHEDULERS = 4  # in a multiprocessor
LAUNCH_SECONDS = 5e-6
TRANSFER_SECONDS = 10e-6
TRANSFER_BYTES_A_SECOND = 10e9
# In cycles, for one warp.
PIPELINE = (1.5, 4, 12)  # between two instructions, until a result is ready, for a taken branch
SHARED_LATENCY = 23
CACHED_LATENCY = 33
# The two that were fitted: a factor on PIPELINE, and a scheduler's cycles for an instruction.
STRETCH = 3.23
ISSUE_CYCLES = 1.42


@dataclass(frozen=True)
class Card:
    name: str
    architecture: int
    multiprocessors: int
    hertz: float
    real_lanes: int  # f64 units in a multiprocessor
    real_latency: int
    l2_bytes: float
    l2_latency: int
    memory_latency: int
    bytes_a_second: float

    def l2_share(self, footprint: int) -> float:
        return min(1.0, self.l2_bytes / max(footprint, 1))


T4 = Card("T4", 75, 40, 1.59e9, 2, 48, 4e6, 200, 450, 320e9)
RTX_4090 = Card("RTX 4090", 89, 128, 2.52e9, 2, 48, 72e6, 280, 600, 1008e9)
H100 = Card("H100", 90, 132, 1.75e9, 64, 8, 25e6, 260, 550, 3350e9)
RTX_3070 = Card("RTX 3070", 86, 46, 1.73e9, 2, 48, 4e6, 220, 480, 448e9)  # for the fit
CARDS = (T4, RTX_4090, H100, RTX_3070)


@dataclass(frozen=True)
class Spills:
    """The stores and loads of spilled registers, for each other instruction."""

    stores: float
    loads: float


@dataclass(frozen=True)
class Shape:
    blocks: int
    threads: int
    shared_bytes: int
    registers: int
    footprint: int  # bytes of global memory in use
    spills: Spills


def latencies(footprint: int) -> np.ndarray:
    """Give the `Latencies` of the engine's clock.hpp."""

    def of(card: Card) -> tuple[float, ...]:
        hits = card.l2_share(footprint)
        uncached = hits * card.l2_latency + (1 - hits) * card.memory_latency
        real = (card.real_latency, max(32 / card.real_lanes, 2))
        memory = (SHARED_LATENCY, CACHED_LATENCY, uncached)
        issue, integer, branch = STRETCH * np.array(PIPELINE)
        return (issue, integer, *real, *memory, branch)

    return np.array([of(card) for card in CARDS]).T.copy()


def launch_cycles(card: Card, shape: Shape, sample: np.ndarray) -> float:
    """`sample` holds the costs of some of the blocks."""
    stores, loads = (sample["instructions"] * share for share in astuple(shape.spills))
    spills = stores + loads
    alone = sample["cycles"][:, CARDS.index(card)]
    alone = alone + stores * STRETCH * PIPELINE[0] + loads * CACHED_LATENCY
    resident = resident_blocks(
        card.architecture, shape.registers, shape.threads, shape.shared_bytes
    )
    waiting = max(alone.max(), alone.mean() * shape.blocks / (resident * card.multiprocessors))
    busiest_unit = max(
        (sample["instructions"] + spills).mean() * ISSUE_CYCLES / SCHEDULERS,
        sample["real_instructions"].mean() * 32 / card.real_lanes,
        (sample["memory_passes"] + spills).mean(),
    )
    fetched = sample["missed_bytes"].mean() * shape.blocks * (1 - card.l2_share(shape.footprint))
    working = max(
        busiest_unit * math.ceil(shape.blocks / card.multiprocessors),
        fetched / card.bytes_a_second * card.hertz,
    )
    # Warps hide each other's waiting, but never all of it.
    return math.hypot(waiting, working)


def launch_seconds(shape: Shape, sample: np.ndarray) -> np.ndarray:
    cycles = [launch_cycles(card, shape, sample) / card.hertz for card in CARDS]
    return LAUNCH_SECONDS + np.array(cycles)
