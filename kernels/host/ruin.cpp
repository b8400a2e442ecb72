// Ruin and recreate on CPU threads: the device functions of ruin.cu under plain loops.
// Prebuilt for the x86-64 levels: 1
#include "host/team.hpp"
#include "ruin/chain.cuh"
#include "ruin/cooling.cuh"

// The job comes by value: stores could otherwise alias it and force reloads.
DEVICE_CALL void iterate_one(const RuinJob job, int particle) {
    Whole whole;
    iterate_particle(job, Run(job.runs, job.run), particle, whole);
}

// With no steps, it begins the rounds that are planned. It needs no variants.
EXPORT void ruin_advance(const RuinBatch* batch, i32, i32, i32 threads, i32 steps, f64 seconds) {
    const int team_size = steps ? batch->particles : 1;
    for_each_run(batch->runs.count, steps ? threads : 1, team_size,
                 [&](int index, Team& team, int, f64 share) {
                     const RuinJob job(*batch, index);
                     const Run run(job.runs, index);
                     const f64 deadline = now() + seconds * share;
                     if (steps == 0) begin_round(job, run);
                     for (bool late = false; !late && !run.rests(steps); late = now() > deadline) {
                         team.for_each(job.particles,
                                       [&](int particle, int) { iterate_one(job, particle); });
                         Whole whole;
                         conclude(job, run, whole);
                     }
                 });
}
