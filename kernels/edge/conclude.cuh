// The end of an iteration: keep the best tour, and choose new guides. When single AB-cycles have
// little left to give, the swarm combines them. When that too is spent, it has converged: its
// leader is kicked, and then the round ends. One warp per swarm.
#pragma once
#include "edge/state.cuh"

// A stage ends after so many iterations without a shorter tour.
constexpr int PATIENCE = 30;
constexpr int COMBINING_PATIENCE = 12;
constexpr int KICKING_PATIENCE = 24;
// Following also ends after so many in which under one task in so many has found a move.
constexpr int STILL_ITERATIONS = 2;
constexpr int TASKS_PER_MOVE = 8;
constexpr int COMBINING_TASKS_PER_MOVE = 20;
constexpr int FEWEST_COMBINING = 8;  // particles; with fewer, kicks find more in the same time

DEVICE bool is_lively(const EdgeJob& job, const SwarmRecord& swarm, i64 moves) {
    const i64 parts = swarm.combines ? job.blocks : job.regions;
    const int tasks_per_move = swarm.combines ? COMBINING_TASKS_PER_MOVE : TASKS_PER_MOVE;
    // Among many parts some stragglers always move, which would keep a small swarm going.
    return moves * tasks_per_move > swarm.size * parts &&
           4 * moves > lesser(swarm.size, 8) * (parts - 1);
}

template <class City> DEVICE_LARGE void begin_round(EdgeSwarm<City> swarm, const Run& run) {
    const RoundPlan plan = ((const RoundPlan*)swarm.job.round_plans)[swarm.run];
    if (!plan.size) return;
    i32* counts = swarm.counts();
    for (int i = lane(); i < swarm.job.weights.cities * COUNT_SLOTS; i += LANES) counts[i] = 0;
    for (int particle = lane(); particle < plan.size; particle += LANES)
        swarm.record(particle) = {0, UNBUILT};
    if (lane() != 0) return;
    swarm.record() = {LONGEST, plan.size, 0, 0, 0, run.status[ITERATIONS_DONE] > 0, 0, plan.kicks};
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
    const bool starting = state.started < state.size;
    const bool kicking = state.kicks;
    state.started = swarm.wave_end();
    // A first particle that was given its tour has a lead, which the others take long to make up.
    const bool is_catching_up = (state.is_restart || job.has_first_tour()) && !kicking;
    Least leader, pacemaker;
    i64 differences = 0;
    i64 changes = 0;
    for (int particle = lane(); particle < state.started; particle += LANES) {
        const ParticleRecord& record = swarm.record(particle);
        leader.offer(record.length, particle);
        if (particle || !is_catching_up) pacemaker.offer(record.length, particle);
        differences += record.differences;
        changes += record.moves;
    }
    leader.share();
    pacemaker.share();
    differences = sum_lanes(differences);
    changes = sum_lanes(changes);

    const Tour<City> tour = swarm.tour(leader.index);
    const bool improved = leader.value < run.status[BEST_LENGTH];
    if (improved)
        for (int place = lane(); place < tour.cities; place += LANES)
            best_tour_of(job.runs, swarm.run)[place] = tour.order[place];
    state.idle = pacemaker.value < state.shortest ? 0 : state.idle + 1;
    state.shortest = lesser(state.shortest, pacemaker.value);
    state.still = starting || is_lively(job, state, changes) ? 0 : state.still + 1;
    const int patience = state.combines ? COMBINING_PATIENCE : PATIENCE;
    const bool is_spent = state.idle >= patience || state.still >= STILL_ITERATIONS;
    const bool is_last_stage = state.combines || state.size < FEWEST_COMBINING;
    const bool converged = kicking || state.size == 1 || (is_spent && is_last_stage);
    if (is_spent && !converged) {
        state.combines = 1;
        state.idle = 0;
        state.still = 0;
    }
    if (converged && !kicking) {
        state.idle = 0;
        state.shortest = leader.value;
    }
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
