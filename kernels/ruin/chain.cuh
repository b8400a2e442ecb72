// One iteration of a particle: some moves of ruin and recreate, each kept or undone by annealing.
// One warp per particle. Its first lane alone draws random numbers and changes the routes.
#pragma once
#include "ruin/exchange.cuh"
#include "ruin/insertion.cuh"
#include "ruin/removal.cuh"

// How far a move has come.
struct MoveCursor {
    RemovalCursor removal;
    int inserted = 0;
    ExchangeCursor exchanges;
};

// The variables of an iteration that outlast a pause, beside those in its ChainRecord.
struct ChainState {
    Totals kept;
    int saved;
    LcgSubstream stream;
    int moves_done;
    MoveCursor move;
};

struct Chain {
    const RuinJob& job;
    const Cooling cooling;
    const int particle;
    WarpSlice& slice;
    Routes routes;
    LcgSubstream stream;
    ChainRecord record;
    int moves_done = 0;
    MoveCursor move;

    DEVICE Chain(const RuinJob& job, RandomStream rng, WarpSlice& slice)
        : job(job),
          cooling(job.cooling()),
          particle(rng.particle),
          slice(slice),
          routes(job, particle, slice),
          stream(rng, FOR_RUIN),
          record(job.record(particle)) {}

    DEVICE ChainState state() const {
        return {routes.kept, routes.saved, stream, moves_done, move};
    }

    DEVICE void restore() {
        ChainState earlier = state();
        slice.restore(earlier);
        routes.kept = earlier.kept;
        routes.saved = earlier.saved;
        stream = earlier.stream;
        moves_done = earlier.moves_done;
        move = earlier.move;
    }

    DEVICE void ruin(bool starts) {
        if (lane() == 0) {
            Removal removal = {move.removal, routes, stream, job.list(particle, REMOVED_NODES)};
            removal.ruin(starts);
            move.removal = removal;
        }
        slice.share();
        sync_lanes();
    }

    DEVICE void insert(int stop, bool starts) {
        const u32 word = from_lane(stream.next(), 0);
        const int first_empty = from_lane((int)routes.totals.first_empty, 0);
        Insertion insertion = {job, cooling, slice, routes.nodes, stop, word};
        const int route = job.precedes ? insertion.partners_route() : -1;
        if (route < 0) insertion.search(first_empty, starts || first_empty == job.routes);
        else insertion.search_in_order(route, job.list(particle, WORK_LIST));
        sync_lanes();
        if (lane() == 0) routes.insert(stop, insertion.best.index);
        sync_lanes();
    }

    DEVICE void recreate(bool starts) {
        const int count = from_lane(move.removal.count, 0);
        UNROLL(1)
        for (; move.inserted < count && !slice.pauses(); ++move.inserted) {
            insert(job.list(particle, REMOVED_NODES)[move.inserted], starts);
            slice.share_spending();
        }
    }

    DEVICE void exchange() {
        if (lane() == 0) {
            Exchanges exchanges = {move.exchanges, routes, job, routes.nodes};
            exchanges.descend();
            move.exchanges = exchanges;
        }
        slice.share();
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

    DEVICE void begin_iteration(bool starts) {
        record.moves_on_time = record.moves_in_capacity = 0;
        if (starts) record.best_score = LONGEST;
        else if (lane() == 0) record.energy = energy_of(job, cooling, routes.nodes, routes.totals);
    }

    DEVICE void iterate(bool starts) {
        restore();
        sync_lanes();  // all have read the record
        if (!slice.resumes()) begin_iteration(starts);
        const int moves = starts ? 1 : job.moves;
        UNROLL(1)
        for (; moves_done < moves; ++moves_done) {
            ruin(starts);
            if (slice.enters()) recreate(starts);
            if (job.precedes && !job.is_timed) exchange();
            if (!slice.enters()) break;
            IF_CHECKED(routes.check());
            keep_if_best();
            if (lane() == 0) accept_or_undo(starts);
            slice.spend(job.is_balanced ? job.routes : 1);
            slice.spend_together(job.nodes, 1);
            move = {};
            slice.repeat_stages();
        }
        record.totals = routes.totals;
        if (lane() == 0) job.record(particle) = record;
        slice.save(state());
    }
};

DEVICE void iterate_particle(const RuinJob& job, const Run& run, int particle, WarpSlice& slice) {
    const u32 done = run.status[ITERATIONS_DONE];
    Chain(job, {run.seed, done + 1, (u32)particle}, slice).iterate(done == 0);
}
