// What every strategy reports to the driver about a batch of runs. A run is one seed on one
// instance. Instances may differ in size, and each run has room for the largest.
#pragma once
#include "common/platform.cuh"

enum StatusField { BEST_LENGTH, ITERATIONS_DONE, CONVERGED, TRACED, STATUS_FIELDS };

struct RunData {
    const u64* seeds;
    const i32* instance_of;  // [run]
    const i64* targets;      // [run]
    i64* status;             // [run][StatusField]
    i64* trace;              // [iteration of this call][run][best length, diversity measure]
    i32* best_tours;         // [run][place]
    i64 last_iteration;
    i32 count;
    i32 places;  // the cities of the largest instance
};

DEVICE i32* best_tour_of(const RunData& runs, int run) {
    return runs.best_tours + (i64)run * runs.places;
}

struct Run {
    i64* status;
    i64* trace;
    i64 trace_step, target, last_iteration;
    u64 seed;

    DEVICE Run(const RunData& runs, int run)
        : status(runs.status + (i64)run * STATUS_FIELDS),
          trace(runs.trace + 2 * (i64)run),
          trace_step(2 * (i64)runs.count),
          target(runs.targets[run]),
          last_iteration(runs.last_iteration),
          seed(runs.seeds[run]) {}

    // Stopping is decided here and not by the host, so it cannot depend on a launch's length.
    DEVICE bool rests(int steps) const {
        return status[BEST_LENGTH] <= target || status[ITERATIONS_DONE] >= last_iteration ||
               status[CONVERGED] || status[TRACED] >= steps;
    }

    DEVICE void count_iteration(i64 diversity_measure) const {
        i64* entry = trace + status[TRACED]++ * trace_step;
        entry[0] = status[BEST_LENGTH];
        entry[1] = diversity_measure;
        ++status[ITERATIONS_DONE];
    }
};
