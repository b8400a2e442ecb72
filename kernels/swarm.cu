// The paper's swarm on a GPU. The host defines the types CITY and WEIGHTS.
//
// swarm_fused: a block per run and a thread per particle. The swarm is copied to shared memory
//   and flies many iterations in one launch.
// swarm_start, swarm_move: a thread per particle over all runs, in global memory. They may
//   pause. A particle's first task is its start, and each later one an iteration.
// swarm_choose: a warp per run. With swarm_move it serves swarms too large for one block.
#include "swarm/leaders.cuh"
#include "swarm/particle.cuh"

extern __shared__ u64 shared_memory[];

DEVICE RandomStream stream_of(const Run& run, u32 particle) {
    return {run.seed, (u32)run.status[ITERATIONS_DONE] + 1, particle};
}

KERNEL swarm_fused(SwarmBatch batch, i32 steps) {
    const SwarmJob job(batch, blockIdx.x);
    const Run run(job.runs, blockIdx.x);
    if (run.rests(steps)) return;
    const Swarm<CITY> swarm = {(u32*)shared_memory, job.slab};
    u32* home = slab_of(job, blockIdx.x);
    for (u32 word = threadIdx.x; word < job.slab.words; word += blockDim.x)
        swarm.words[word] = home[word];
    __syncthreads();
    Whole whole;
    do {
        for (int particle = threadIdx.x; particle < job.particles; particle += blockDim.x)
            move_particle<CITY, WEIGHTS>(job, swarm, stream_of(run, particle), job.weights.cities,
                                         whole);
        __syncthreads();  // all have moved
        if (threadIdx.x < LANES) choose_leaders(job, swarm, blockIdx.x, false);
        __syncthreads();  // the leaders are known
    } while (!run.rests(steps));
    for (u32 word = threadIdx.x; word < job.slab.words; word += blockDim.x)
        home[word] = swarm.words[word];
}

KERNEL swarm_start(SwarmBatch batch, Slicing slicing) {
    const u64 thread = (u64)blockIdx.x * blockDim.x + threadIdx.x;
    if (thread >= (u64)batch.runs.count * batch.particles) return;
    const int run = thread / batch.particles;
    const SwarmJob job(batch, run);
    Slice slice(slicing, thread);
    if (slice.task > 0) return;
    start_particle<CITY, WEIGHTS>(job, {slab_of(job, run), job.slab}, job.runs.seeds[run],
                                  thread % job.particles, slice);
    if (!slice.is_paused) slice.finish_task();
    slice.close(slicing.paused + run);
}

KERNEL FITTING(4, 128) swarm_move(SwarmBatch batch, Slicing slicing, i32 steps) {
    const u64 thread = (u64)blockIdx.x * blockDim.x + threadIdx.x;
    if (thread >= (u64)batch.runs.count * batch.particles) return;
    const int index = thread / batch.particles;
    const SwarmJob job(batch, index);
    const Run run(job.runs, index);
    Slice slice(slicing, thread);
    const bool has_moved = slice.task > run.status[ITERATIONS_DONE] + 1;
    if (has_moved || run.rests(steps)) return;
    move_particle<CITY, WEIGHTS>(job, {slab_of(job, index), job.slab},
                                 stream_of(run, thread % job.particles), job.weights.cities, slice);
    if (!slice.is_paused) slice.finish_task();
    slice.close(slicing.paused + index);
}

// With no steps, it chooses the first leaders of a swarm that has just started.
KERNEL swarm_choose(SwarmBatch batch, Slicing slicing, i32 steps) {
    const SwarmJob job(batch, blockIdx.x);
    if (slicing.paused[blockIdx.x]) return;
    if (steps && Run(job.runs, blockIdx.x).rests(steps)) return;
    choose_leaders<CITY>(job, {slab_of(job, blockIdx.x), job.slab}, blockIdx.x, steps == 0);
}
