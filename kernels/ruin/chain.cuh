// One iteration of a particle: some moves of ruin and recreate, each kept or undone by annealing.
// One warp per particle. Its first lane alone draws random numbers and changes the routes.
#pragma once
#include "ruin/exchange.cuh"
#include "ruin/insertion.cuh"
#include "ruin/removal.cuh"

struct Chain {
    const RuinJob& job;
    const Cooling cooling;
    const int particle;
    Routes routes;
    LcgSubstream stream;
    ChainRecord record;

    DEVICE Chain(const RuinJob& job, RandomStream rng)
        : job(job),
          cooling(job.cooling()),
          particle(rng.particle),
          routes(job, particle),
          stream(rng, FOR_RUIN),
          record(job.record(particle)) {}

    // Removes some stops, or at the start has none placed yet. Returns how many are to be inserted.
    DEVICE int ruin(bool starts) {
        Removal removal = {routes, stream, job.list(particle, REMOVED_NODES), 0};
        if (starts) {
            routes.clear();
            for (int node = job.routes; node < job.nodes; ++node)
                removal.removed[removal.count++] = node;
        } else if (job.cities > 1) {
            removal.ruin();
        }
        removal.shuffle();
        if (!starts) removal.sort();
        return removal.count;
    }

    DEVICE void insert(int stop, bool starts) {
        const u32 word = from_lane(stream.next(), 0);
        const int first_empty = from_lane((int)routes.totals.first_empty, 0);
        Insertion insertion = {job, cooling, routes.nodes, stop, word};
        const int route = job.precedes ? insertion.partners_route() : -1;
        if (route < 0) insertion.search(first_empty, starts || first_empty == job.routes);
        else insertion.search_in_order(route, job.list(particle, WORK_LIST));
        sync_lanes();
        if (lane() == 0) routes.insert(stop, insertion.best.index);
        sync_lanes();
    }

    // The temperature times a draw that falls off exponentially, by a half with each whole unit.
    DEVICE i64 threshold() {
        const int whole = lowest_bit(stream.next() >> 16 | 1 << 16), fraction = stream.next() >> 24;
        return cooling.temperature * (256 * whole + fraction) / 256;
    }

    DEVICE void keep_if_best() {
        bool is_best = false;
        if (lane() == 0) {
            const i64 score = score_of(job, routes.nodes, routes.totals),
                      length = routes.totals.length;
            is_best = score < record.best_score ||
                      (score == record.best_score && length < record.best_length);
            if (is_best) record.best_score = score, record.best_length = length;
        }
        if (!from_lane((int)is_best, 0)) return;
        sync_lanes();
        i32* nexts = job.list(particle, BEST_NEXTS);
        for (int node = lane(); node < job.nodes; node += LANES)
            nexts[node] = routes.nodes[node].next;
        sync_lanes();
    }

    DEVICE void accept_or_undo(bool starts) {
        const i64 energy = energy_of(job, cooling, routes.nodes, routes.totals);
        if (energy <= record.energy + threshold() || starts) record.energy = energy, routes.keep();
        else routes.undo();
        record.moves_on_time += !routes.totals.warp;
        record.moves_in_capacity += !routes.totals.overload;
    }

    DEVICE void iterate(bool starts) {
        sync_lanes();  // all have read the record
        record.moves_on_time = record.moves_in_capacity = 0;
        if (starts) record.best_score = LONGEST;
        else if (lane() == 0) record.energy = energy_of(job, cooling, routes.nodes, routes.totals);
        UNROLL(1)
        for (int moves = starts ? 1 : job.moves; moves; --moves) {
            const int count = from_lane(lane() == 0 ? ruin(starts) : 0, 0);
            sync_lanes();
            UNROLL(1)
            for (int i = 0; i < count; ++i) insert(job.list(particle, REMOVED_NODES)[i], starts);
            if (lane() == 0 && job.precedes && !job.is_timed)
                Exchanges{routes, job, routes.nodes}.descend();
            IF_CHECKED(routes.check());
            keep_if_best();
            if (lane() == 0) accept_or_undo(starts);
        }
        record.totals = routes.totals;
        if (lane() == 0) job.record(particle) = record;
    }
};

DEVICE void iterate_particle(const RuinJob& job, const Run& run, int particle) {
    const u32 done = run.status[ITERATIONS_DONE];
    Chain(job, {run.seed, done + 1, (u32)particle}).iterate(done == 0);
}
