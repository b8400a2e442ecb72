// The edge strategy on a GPU. The host defines the types CITY and WEIGHTS. Every block is one warp.
//
// edge_surround: a thread per city.
// edge_begin, edge_open, edge_conclude: a warp per seed.
// edge_propose: a warp per region of a particle. edge_settle: a warp per particle. Both have as
//   many warps as there is scratch memory for, and each takes its share of the tasks in turn.
#include "edge/conclude.cuh"
#include "edge/particle.cuh"
#include "edge/surroundings.cuh"

KERNEL edge_surround(SurroundingsJob job, i32 first, i32 end) {
    const int city = first + blockIdx.x * 32;
    for (int i = lane(); i < 32 && city + i < end; i += LANES) surround<WEIGHTS>(job, city + i);
}

KERNEL edge_begin(EdgeJob job) { begin_round<CITY>({job, (int)blockIdx.x}, 0); }

// A pass may outlast the host's call, and a run that rests in one call may not in the next.
KERNEL edge_open(EdgeJob job, i32 steps) {
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    if (lane() == 0) swarm.record().in_pass = !Run(job.runs, swarm.run).rests(steps);
}

// Tasks go particle by particle through all seeds, so the unused end of a swarm comes last.
template <class Work>
DEVICE void take_tasks(const EdgeJob& job, i64 first, i64 end, int parts, Work work) {
    for (i64 task = first + blockIdx.x; task < end; task += gridDim.x) {
        const i64 index = task / parts;
        const EdgeSwarm<CITY> swarm = {job, (int)(index % job.runs.count)};
        const int particle = index / job.runs.count;
        if (swarm.record().in_pass && particle < swarm.wave_end())
            work(swarm, Run(job.runs, swarm.run), particle, (int)(task % parts));
    }
}

KERNEL edge_propose(EdgeJob job, i64 first, i64 end) {
    i32* scratch = job.scratch + blockIdx.x * job.proposing_words;
    take_tasks(job, first, end, job.regions,
               [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int region) {
                   propose<CITY, WEIGHTS>(swarm, run, particle, region, scratch);
               });
}

KERNEL edge_settle(EdgeJob job, i64 first, i64 end) {
    i32* scratch = job.scratch + blockIdx.x * job.settling_words;
    take_tasks(job, first, end, 1, [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int) {
        settle<CITY, WEIGHTS>(swarm, run, particle, scratch);
    });
}

KERNEL edge_conclude(EdgeJob job) {
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    if (swarm.record().in_pass && all_moved(swarm)) conclude(swarm, Run(job.runs, swarm.run));
}
