// A region's proposal for a particle that follows its guide: the best of some offspring, each
// made with an E-set of one AB-cycle. One warp per region of a particle.
#pragma once
#include "edge/ab_cycles.cuh"
#include "edge/assembly.cuh"

// Gain per unit of entropy lost, compared exactly.
struct Offer {
    i64 gain, loss;

    DEVICE bool beats(const Offer& other) const {
        const u64 high = high_product(gain, other.loss),
                  other_high = high_product(other.gain, loss);
        const u64 low = (u64)gain * other.loss, other_low = (u64)other.gain * loss;
        if (high != other_high) return high > other_high;
        return low > other_low;
    }
};

// At least 1, so that among offspring that lose none the greatest gain wins.
template <class City>
DEVICE_LARGE i64 entropy_lost(EdgeSwarm<City> swarm, const Offspring<City>& offspring) {
    const i32* entropy = swarm.job.entropy;
    i64 loss = 0;
    for (int end = lane(); end < 2 * offspring.count; end += LANES) {
        const auto lose = [&](auto change) {
            if (!change.step) return;
            const int count = *swarm.count(change.a, change.b);
            loss += change.step > 0 ? entropy[count] : -entropy[count - 1];
        };
        lose(offspring.added_at(end)), lose(offspring.removed_at(end));
    }
    return greater(sum_lanes(loss), (i64)1);
}

template <class City>
DEVICE_LARGE void write_proposal(const Offspring<City>& winner, i64 gain, Proposal* proposal) {
    int removed = 0, added = 0;
    for (int first = 0; first < 2 * winner.count; first += LANES) {
        const int end = lesser(first + lane(), 2 * winner.count - 1);
        const auto write = [&](auto change, int& written) {
            const bool counts = change.step && end == first + lane();
            const u32 writers = lanes_where(counts);
            Exchange& exchange = proposal->exchanges()[written + lanes_before(writers)];
            i32* edge = change.step < 0 ? exchange.removed : exchange.added;
            if (counts) edge[0] = change.a, edge[1] = change.b;
            written += count_bits(writers);
        };
        write(winner.added_at(end), added), write(winner.removed_at(end), removed);
    }
    if (lane() == 0) *proposal = {gain, removed, 1}, proposal->next()->size = 0;
}

// `scratch` has the size of `proposing_words` in backends/binding/edge_job.py.
template <class City, class Weights>
DEVICE void propose_following(EdgeSwarm<City> swarm, RandomStream rng, int region, i32* scratch) {
    const EdgeJob& job = swarm.job;
    ParticleRecord& record = swarm.record(rng.particle);
    const int most_visits = job.region_size + MAX_STRAYS;
    Walk<City> walk = {
        swarm.tour(rng.particle), swarm.tour(record.guide), {job, region}, (Visit*)scratch};
    walk.differing = (i32*)(walk.visits + most_visits);
    walk.buckets = walk.differing + job.region_size;
    walk.path = (u32*)walk.buckets + STRAY_BUCKETS;
    walk.cycles = (i32*)walk.path + 2 * most_visits + 1;
    walk.cycle_starts = walk.cycles + 2 * job.max_ab_cycle * job.offspring_count;
    Offspring<City> offspring(job, walk.own, walk.cycle_starts + job.offspring_count + 1);

    Proposal* proposal = swarm.proposals(rng.particle, region);
    const int differences = walk.begin();
    int cycles = 0;
    if (lane() == 0) {
        proposal->size = 0;
        atomic_add(&record.differences, differences);
        cycles = walk.trace(job, differences, {rng, purpose_at(FOR_AB_CYCLES, region)});
    }
    cycles = from_lane(cycles, 0);
    sync_lanes();

    Offer best = {0, 1};
    for (int index = 0; index < cycles; ++index) {
        const int start = walk.cycle_starts[index], length = walk.cycle_starts[index + 1] - start;
        if (const i64 gain =
                assemble(job, offspring, Weights(job.weights), walk.cycles + start, length))
            if (const Offer offer = {gain, entropy_lost(swarm, offspring)}; offer.beats(best))
                best = offer, write_proposal(offspring, gain, proposal);
        sync_lanes();
    }
}
