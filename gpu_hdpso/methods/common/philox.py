"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), as in kernels/common/random.cuh.

NumPy's own Philox is the 64-bit variant and cannot be addressed an array of counters at a time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from typing import Any

import numpy as np

from gpu_hdpso.kernel_constants import COMMON

LOW = np.uint64(0xFFFFFFFF)


class Purpose(IntEnum):
    POSITION = COMMON.FOR_POSITION
    VELOCITY = COMMON.FOR_VELOCITY
    WINDOWS = COMMON.FOR_WINDOWS
    KICK = COMMON.FOR_KICK
    MUTATION = COMMON.FOR_MUTATION
    COINS = COMMON.FOR_COINS  # and the next two
    START = COMMON.FOR_START
    AB_CYCLES = COMMON.FOR_AB_CYCLES
    RING = COMMON.FOR_RING
    CELLS = COMMON.FOR_CELLS
    BRIDGES = COMMON.FOR_BRIDGES
    LONG_BRIDGES = COMMON.FOR_LONG_BRIDGES
    E_SETS = COMMON.FOR_E_SETS
    RUIN = COMMON.FOR_RUIN
    BASELINE = COMMON.FOR_BASELINES


@dataclass(frozen=True)
class RandomStream:
    """The random numbers of one particle in one iteration. Arrays that broadcast give many."""

    seed: np.ndarray | int
    iteration: np.ndarray | int
    particle: np.ndarray | int

    def draw(self, purpose: int, block: np.ndarray | int = 0) -> np.ndarray:
        """Give four 32-bit words for each address, along the first axis, as int64."""
        parts = (self.seed, block, self.particle, self.iteration, int(purpose))
        address: list[Any] = [np.asarray(part, np.uint64) for part in parts]
        seed, a, b, c, d = address
        key0 = seed & LOW
        key1 = seed >> 32
        for _ in range(10):
            left = a * 0xD2511F53
            right = c * 0xCD9E8D57
            a = (right >> 32) ^ b ^ key0
            b = right & LOW
            c = (left >> 32) ^ d ^ key1
            d = left & LOW
            key0 = (key0 + 0x9E3779B9) & LOW
            key1 = (key1 + 0xBB67AE85) & LOW
        return np.array([a, b, c, d]).view(np.int64)

    def words(self, purpose: int, amount: int) -> np.ndarray:
        """Give the first words of a purpose's stream: [word][address...]."""
        shape = np.broadcast(self.seed, self.iteration, self.particle).shape
        blocks = np.arange(-(-amount // 4)).reshape(-1, *[1] * len(shape))
        return self.draw(purpose, blocks).swapaxes(0, 1).reshape(-1, *shape)[:amount]

    def substream(self, purpose: int, place: int = 0) -> Iterator[int]:
        """Give the words of one address, one after another. Each `place` has its own."""
        purpose += 256 * place
        for first in count(0, 64):
            yield from self.draw(purpose, np.arange(first, first + 64)).T.ravel().tolist()

    def lcg_substream(self, purpose: int, place: int) -> Iterator[int]:
        """Give the words of `LcgSubstream`, of which only the high bits are fit for use."""
        word = next(self.substream(purpose, place))
        while True:
            word = lcg_step(word)
            yield word

    def where(self, chosen: np.ndarray) -> RandomStream:
        parts = np.broadcast_arrays(self.seed, self.iteration, self.particle)
        return RandomStream(*(part[chosen] for part in parts))


def lcg_step(words: Any) -> Any:
    return (words * 747796405 + 2891336453) % 2**32


def below(words: np.ndarray, bound: int | np.ndarray) -> np.ndarray:
    """Map random words to whole numbers from 0 to bound - 1, for a bound under 2^63."""
    return words * (bound >> 32) + (
        words.view(np.uint64) * np.asarray(bound & 0xFFFFFFFF, np.uint64) >> 32
    ).view(np.int64)
