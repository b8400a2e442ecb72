// The two halves of a pass, for one particle. Proposing reads the other particles' links and the
// edge counts, and settling changes them.
#pragma once
#include "edge/construct.cuh"
#include "edge/follow.cuh"
#include "edge/kicks.cuh"
#include "edge/move_set.cuh"
#include "edge/polish.cuh"

constexpr int PASSES_BEFORE_LONG_EDGES = 16;  // of polishing, unless it ends sooner

// A start has one stream through both of its iterations, so a GPU can make all tours at once.
template <class City>
DEVICE RandomStream stream_of(EdgeSwarm<City> swarm, const Run& run, int particle) {
    const bool goes_on_starting = swarm.is_starting() && swarm.record().started;
    return {run.seed, (u32)run.status[ITERATIONS_DONE] + !goes_on_starting, (u32)particle};
}

// The ways in which a particle comes by its proposals. A GPU has a kernel for each.
enum Proposer { BY_POLISHING, BY_KICKING, BY_FOLLOWING, PROPOSERS };

// Gives PROPOSERS for a stage that proposes nothing.
DEVICE Proposer proposer_at(int stage) {
    if (stage == POLISHING) return BY_POLISHING;
    if (stage == KICKING || stage == KICKING_LONG_EDGES) return BY_KICKING;
    return stage == FOLLOWING ? BY_FOLLOWING : PROPOSERS;
}

// One warp per region of a particle. It does nothing if the particle is at another stage.
template <Proposer PROPOSER, class City, class Weights>
DEVICE void propose(EdgeSwarm<City> swarm, const Run& run, int particle, int region, i32* words,
                    WarpSlice& slice) {
    if (proposer_at(swarm.record(particle).stage) != PROPOSER) return;
    const Scratch scratch = {words, words + swarm.job.proposing_words};
    const RandomStream rng = stream_of(swarm, run, particle);
    if constexpr (PROPOSER == BY_POLISHING)
        propose_polishing<City, Weights>(swarm, particle, region, scratch, slice);
    else if constexpr (PROPOSER == BY_KICKING)
        propose_kicking<City, Weights>(swarm, rng, region, scratch, slice);
    else propose_following<City, Weights>(swarm, rng, region, scratch, slice);
    sync_lanes();
    CHECK(are_sound(swarm.proposals(particle, region), swarm.job.proposal_rows,
                    swarm.tour(particle), Weights(swarm.job.weights)));
}

template <class City, class Weights>
DEVICE void build(EdgeSwarm<City> swarm, RandomStream rng, Scratch scratch, WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    const Tour<City> tour = swarm.tour(rng.particle);
    // The first particle takes the plan's tour, and after a restart the best so far.
    const bool is_restart = swarm.record().is_restart;
    const i32* given = is_restart ? best_tour_of(job.runs, swarm.run) : job.first_tour;
    if (rng.particle == 0 && (is_restart || job.has_first_tour()))
        for (int place = lane(); place < tour.cities; place += LANES) tour.put(place, given[place]);
    else construct<City, Weights>(job, tour, rng, scratch, slice);
    if (slice.is_paused) return;
    sync_lanes();
    for (int city = lane(); city < tour.cities; city += LANES)
        tour.links[city] = tour.cities > 3 ? UNSETTLED : SETTLED;
    slice.spend_together(tour.cities, 2);
}

// Links a polished tour and counts its edges. Returns its length.
template <class City, class Weights>
DEVICE i64 link_and_count(EdgeSwarm<City> swarm, Tour<City> tour) {
    const Weights weight(swarm.job.weights);
    i64 length = 0;
    for (int city = lane(); city < tour.cities; city += LANES) {
        const int next = tour.beside(city, true);
        tour.link(city);
        length += weight(city, next);
        atomic_add(swarm.count(city, next), 1);
    }
    return sum_lanes(length);
}

// Every city of a proposed move gets another look, whether or not the move is made.
template <class City>
DEVICE_LARGE void unsettle(EdgeSwarm<City> swarm, int particle, Range regions) {
    City* attention = swarm.tour(particle).links;
    for (int region = regions.first; lane() == 0 && region < regions.end; ++region)
        for (Proposal* move = swarm.proposals(particle, region); move->size; move = move->next())
            for (int i = 0; i < move->size; ++i)
                for (const int city : move->exchanges()[i].removed) attention[city] = UNSETTLED;
}

