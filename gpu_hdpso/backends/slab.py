"""The layout of one swarm's state, as read by kernels/swarm/state.cuh."""

from __future__ import annotations

from dataclasses import dataclass

CHUNK = 64
ROW_KINDS = 4  # tour, its inverse, velocity, own best
BIT_KINDS = 2
BANKS = 32
CACHE_LINE_WORDS = 16


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


@dataclass(frozen=True)
class Slab:
    words: int
    row_word_step: int
    row_particle_step: int
    row_kind_step: int
    bits: int
    bits_chunk_step: int
    bits_particle_step: int
    bits_kind_step: int
    lengths: int
    own_lengths: int
    diversities: int
    current_best: int
    global_best: int

    @property
    def bytes(self) -> int:
        return 4 * self.words


def slab_layout(cities: int, particles: int, city_size: int, interleaved: bool) -> Slab:
    """Interleaved for a GPU, else contiguous; kernels/swarm/row.cuh says why."""
    chunks = -(-cities // CHUNK)
    if interleaved:
        row_words, alignment = -(-cities * city_size // 4), 2
        pitch = round_up(ROW_KINDS * particles, BANKS)
        row_steps, rows = (pitch, 1, particles), pitch * row_words
        bits_steps = (particles, 1, particles * chunks)
    else:
        row_words, alignment = chunks * CHUNK * city_size // 4, CACHE_LINE_WORDS
        row_steps, rows = (1, ROW_KINDS * row_words, row_words), ROW_KINDS * row_words * particles
        bits_steps = (1, BIT_KINDS * chunks, chunks)
    ends = [0]
    bit_words = 2 * BIT_KINDS * chunks * particles
    for size in (rows, bit_words, 2 * particles, 2 * particles, particles, row_words, row_words):
        ends.append(round_up(ends[-1] + size, alignment))
    bits, *scalars, words = ends[1:]
    return Slab(words, *row_steps, bits, *bits_steps, *scalars)
