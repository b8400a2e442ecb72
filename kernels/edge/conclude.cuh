// The end of an iteration: keep the best tour, and choose new guides; or once the swarm has
// converged, kick its leader, and then end the round. One warp per swarm.
#pragma once
#include "edge/state.cuh"

// With few moves in this many rings, hardly a pair of particles has anything left to exchange.
constexpr int STILL_ITERATIONS = 5;
constexpr int KICKING_PATIENCE = 24;  // iterations without a shorter tour

template <class City> DEVICE_LARGE void begin_round(EdgeSwarm<City> swarm, const Run& run) {
    const RoundPlan plan = ((const RoundPlan*)swarm.job.round_plans)[swarm.run];
    if (!plan.size) return;
    i32* counts = swarm.counts();
    for (int i = lane(); i < swarm.job.weights.cities * COUNT_SLOTS; i += LANES) counts[i] = 0;
    for (int particle = lane(); particle < plan.size; particle += LANES)
        swarm.record(particle) = {0, UNBUILT};
    if (lane() != 0) return;
    swarm.record() = {LONGEST, plan.size, 0, 0, 0, run.status[ITERATIONS_DONE] > 0, plan.kicks};
    run.status[CONVERGED] = 0;
}

template <class City> DEVICE bool all_moved(EdgeSwarm<City> swarm) {
    bool moving = false;
    for (int particle = lane(); particle < swarm.wave_end(); particle += LANES)
        moving |= swarm.record(particle).stage != MOVED;
    return !lanes_where(moving);
}

// A random ring, by inserting each particle after a random earlier one.
template <class City> DEVICE void choose_guides(EdgeSwarm<City> swarm, RandomStream rng, int size) {
    Substream stream(rng, FOR_RING);
    for (int particle = 0; particle < size; ++particle) {
        ParticleRecord& record = swarm.record(particle);
        ParticleRecord& earlier = swarm.record(below(stream.next(), particle));
        record.guide = earlier.guide;
        earlier.guide = particle;
        record.stage = FOLLOWING;
        record.differences = 0;
    }
}

template <class City> DEVICE_LARGE void conclude(EdgeSwarm<City> swarm, const Run& run) {
    const EdgeJob& job = swarm.job;
    SwarmRecord state = swarm.record();
    const bool starting = state.started < state.size, kicking = state.kicks;
    state.started = swarm.wave_end();
    // A restart's first particle is the best tour so far, which the others take long to pass.
    const bool is_catching_up = state.is_restart && !kicking;
    Least leader, pacemaker;
    i64 differences = 0, changes = 0;
    for (int particle = lane(); particle < state.started; particle += LANES) {
        const ParticleRecord& record = swarm.record(particle);
        leader.offer(record.length, particle);
        if (particle || !is_catching_up) pacemaker.offer(record.length, particle);
        differences += record.differences;
        changes += record.moves;
    }
    leader.share(), pacemaker.share();
    differences = sum_lanes(differences);
    changes = sum_lanes(changes);

    const Tour<City> tour = swarm.tour(leader.index);
    const bool improved = leader.value < run.status[BEST_LENGTH];
    if (improved)
        for (int place = lane(); place < tour.cities; place += LANES)
            best_tour_of(job.runs, swarm.run)[place] = tour.order[place];
    state.idle = pacemaker.value < state.shortest ? 0 : state.idle + 1;
    state.shortest = lesser(state.shortest, pacemaker.value);
    // Among many regions some stragglers always move, and cost a whole iteration each.
    const bool lively = 4 * changes > lesser(state.size, 8) * (job.regions - 1);
    state.still = lively || starting ? 0 : state.still + 1;
    const bool converged =
        kicking || state.size == 1 || state.idle >= job.patience || state.still >= STILL_ITERATIONS;
    if (converged && !kicking) state.idle = 0, state.shortest = leader.value;
    const bool ended =
        converged && (state.kicks >= state.most_kicks || state.idle >= KICKING_PATIENCE);
    state.kicks += converged;
    sync_lanes();

    if (lane() == 0) {
        if (improved) run.status[BEST_LENGTH] = leader.value;
        run.count_iteration(starting || kicking ? -1 : (differences << 16) / state.size);
        run.status[CONVERGED] = ended;
        if (!ended) swarm.record() = state;
        if (!ended && converged) swarm.record(leader.index).stage = KICKING;
        if (!converged && state.started == state.size)
            choose_guides(swarm, {run.seed, (u32)run.status[ITERATIONS_DONE], 0}, state.size);
    }
}
