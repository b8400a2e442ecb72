// Where a swarm keeps its state. All swarms of a batch are rows ("slabs") of one matrix of
// words; a slab has the same layout in global and in shared memory. methods/swarm/slab.py lays
// it out.
#pragma once
#include "common/runs.cuh"
#include "common/weights.cuh"
#include "swarm/ant.cuh"
#include "swarm/merge.cuh"

enum Strategy { NO_MUTATION, REVERSION, ANT, NEAREST };
enum Attraction { CURRENT_BEST = 1, OWN_BEST = 2, GLOBAL_BEST = 4 };

// A user's code may read any particle's best, so then those change only between iterations.
#ifdef OWN_MUTATION
static constexpr bool DEFERS_OWN_BESTS = true;
#else
static constexpr bool DEFERS_OWN_BESTS = false;
#endif

// Offsets and steps in words, except that the three bits_* steps count 64-bit chunks.
struct Slab {
    u32 words;
    u32 particles;
    u32 row_words;  // of all the rows of one particle
    u32 bits;
    u32 bits_chunk_step;
    u32 bits_particle_step;
    u32 bits_kind_step;
    u32 lengths;
    u32 own_lengths;  // and after those, the swarm's best
    u32 states;       // [a user's own number][particle], 64 bits each
    u32 diversities;
    u32 current_best;
    u32 global_best;
};

struct SwarmInstance {
    WeightData weights;
    AntData ant;
    const i32* first_tour;  // a tour to begin from, or null
    ReadOnly<i32> neighbours;
    i32 width;       // neighbours per city
    i32 kick_under;  // the diversity threshold, in disagreements
};

struct SwarmBatch {
    RunData runs;
    Slab slab;
    const u64* instances;  // SwarmInstance
    u32* matrix;
    const f64* parameters;  // of a user's own mutation
    i32 particles;
    i32 strategy;
    i32 merged_motion;
    i32 attractions;
};

// All that one run needs.
struct SwarmJob : SwarmBatch, SwarmInstance {
    DEVICE SwarmJob(const SwarmBatch& batch, int run)
        : SwarmBatch(batch),
          SwarmInstance(((const SwarmInstance*)batch.instances)[batch.runs.instance_of[run]]) {}
};

template <class City> struct Swarm {
    u32* words;
    const Slab& slab;

    DEVICE Row<City> row(int kind, u32 particle) const {
        return Row<City>::of_particle(words, slab.row_words, slab.particles, particle, kind);
    }
    DEVICE Bits bits(int kind, u32 particle) const {
        return {(u64*)(words + slab.bits) + kind * slab.bits_kind_step +
                    particle * slab.bits_particle_step,
                slab.bits_chunk_step};
    }
    DEVICE Position<City> position(u32 p) const { return {row(0, p), row(1, p)}; }
    DEVICE Velocity<City> velocity(u32 p) const { return {row(2, p), bits(0, p)}; }
    DEVICE Row<City> own_best(u32 p) const { return row(3, p); }
    DEVICE Bits spare_bits(u32 p) const { return bits(1, p); }
    DEVICE i64& length(u32 p) const { return ((i64*)(words + slab.lengths))[p]; }
    DEVICE i64& own_length(u32 p) const { return ((i64*)(words + slab.own_lengths))[p]; }
    DEVICE i64& best_length() const { return own_length(slab.particles); }
    DEVICE u32& diversity(u32 p) const { return words[slab.diversities + p]; }
    DEVICE Row<City> current_best() const {
        return Row<City>::contiguous(words + slab.current_best);
    }
    DEVICE Row<City> global_best() const { return Row<City>::contiguous(words + slab.global_best); }
};

DEVICE u32* slab_of(const SwarmJob& job, int run) { return job.matrix + (u64)run * job.slab.words; }
