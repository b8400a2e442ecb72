// Ruin and recreate on a GPU. Every block is one warp.
//
// ruin_begin, ruin_conclude: a warp per run. ruin_move: a warp per particle.
#include "ruin/chain.cuh"
#include "ruin/cooling.cuh"

KERNEL ruin_begin(RuinBatch batch) {
    begin_round(RuinJob(batch, blockIdx.x), Run(batch.runs, blockIdx.x));
}

KERNEL FITTING(16) ruin_move(RuinBatch batch, i32 steps) {
    const int index = blockIdx.x / batch.particles;
    const Run run(batch.runs, index);
    if (!run.rests(steps))
        iterate_particle(RuinJob(batch, index), run, blockIdx.x % batch.particles);
}

KERNEL ruin_conclude(RuinBatch batch, i32 steps) {
    const Run run(batch.runs, blockIdx.x);
    if (!run.rests(steps)) conclude(RuinJob(batch, blockIdx.x), run);
}
