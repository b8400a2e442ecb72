// One particle's share of an iteration: its start, or a move toward its guide.
// One warp per particle. It reads other particles only through their links and the edge counts,
// which `commit` changes once all have moved.
#pragma once
#include "edge/assembly.cuh"
#include "edge/construct.cuh"
#include "edge/cycles.cuh"
#include "edge/polish.cuh"

// A worker's scratch memory. Its size is `scratch_words` in backends/binding/edge_job.py.
struct Scratch {
    Walk walk;
    i32* candidates;

    DEVICE Scratch(const EdgeJob& job, int worker) {
        const int cities = job.weights.cities;
        walk.differing = job.scratch + worker * job.scratch_words;
        walk.unwalked = walk.differing + cities;
        walk.seen = walk.unwalked + cities;
        walk.path = walk.seen + 2 * cities;
        walk.cycles = walk.path + 2 * cities + 32;
        walk.cycle_starts = walk.cycles + 2 * job.max_cycle * job.candidates;
        candidates = walk.cycle_starts + job.candidates + 1;
    }

    template <class City>
    DEVICE Candidate<City> candidate(const EdgeJob& job, Tour<City> tour, int index,
                                     int cuts) const {
        constexpr int CUT_WORDS = sizeof(Cut) / sizeof(i32);
        i32* base = candidates + index * (CUT_WORDS + 2) * job.max_cuts;
        i32* sorted = base + CUT_WORDS * job.max_cuts;
        return {tour, (Cut*)base, sorted, sorted + job.max_cuts, cuts};
    }
};

// Gain per unit of entropy lost, compared exactly; ties go to the earlier candidate.
struct Offer {
    i64 gain, loss;
    int candidate, cuts;

    DEVICE bool beats(const Offer& other) const {
        const u64 high = high_product(gain, other.loss),
                  other_high = high_product(other.gain, loss);
        const u64 low = (u64)gain * other.loss, other_low = (u64)other.gain * loss;
        if (high != other_high) return high > other_high;
        return low != other_low ? low > other_low : candidate < other.candidate;
    }

    DEVICE void share() {
        for (int gap = LANES / 2; gap; gap /= 2) {
            const int source = lane() ^ gap;
            const Offer other = {from_lane(gain, source), from_lane(loss, source),
                                 from_lane(candidate, source), from_lane(cuts, source)};
            if (other.beats(*this)) *this = other;
        }
    }
};

template <class City, class Weights> DEVICE void start_particle(EdgeSwarm<City> swarm, Dice dice) {
    const EdgeJob& job = swarm.job;
    const Tour<City> tour = swarm.tour(dice.particle);
    ParticleRecord record = swarm.record(dice.particle);
    if (record.stage == UNBUILT) {
        if (dice.particle == 0 && swarm.record().round == 0 && job.runs.first_tour)
            for (int place = lane(); place < tour.cities; place += LANES)
                tour.put(place, job.runs.first_tour[place]);
        else construct<City, Weights>(job, tour, dice);
        queue_all(tour);
        record = {0, POLISHING, 0, 0, tour.cities > 3 ? tour.cities : 0, 0, 0};
    }
    polish<City, Weights>(job, tour, record.queue_head, record.queue_size);
    if (record.queue_size == 0) {
        const Weights weight(job.weights);
        for (int city = lane(); city < tour.cities; city += LANES) {
            const int next = tour.beside(city, true);
            tour.link(city);
            record.length += weight(city, next);
            atomic_add(swarm.count(city, next), 1);
        }
        record.length = sum_lanes(record.length);
        record.stage = MOVED;
    }
    if (lane() == 0) swarm.record(dice.particle) = record;
}

// At least 1, so that among candidates that lose none the greatest gain wins.
template <class City>
DEVICE_LARGE i64 entropy_lost(EdgeSwarm<City> swarm, const Candidate<City>& candidate) {
    const i32* entropy =
        swarm.job.entropy + (i64)swarm.record().round * (2 * swarm.job.capacity + 2);
    i64 loss = 0;
    candidate.for_each_change([&](int a, int b, int change) {
        const int count = *swarm.count(a, b);
        loss += entropy[count] - entropy[count + change];
    });
    return greater(loss, (i64)1);
}

// Makes the winner the particle's tour, and lists the changes for `commit`: a removed edge and
// an added one in turn. Lane 0 gets their number.
template <class City>
DEVICE_LARGE int adopt(const Candidate<City>& winner, i32* changes, City* buffer) {
    int removed = 0, added = 0;
    if (lane() == 0)
        winner.for_each_change([&](int a, int b, int change) {
            i32* edge = changes + (change < 0 ? 4 * removed++ : 4 * added++ + 2);
            edge[0] = a, edge[1] = b;
        });
    winner.rewrite(buffer);
    return removed;
}

template <class City, class Weights>
DEVICE void follow_guide(EdgeSwarm<City> swarm, Dice dice, Scratch scratch) {
    const EdgeJob& job = swarm.job;
    ParticleRecord& record = swarm.record(dice.particle);
    const Tour<City> tour = swarm.tour(dice.particle), guide = swarm.tour(record.guide);
    const Walk walk = scratch.walk;
    const int differences = list_differences(tour, guide, walk);
    int cycles = lane() == 0 ? trace_cycles(job, tour, guide, walk, differences, dice) : 0;
    cycles = from_lane(cycles, 0);
    sync_lanes();

    Offer best = {0, 1, -1, 0};
    for (int index = lane(); index < cycles; index += LANES) {
        Candidate<City> candidate = scratch.candidate(job, tour, index, 0);
        const int first = walk.cycle_starts[index], length = walk.cycle_starts[index + 1] - first;
        const i64 gain =
            assemble(job, candidate, Weights(job.weights), walk.cycles + first, length);
        if (!gain) continue;
        const Offer offer = {gain, entropy_lost(swarm, candidate), index, candidate.count};
        if (offer.beats(best)) best = offer;
    }
    best.share();
    sync_lanes();

    const Candidate<City> winner =
        scratch.candidate(job, tour, greater(best.candidate, 0), best.cuts);
    const int removed =
        best.gain ? adopt(winner, swarm.changes(dice.particle), (City*)walk.path) : 0;
    if (lane() != 0) return;
    record.length -= best.gain;
    record.changed_edges = removed;
    record.differences = differences;
    record.stage = MOVED;
}

// Takes a particle on as far as one launch should. It may need several calls to start.
template <class City, class Weights>
DEVICE void work_on(EdgeSwarm<City> swarm, const Run& run, int particle, int worker) {
    const Dice dice = {run.seed, (u32)run.status[ITERATIONS_DONE] + 1, (u32)particle};
    const int stage = swarm.record(particle).stage;
    sync_lanes();
    if (stage == MOVED) return;
    if (stage == WAITING) follow_guide<City, Weights>(swarm, dice, Scratch(swarm.job, worker));
    else start_particle<City, Weights>(swarm, dice);
}

// Shows a particle's move to the others. One thread per particle.
template <class City> DEVICE_LARGE void commit(EdgeSwarm<City> swarm, int particle) {
    const Tour<City> tour = swarm.tour(particle);
    const i32* edges = swarm.changes(particle);
    for (int left = swarm.record(particle).changed_edges; left; --left, edges += 4) {
        atomic_add(swarm.count(edges[0], edges[1]), -1);
        atomic_add(swarm.count(edges[2], edges[3]), 1);
        tour.link(edges[0]);
        tour.link(edges[1]);
    }
}
