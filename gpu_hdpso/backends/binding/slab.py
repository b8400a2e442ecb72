"""This module holds the layout of one swarm's state, as read by kernels/swarm/state.cuh."""

from dataclasses import dataclass

from gpu_hdpso.kernel_constants import SWARM

BIT_KINDS = 2
CACHE_LINE_WORDS = 16


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


@dataclass(frozen=True)
class Slab:
    words: int
    particles: int
    row_words: int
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
    """Gives a layout that is interleaved for a GPU and otherwise contiguous; kernels/swarm/row.cuh
    says why."""
    chunks = -(-cities // SWARM.CHUNK)
    if interleaved:
        places, alignment, bits_steps = cities, 2, (particles, 1, particles * chunks)
    else:
        places, alignment = chunks * SWARM.CHUNK, CACHE_LINE_WORDS
        bits_steps = (1, BIT_KINDS * chunks, chunks)
    row_words, leader_words = SWARM.ROW_KINDS * places * city_size // 4, -(-places * city_size // 4)
    each = (row_words, 2 * BIT_KINDS * chunks, 2, 2, 1)  # rows, bits, two lengths, a diversity
    ends = [0]
    for size in (*(words * particles for words in each), leader_words, leader_words):
        ends.append(round_up(ends[-1] + size, alignment))
    bits, *scalars, words = ends[1:]
    return Slab(words, particles, row_words, bits, *bits_steps, *scalars)
