// The edge strategy on a GPU. The host defines the types CITY and WEIGHTS. Every block is one warp.
//
// edge_list_candidates: a thread per city.
// edge_begin, edge_open, edge_conclude: a warp per run.
// edge_propose: a warp per region of a particle. edge_settle: a warp per particle. Both have as
//   many warps as there is scratch memory for, and each takes its share of the tasks in turn.
#include "edge/candidate_lists.cuh"
#include "edge/conclude.cuh"
#include "edge/particle.cuh"

KERNEL edge_list_candidates(CandidateListBatch batch, i32 first, i32 end) {
    const int city = first + blockIdx.x * 32;
    for (int i = lane(); i < 32 && city + i < end; i += LANES)
        list_candidates<WEIGHTS>(batch, city + i);
}

DEVICE i32& in_pass(const EdgeBatch& batch, int run) {
    return ((SwarmRecord*)batch.swarms)[run].in_pass;
}

KERNEL edge_begin(EdgeBatch batch) {
    const EdgeJob job(batch, blockIdx.x);
    begin_round<CITY>({job, (int)blockIdx.x}, Run(batch.runs, blockIdx.x));
}

// A pass may outlast the host's call, and a run that rests in one call may not in the next.
// Kicks keep one warp busy far longer than following does, and a pass lasts as long as its slowest
// warp. So a run waits with its kicks until no other is following, and all then kick together.
KERNEL edge_open(EdgeBatch batch, i32 steps) {
    const SwarmRecord* swarms = (const SwarmRecord*)batch.swarms;
    bool waits = false;
    if (swarms[blockIdx.x].kicks)
        for (int other = lane(); other < batch.runs.count && !waits; other += LANES)
            waits = !swarms[other].kicks && !Run(batch.runs, other).rests(steps);
    waits = lanes_where(waits);
    if (lane() == 0)
        in_pass(batch, blockIdx.x) = !waits && !Run(batch.runs, blockIdx.x).rests(steps);
}

// Tasks go particle by particle through all runs, so the unused end of a swarm comes last.
template <class Work>
DEVICE void take_tasks(const EdgeBatch& batch, i64 first, i64 end, int parts, Work work) {
    for (i64 task = first + blockIdx.x; task < end; task += gridDim.x) {
        const u32 index = task / parts;
        const int run = index % batch.runs.count, particle = index / batch.runs.count;
        if (!in_pass(batch, run)) continue;
        const EdgeJob job(batch, run);
        const EdgeSwarm<CITY> swarm = {job, run};
        const int part = task - (i64)index * parts;
        if (particle < swarm.record().size && part < job.regions)
            work(swarm, Run(batch.runs, run), particle, part);
    }
}

KERNEL FITTING(12) edge_propose(EdgeBatch batch, i64 first, i64 end) {
    i32* scratch = batch.scratch + blockIdx.x * batch.proposing_words;
    take_tasks(batch, first, end, batch.most_regions,
               [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int region) {
                   propose<CITY, WEIGHTS>(swarm, run, particle, region, scratch);
               });
}

KERNEL edge_settle(EdgeBatch batch, i64 first, i64 end) {
    i32* scratch = batch.scratch + blockIdx.x * batch.settling_words;
    take_tasks(batch, first, end, 1, [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int) {
        settle<CITY, WEIGHTS>(swarm, run, particle, scratch);
    });
}

KERNEL edge_conclude(EdgeBatch batch) {
    if (!in_pass(batch, blockIdx.x)) return;
    const EdgeJob job(batch, blockIdx.x);
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    if (all_moved(swarm)) conclude(swarm, Run(job.runs, swarm.run));
}
