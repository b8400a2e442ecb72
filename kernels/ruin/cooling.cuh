// The end of an iteration: keep the best routes, adapt the penalties and lower the temperature. Now
// and then the worse particles become copies of better ones. One warp per run.
#pragma once
#include "ruin/chain.cuh"

// Penalties, as multiples of the usual price of a length or a load.
constexpr int FIRST_PENALTY = 16;
constexpr int LEAST_PENALTY_PART = 256;
constexpr i64 MOST_PENALTY = 1LL << 40;
// An iteration changes a penalty by a part of it, which is smaller in a longer round.
constexpr int LEAST_STEP_PART = 8;
constexpr int ITERATIONS_A_PART = 32;
constexpr int MOST_STEP_PART = 32;
constexpr int FULL_HEAT_MOVES = 512;  // for each stop. A shorter round begins cooler.
constexpr int STAGES = 8;             // of a round. Particles are compared after each but the last.
constexpr int FIRST_STEEPNESS = 15;
constexpr int LAST_STEEPNESS = 300;
// Optional stops pay only together, so their prizes count for more at first: in the first routes so
// many times, and then by a share that falls to nothing. These shares are in 256ths.
constexpr int BUILDING_BOOST = 16;
constexpr int FIRST_BOOST = 180;
constexpr int BOOSTED_SHARE = 180;

// Routes that must always fit can hardly become fewer. So for a share of a round, a little overload
// counts as none: at first so many 4,096ths of all loads.
constexpr int LENIENT_SHARE = 180;
constexpr int FIRST_OVERLOAD = 24;

DEVICE void begin_round(const RuinJob& job, const Run& run) {
    const int iterations = job.round_plans[job.run];
    if (!iterations || lane() != 0) return;
    Cooling& cooling = job.cooling();
    if (!run.status[ITERATIONS_DONE]) {
        cooling = {};
        cooling.best.faults = LONGEST;
        // The first routes keep the rules if they can, in case no time is left to mend them.
        cooling.lateness_penalty = MOST_PENALTY * job.length_price;
        cooling.load_penalty = MOST_PENALTY * job.load_price;
        cooling.boost = BUILDING_BOOST;
    }
    cooling.iterations = iterations;
    cooling.done = 0;
    run.status[CONVERGED] = 0;
}

// A rule's penalty seeks the value at which it is kept after half of the moves.
DEVICE f64 adapted(f64 penalty, f64 usual, i64 kept, i64 moves, int iterations) {
    const int part =
        lesser(greater(iterations / ITERATIONS_A_PART, LEAST_STEP_PART), MOST_STEP_PART);
    const f64 step = penalty / part;
    if (2 * kept > moves) return greater(penalty - step, usual / LEAST_PENALTY_PART);
    return lesser(penalty + step, usual * MOST_PENALTY);
}

// `length` and `served` are means over the particles.
DEVICE void cool(const RuinJob& job, Cooling& cooling, i64 length, i64 served) {
    const i64 moves = (i64)cooling.iterations * job.moves;
    const i64 progress = 256 * (i64)cooling.done / cooling.iterations;
    i64 first = 0;  // in 256ths of a halving
    while (first < 256 * (job.halvings - 1) && (moves << first / 128) < FULL_HEAT_MOVES * job.stops)
        first += 128;
    const i64 cooled = first + (256 * job.halvings - first) * progress / 256;
    const i64 leg = served ? length / served : job.usual_leg;
    const i64 heat = (leg * job.heat / 256 >> cooled / 256) * (512 - cooled % 256) / 512;
    cooling.temperature = job.length_price * heat;
    cooling.boost =
        1.0 + (f64)(FIRST_BOOST * excess(BOOSTED_SHARE, progress) / BOOSTED_SHARE) / 256;
    const i64 leeway = excess(LENIENT_SHARE, progress);
    cooling.tolerated_overload = FIRST_OVERLOAD * leeway / LENIENT_SHARE << (SUM_BITS - 12);
    if (!job.is_balanced) return;
    cooling.goal = greater(length / job.routes, leg);
    const i64 steepness =
        FIRST_STEEPNESS + (LAST_STEEPNESS - FIRST_STEEPNESS) * progress * progress / 65536;
    cooling.steepness = job.length_price * steepness / (cooling.goal + 1);
}

// Pairs the particles anew, and makes the worse of each pair a copy of the better.
template <class Rules> DEVICE void select(const RuinJob& job, int stage, WarpSlice& slice) {
    const int pairs = job.particles / 2;
    const Range compared = slice.next(pairs, 4 + job.nodes / 4);
    for (int pair = compared.first; pair < compared.end; ++pair) {
        const int other = pairs + (pair + stage) % (job.particles - pairs);
        const bool is_better = job.record(pair).energy <= job.record(other).energy;
        const Routes<Rules> better(job, is_better ? pair : other, slice);
        Routes<Rules>(job, is_better ? other : pair, slice).copy(better);
    }
}

// What the particles of a run have reached, together.
struct Summary {
    Score best;
    int leader = -1;  // the particle that has improved on it
    i64 on_time = 0;
    i64 in_capacity = 0;
    i64 mean_length = 0;
    i64 served = 0;

    DEVICE void add(const RuinJob& job, int particle) {
        const ChainRecord& record = job.record(particle);
        if (record.best < best) {
            leader = particle;
            best = record.best;
        }
        on_time += record.moves_on_time;
        in_capacity += record.moves_in_capacity;
        mean_length += record.totals.price.length / job.particles;
        served += record.totals.served;
    }
};

template <class Rules> DEVICE void conclude(const RuinJob& job, const Run& run, WarpSlice& slice) {
    Cooling cooling = job.cooling();
    Summary summary = {cooling.best};
    slice.restore(summary);
    const Range particles = slice.next(job.particles, 2);
    for (int particle = particles.first; particle < particles.end; ++particle)
        summary.add(job, particle);
    const int stage = (i64)STAGES * cooling.done++ / cooling.iterations;
    const bool ended = cooling.done == cooling.iterations;
    sync_lanes();
    if (!ended && (i64)STAGES * cooling.done / cooling.iterations > stage)
        select<Rules>(job, stage, slice);
    slice.save(summary);
    if (slice.is_paused) return;

    for (int i = lane(); summary.leader >= 0 && i < job.nodes + job.routes; i += LANES)
        best_tour_of(job.runs, job.run)[i] = job.list(summary.leader, BEST_PLAN)[i];
    cooling.best = summary.best;
    if (run.status[ITERATIONS_DONE]) {
        const i64 moves = (i64)job.particles * job.moves;
        cooling.lateness_penalty = adapted(cooling.lateness_penalty, job.length_price,
                                           summary.on_time, moves, cooling.iterations);
        cooling.load_penalty = adapted(cooling.load_penalty, job.load_price, summary.in_capacity,
                                       moves, cooling.iterations);
    } else {
        cooling.lateness_penalty = FIRST_PENALTY * job.length_price;
        cooling.load_penalty = FIRST_PENALTY * job.load_price;
    }
    cool(job, cooling, summary.mean_length, summary.served / job.particles);
    sync_lanes();
    if (lane() != 0) return;
    job.cooling() = cooling;
    const bool is_whole = !summary.best.faults && !summary.best.priorities;
    run.status[BEST_LENGTH] = summary.best.cost + (is_whole ? 0 : BROKEN);
    run.status[CONVERGED] = ended;
    run.count_iteration(-1);
}
