// The edge strategy on a GPU. The host defines the types CITY and WEIGHTS. Every block is one warp.
//
// edge_begin, edge_conclude: a warp per seed.
// edge_work: a warp per particle, for as many particles at a time as there is scratch memory.
#include "edge/conclude.cuh"
#include "edge/particle.cuh"

KERNEL edge_begin(EdgeJob job) { begin_round<CITY>({job, (int)blockIdx.x}, 0); }

// Tasks go particle by particle through all seeds, so the unused end of a swarm comes last.
KERNEL edge_work(EdgeJob job, i32 steps, i64 first_task) {
    const i64 task = first_task + blockIdx.x;
    const EdgeSwarm<CITY> swarm = {job, (int)(task % job.runs.count)};
    const int particle = task / job.runs.count;
    const Run run(job.runs, swarm.run);
    if (!run.rests(steps) && particle < swarm.wave_end())
        work_on<CITY, WEIGHTS>(swarm, run, particle, blockIdx.x);
}

KERNEL edge_conclude(EdgeJob job, i32 steps) {
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    const Run run(job.runs, swarm.run);
    if (run.rests(steps) || !all_moved(swarm)) return;
    for (int particle = lane(); particle < swarm.wave_end(); particle += LANES)
        commit(swarm, particle);
    conclude(swarm, run);
}