// Shows the moves that stand to the other particles. Returns their gain.
template <class City>
DEVICE_LARGE i64 publish(EdgeSwarm<City> swarm, const MoveSet<City>& move_set) {
    const Tour<City> tour = move_set.rewritten();
    i64 gain = 0;
    constexpr int SHARERS = LANES < 8 ? LANES : 8;  // of a move's counters
    for (int index = lane() / SHARERS; index < move_set.move_count; index += LANES / SHARERS) {
        Proposal& move = move_set.move(index);
        for (int i = lane() % SHARERS; move.stands && i < move.size; i += SHARERS) {
            const Exchange exchange = move.exchanges()[i];
            atomic_add(swarm.count(exchange.removed[0], exchange.removed[1]), -1);
            atomic_add(swarm.count(exchange.added[0], exchange.added[1]), 1);
        }
    }
    // One lane links a whole move, which may name a city twice.
    for (int index = lane(); index < move_set.move_count; index += LANES) {
        Proposal& move = move_set.move(index);
        if (!move.stands) continue;
        gain += move.gain;
        for (int i = 0; i < move.size; ++i)
            for (const int city : move.exchanges()[i].removed) tour.link(city);
    }
    return sum_lanes(gain);
}

template <class City> DEVICE_LARGE void apply_moves(const EdgeJob& job, MoveSet<City>& move_set) {
    move_set.take_disjoint_moves(job);
    if (!move_set.move_count) return;
    if (move_set.slice.enters()) move_set.join_ends();
    move_set.undo_until_whole();
    if (move_set.slice.enters()) move_set.rewrite();
}

template <class City, class Weights>
DEVICE int next_stage(EdgeSwarm<City> swarm, Tour<City> tour, ParticleRecord& record, bool changed,
                      WarpSlice& slice) {
    if (record.stage == FOLLOWING) return MOVED;
    if (record.stage == KICKING_LONG_EDGES) return swarm.is_starting() ? POLISHING : MOVED;
    const bool goes_on = record.stage == POLISHING && changed;
    const bool pauses = record.passes_to_pause > 0 && (!goes_on || record.passes_to_pause == 1);
    record.passes_to_pause = pauses ? 0 : record.passes_to_pause - 1;
    if (record.stage == KICKING || pauses) {
        record.long_ends = count_long_ends<City, Weights>(swarm.job, tour);
        slice.spend_together(tour.cities, 12);
        if (record.long_ends) return KICKING_LONG_EDGES;
    }
    return goes_on ? POLISHING : MOVED;
}

// The variables of `make_moves` that outlast a pause.
struct MovingState {
    ParticleRecord record;
    MoveSetCursor cursor;
};

// Makes the particle's proposed moves, and brings its record up to date.
template <class City, class Weights>
DEVICE void make_moves(EdgeSwarm<City> swarm, int particle, ParticleRecord& record, Scratch scratch,
                       WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    MoveSet<City> move_set(job, swarm.tour(particle), swarm.proposals(particle, 0), scratch, slice);
    MoveSetCursor& cursor = move_set;
    MovingState earlier = {record, cursor};
    slice.restore(earlier);
    record = earlier.record;
    cursor = earlier.cursor;

    apply_moves(job, move_set);
    const bool changes = move_set.move_count > 0;
    const Tour<City> tour = changes ? move_set.rewritten() : move_set.tour;
    if (swarm.is_starting()) {
        unsettle(swarm, particle, slice.next(job.regions, changes ? job.proposal_rows : 1));
    } else if (slice.enters()) {
        record.length -= publish(swarm, move_set);
        record.moves = move_set.move_count;
        slice.spend(move_set.cut_count);
    }
    if (slice.enters()) {
        if (changes) record.swapped = !record.swapped;
        record.stage = next_stage<City, Weights>(swarm, tour, record, changes, slice);
    }
    sync_lanes();
    if (slice.enters() && swarm.is_starting() && record.stage == MOVED) {
        record.length = link_and_count<City, Weights>(swarm, tour);
        slice.spend_together(tour.cities, 12);
    }
    slice.save(MovingState{record, cursor});
}

// One warp per particle.
template <class City, class Weights>
DEVICE void settle(EdgeSwarm<City> swarm, const Run& run, int particle, i32* words,
                   WarpSlice& slice) {
    const Scratch scratch = {words, words + swarm.job.settling_words};
    ParticleRecord record = swarm.record(particle);
    if (record.stage == MOVED) return;
    if (record.stage == UNBUILT) {
        build<City, Weights>(swarm, stream_of(swarm, run, particle), scratch, slice);
        record.stage = POLISHING;
        record.passes_to_pause = PASSES_BEFORE_LONG_EDGES;
    } else {
        make_moves<City, Weights>(swarm, particle, record, scratch, slice);
    }
    if (slice.is_paused) return;
    sync_lanes();
    if (lane() == 0) swarm.record(particle) = record;
    CHECK(is_permutation(swarm.tour(particle)));
    CHECK(record.stage != MOVED ||
          record.length == length_of(swarm.tour(particle), Weights(swarm.job.weights)));
}
