// The end of an iteration: keep the best routes, adapt the penalties and lower the temperature. Now
// and then the worse particles become copies of better ones. One warp per run.
#pragma once
#include "ruin/routes.cuh"

constexpr int FIRST_PENALTY = 1 << 12, MOST_PENALTY = 1 << 20;
constexpr int PENALTY_STEP_BITS = 3;  // an iteration changes a penalty by an eighth
constexpr int HALVINGS = 5;           // of the temperature, in a round
constexpr int HEAT = 256;             // the first temperature, in 256ths of the mean leg
constexpr int FULL_HEAT_MOVES = 512;  // for each stop. A shorter round begins cooler.
constexpr int STAGES = 8;             // of a round. Particles are compared after each but the last.
constexpr int FIRST_STEEPNESS = 15, LAST_STEEPNESS = 300;

DEVICE void begin_round(const RuinJob& job, const Run& run) {
    const int iterations = job.round_plans[job.run];
    if (!iterations || lane() != 0) return;
    Cooling& cooling = job.cooling();
    if (!run.status[ITERATIONS_DONE]) cooling = {0, FIRST_PENALTY, FIRST_PENALTY};
    cooling.iterations = iterations, cooling.done = 0;
    run.status[CONVERGED] = 0;
}

// A rule's penalty seeks the value at which it is kept after half of the moves.
DEVICE i64 adapted(i64 penalty, i64 kept, i64 moves) {
    const i64 step = 1 + (penalty >> PENALTY_STEP_BITS);
    return 2 * kept > moves ? greater(penalty - step, (i64)1)
                            : lesser(penalty + step, (i64)MOST_PENALTY);
}

DEVICE void cool(const RuinJob& job, Cooling& cooling, i64 length) {
    const i64 stops = greater(job.cities - 1, 1), moves = (i64)cooling.iterations * job.moves;
    const i64 progress = 256 * (i64)cooling.done / cooling.iterations;
    i64 first = 0;  // in 256ths of a halving
    while (first < 256 * (HALVINGS - 1) && (moves << first / 128) < FULL_HEAT_MOVES * stops)
        first += 128;
    const i64 cooled = first + (256 * HALVINGS - first) * progress / 256;
    cooling.temperature = (length / stops * HEAT >> cooled / 256) * (512 - cooled % 256) / 512;
    if (!job.is_balanced) return;
    cooling.goal = length / job.routes;
    const i64 steepness =
        FIRST_STEEPNESS + (LAST_STEEPNESS - FIRST_STEEPNESS) * progress * progress / 65536;
    cooling.steepness = (f64)steepness / (cooling.goal + 1);
}

// Pairs the particles anew, and makes the worse of each pair a copy of the better.
DEVICE void select(const RuinJob& job, int stage, WarpSlice& slice) {
    const int pairs = job.particles / 2;
    const Range compared = slice.next(pairs, 4 + job.nodes / 8);
    for (int pair = compared.first; pair < compared.end; ++pair) {
        const int one = pair, other = pairs + (pair + stage) % (job.particles - pairs);
        const bool is_better = job.record(one).energy <= job.record(other).energy;
        const int better = is_better ? one : other, worse = is_better ? other : one;
        for (int node = lane(); node < job.nodes; node += LANES)
            job.nodes_of(worse)[node] = job.nodes_of(better)[node];
        if (lane() == 0) job.record(worse).totals = job.record(better).totals;
    }
}

// What the particles of a run have reached, together.
struct Summary {
    i64 score;  // the best so far, with the length that breaks its ties
    i64 best_length;
    int leader = -1;  // the particle that has improved on it
    i64 on_time = 0, in_capacity = 0;
    i64 length = 0;

    DEVICE void add(const ChainRecord& record, int particle) {
        if (record.best_score < score ||
            (record.best_score == score && record.best_length < best_length)) {
            leader = particle;
            score = record.best_score;
            best_length = record.best_length;
        }
        on_time += record.moves_on_time;
        in_capacity += record.moves_in_capacity;
        length += record.totals.length - record.totals.forbidden * FORBIDDEN_COST;
    }
};

DEVICE void conclude(const RuinJob& job, const Run& run, WarpSlice& slice) {
    Cooling cooling = job.cooling();
    const bool starts = !run.status[ITERATIONS_DONE];
    Summary summary = {run.status[BEST_LENGTH], cooling.best_length};
    slice.restore(summary);
    const Range particles = slice.next(job.particles, 2);
    for (int particle = particles.first; particle < particles.end; ++particle)
        summary.add(job.record(particle), particle);
    const int stage = (i64)STAGES * cooling.done++ / cooling.iterations;
    const bool ended = cooling.done == cooling.iterations;
    sync_lanes();
    if (!ended && (i64)STAGES * cooling.done / cooling.iterations > stage)
        select(job, stage, slice);
    slice.save(summary);
    if (slice.is_paused) return;

    for (int node = lane(); summary.leader >= 0 && node < job.nodes; node += LANES)
        best_tour_of(job.runs, job.run)[node] = job.list(summary.leader, BEST_NEXTS)[node];
    const i64 moves = (i64)job.particles * (starts ? 1 : job.moves);
    cooling.best_length = summary.best_length;
    cooling.warp_penalty = adapted(cooling.warp_penalty, summary.on_time, moves);
    cooling.load_penalty = adapted(cooling.load_penalty, summary.in_capacity, moves);
    cool(job, cooling, summary.length / job.particles);
    sync_lanes();
    if (lane() != 0) return;
    job.cooling() = cooling;
    run.status[BEST_LENGTH] = summary.score;
    run.status[CONVERGED] = ended;
    run.count_iteration(-1);
}
