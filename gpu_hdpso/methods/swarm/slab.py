"""The layout of one swarm's state, as read by kernels/swarm/state.cuh."""

from dataclasses import dataclass

from gpu_hdpso.backends.binding.jobs import CACHE_LINE_WORDS, round_up
from gpu_hdpso.kernel_constants import SWARM

BIT_KINDS = 2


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
    states: int
    diversities: int
    current_best: int
    global_best: int

    @property
    def bytes(self) -> int:
        return 4 * self.words


def slab_layout(
    cities: int, particles: int, city_size: int, interleaved: bool, state_count: int = 0
) -> Slab:
    """Give a layout that is interleaved for a GPU and otherwise contiguous; kernels/swarm/row.cuh
    says why."""
    chunks = -(-cities // SWARM.CHUNK)
    if interleaved:
        places = cities
        alignment = 2
        bit_steps = {"chunk": particles, "particle": 1, "kind": particles * chunks}
    else:
        places = chunks * SWARM.CHUNK
        alignment = CACHE_LINE_WORDS
        bit_steps = {"chunk": 1, "particle": BIT_KINDS * chunks, "kind": chunks}
    row_words = SWARM.ROW_KINDS * places * city_size // 4
    leader_words = -(-places * city_size // 4)

    def after(offset: int, words: int) -> int:
        return round_up(offset + words, alignment)

    bits = after(0, row_words * particles)
    lengths = after(bits, 2 * BIT_KINDS * chunks * particles)
    own_lengths = after(lengths, 2 * particles)
    states = after(own_lengths, 2 * particles + 2)
    diversities = after(states, 2 * particles * state_count)
    current_best = after(diversities, particles)
    global_best = after(current_best, leader_words)
    return Slab(
        words=after(global_best, leader_words),
        particles=particles,
        row_words=row_words,
        bits=bits,
        bits_chunk_step=bit_steps["chunk"],
        bits_particle_step=bit_steps["particle"],
        bits_kind_step=bit_steps["kind"],
        lengths=lengths,
        own_lengths=own_lengths,
        states=states,
        diversities=diversities,
        current_best=current_best,
        global_best=global_best,
    )
