// Ruin and recreate on CPU threads: the device functions of ruin.cu under plain loops.
// Prebuilt for the x86-64 levels: 1
#include "host/team.hpp"
#include "ruin/cooling.cuh"

// The job comes by value: stores could otherwise alias it and force reloads.
template <class Rules> DEVICE_CALL void iterate_one(const RuinJob job, int particle) {
    Whole whole;
    iterate_particle<Rules>(job, Run(job.runs, job.run), particle, whole);
}

template <class Rules> DEVICE_CALL void conclude_one(const RuinJob& job) {
    Whole whole;
    conclude<Rules>(job, Run(job.runs, job.run), whole);
}

struct Iteration {
    void (*iterate)(RuinJob, int);
    void (*conclude)(const RuinJob&);
};

template <class Rules> constexpr Iteration UNDER = {iterate_one<Rules>, conclude_one<Rules>};

// In the order of RULE_SETS in methods/ruin/job.py.
static const Iteration ITERATIONS[] = {UNDER<OneLoad>,   UNDER<SeveralLoads>, UNDER<Windows>,
                                       UNDER<Durations>, UNDER<Shipments>,    UNDER<AllRules>};

// With no steps, it begins the rounds that are planned.
EXPORT void ruin_advance(const RuinBatch* batch, i32, i32, i32 threads, i32 rule_set, i32 steps,
                         f64 seconds) {
    const Iteration iteration = ITERATIONS[rule_set];
    const int team_size = steps ? batch->particles : 1;
    for_each_run(batch->runs.count, steps ? threads : 1, team_size,
                 [&](int index, Team& team, int, f64 share) {
                     const RuinJob job(*batch, index);
                     const Run run(job.runs, index);
                     const f64 deadline = now() + seconds * share;
                     if (steps == 0) begin_round(job, run);
                     for (bool late = false; !late && !run.rests(steps); late = now() > deadline) {
                         team.for_each(job.particles, [&](int particle, int) {
                             iteration.iterate(job, particle);
                         });
                         iteration.conclude(job);
                     }
                 });
}
