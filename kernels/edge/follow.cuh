// A region's proposal for a particle that follows its guide: the best of some offspring, each
// made with an E-set of one AB-cycle, or later of several. One warp per region of a particle, or
// later per block.
#pragma once
#include "edge/assembly.cuh"
#include "edge/e_sets.cuh"

// What is spent of a slice's budget on each city that an AB-cycle may pass, and on an offspring.
constexpr int WALK_STEPS = 4;
constexpr int OFFSPRING_STEPS = 128;

// Gain per unit of entropy lost, compared exactly.
struct Offer {
    i64 gain, loss;

    DEVICE bool beats(const Offer& other) const {
        const u64 high = high_product(gain, other.loss);
        const u64 other_high = high_product(other.gain, loss);
        const u64 low = (u64)gain * other.loss;
        const u64 other_low = (u64)other.gain * loss;
        if (high != other_high) return high > other_high;
        return low > other_low;
    }
};

// At least 1, so that among offspring that lose none the greatest gain wins.
template <class City>
DEVICE_LARGE i64 entropy_lost(EdgeSwarm<City> swarm, const Offspring<City>& offspring) {
    const ReadOnly<i32> entropy = swarm.job.entropy;
    i64 loss = 0;
    for (int end = lane(); end < 2 * offspring.count; end += LANES) {
        const auto lose = [&](auto change) {
            if (!change.step) return;
            const int count = *swarm.count(change.a, change.b);
            loss += change.step > 0 ? entropy[count] : -entropy[count - 1];
        };
        lose(offspring.added_at(end));
        lose(offspring.removed_at(end));
    }
    return greater(sum_lanes(loss), (i64)1);
}

template <class City>
DEVICE_LARGE void write_proposal(const Offspring<City>& winner, i64 gain, Proposal* proposal) {
    int removed = 0;
    int added = 0;
    for (int first = 0; first < 2 * winner.count; first += LANES) {
        const int end = lesser(first + lane(), 2 * winner.count - 1);
        const auto write = [&](auto change, int& written) {
            const bool counts = change.step && end == first + lane();
            const u32 writers = lanes_where(counts);
            Exchange& exchange = proposal->exchanges()[written + lanes_before(writers)];
            i32* edge = change.step < 0 ? exchange.removed : exchange.added;
            if (counts) {
                edge[0] = change.a;
                edge[1] = change.b;
            }
            written += count_bits(writers);
        };
        write(winner.added_at(end), added);
        write(winner.removed_at(end), removed);
    }
    if (lane() == 0) {
        *proposal = {gain, removed, 1};
        proposal->next()->size = 0;
    }
}

// How far the offspring have come. Their AB-cycles are in the scratch memory.
struct FollowingCursor {
    LcgSubstream stream;
    int cycles = 0;
    int child = 0;
    Offer best = {0, 1};
};

template <class City, class Weights>
DEVICE void propose_following(EdgeSwarm<City> swarm, RandomStream rng, int index, Scratch scratch,
                              WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    ParticleRecord& record = swarm.record(rng.particle);
    const bool combines = swarm.record().combines;
    const int wanted = combines ? MAX_BLOCK_CYCLES : job.offspring;
    const int most_edges = combines ? job.max_cuts : job.max_ab_cycle;
    const Region region(job, index, combines ? job.block_size : job.region_size);
    const Tour<City> tour = swarm.tour(rng.particle);
    Walk<City> walk(tour, swarm.tour(record.guide), region, wanted, scratch);

    FollowingCursor at = {{rng, purpose_at(FOR_E_SETS, index)}};
    slice.restore(at);
    if (!slice.resumes()) {
        const int differences = walk.begin();
        if (lane() == 0) {
            swarm.proposals(rng.particle, index)->size = 0;
            atomic_add(&record.differences, differences);
            at.cycles = walk.trace(differences, wanted, most_edges,
                                   {rng, purpose_at(FOR_AB_CYCLES, index)});
        }
        at.cycles = from_lane(at.cycles, 0);
        sync_lanes();
        slice.spend_together(region.size(), 2);
        slice.spend(WALK_STEPS * differences);
    }
    if (!at.cycles) return;

    Offspring<City> offspring(job, tour, scratch);
    const int combined = combines ? at.cycles : 0;
    const int entries = walk.cycle_starts[combined];
    const auto& search = warp_shared(ESetSearch<City>(job, walk, combined, entries, scratch));
    if (combines && !slice.resumes()) search.find_ties();
    const int children = lesser(at.cycles, job.offspring);
    UNROLL(1)  // or NVRTC takes minutes for sm_120
    for (; at.child < children; ++at.child) {
        if (slice.pauses()) return slice.save(at);
        ESet e_set = search.alone(at.child);
        if (combines) {
            search.search(search.by_size[at.child], at.stream);
            e_set = search.written(job.max_cuts);
        }
        if (const i64 gain = assemble(job, offspring, Weights(job.weights), e_set)) {
            const Offer offer = {gain, entropy_lost(swarm, offspring)};
            if (offer.beats(at.best)) {
                at.best = offer;
                write_proposal(offspring, gain, swarm.proposals(rng.particle, index));
            }
        }
        sync_lanes();
        slice.spend(OFFSPRING_STEPS + 8 * (e_set.edges + search.count));
    }
}
