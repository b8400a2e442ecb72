// Ruin and recreate on a GPU. Every block is one warp. RULES names a RuleSet.
//
// ruin_begin, ruin_conclude: a warp per run. ruin_move: a warp per particle.
// The last two may pause, and their tasks are the iterations.
#include "ruin/cooling.cuh"

KERNEL ruin_begin(RuinBatch batch) {
    begin_round(RuinJob(batch, blockIdx.x), Run(batch.runs, blockIdx.x));
}

KERNEL FITTING(16, 32) ruin_move(RuinBatch batch, Slicing moving, i32 steps) {
    const int index = blockIdx.x / batch.particles;
    const Run run(batch.runs, index);
    WarpSlice slice(moving, blockIdx.x);
    const bool has_moved = slice.task > run.status[ITERATIONS_DONE];
    if (has_moved || run.rests(steps)) return;
    const RuinJob& job = warp_shared(RuinJob(batch, index));
    iterate_particle<RULES>(job, run, blockIdx.x % batch.particles, slice);
    if (!slice.is_paused) slice.finish_task();
    slice.close(moving.paused + index);
}

KERNEL ruin_conclude(RuinBatch batch, Slicing moving, Slicing concluding, i32 steps) {
    const Run run(batch.runs, blockIdx.x);
    if (moving.paused[blockIdx.x] || run.rests(steps)) return;
    WarpSlice slice(concluding, blockIdx.x);
    const RuinJob& job = warp_shared(RuinJob(batch, blockIdx.x));
    conclude<RULES>(job, run, slice);
    if (!slice.is_paused) slice.finish_task();
    slice.close(concluding.paused);
}
