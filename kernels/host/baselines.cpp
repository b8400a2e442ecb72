// The baselines on CPU threads: the device functions of baselines.cu, with a thread for each run.
// Prebuilt for the x86-64 levels: 3, 1
#include "baselines/iteration.cuh"
#include "host/team.hpp"

constexpr i64 WORK_BETWEEN_CLOCKS = 1 << 14;

struct TimeBudget {
    f64 deadline;
    Whole slice;
    i64 work = 0;
    bool is_late = false;

    void spend(i64 amount) {
        work += amount;
        if (work < WORK_BETWEEN_CLOCKS) return;
        work = 0;
        is_late = now() > deadline;
    }
    bool is_spent() const { return is_late; }
};

template <class Weights>
DEVICE_CALL bool advance_one(const BaselineBatch& batch, int run, int steps, f64 deadline) {
    TimeBudget budget = {deadline};
    return advance_baseline<Weights>(batch, run, steps, budget);
}

// With no steps, it starts the runs. Returns whether all have started.
EXPORT i32 baselines_advance(const BaselineBatch* batch, i32, i32 weight_kind, i32 threads,
                             i32 steps, f64 seconds) {
    const auto advance = weight_kind == 1 ? advance_one<WideTable> : advance_one<Formula>;
    const f64 end = now() + seconds;
    std::atomic<bool> have_started{true};
    for_each_run(batch->runs.count, threads, 1, [&](int run, Team&, int, f64 share) {
        if (!advance(*batch, run, steps, steps ? now() + seconds * share : end))
            have_started = false;
    });
    return have_started;
}
