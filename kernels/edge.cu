// The edge strategy on a GPU. The host defines the types CITY and WEIGHTS. Every block is one warp.
//
// edge_list_candidates: a thread per city.
// edge_begin, edge_open, edge_conclude: a warp per run.
// edge_propose: a warp per region of a particle. edge_settle: a warp per particle. Both have as
//   many warps as there is scratch memory for, and each takes its share of the tasks in turn.
//
// The host launches open, propose, settle and conclude again and again. Propose and settle may
// pause, and the others then do nothing, so that a pass can take many such turns.
#include "edge/candidate_lists.cuh"
#include "edge/conclude.cuh"
#include "edge/particle.cuh"

constexpr int TASK_STEPS = 8;  // of a slice's budget, for finding out what a task is

KERNEL edge_list_candidates(CandidateListBatch batch, i32 first, i32 end) {
    const int city = first + blockIdx.x * 32;
    for (int i = lane(); i < 32 && city + i < end; i += LANES)
        list_candidates<WEIGHTS>(batch, city + i);
}

DEVICE i32& in_pass(const EdgeBatch& batch, int run) {
    return ((SwarmRecord*)batch.swarms)[run].in_pass;
}

// The two halves of a pass.
struct PassSlicing {
    Slicing proposing;
    Slicing settling;
};

DEVICE bool is_paused(const PassSlicing& pass) {
    return *pass.proposing.paused || *pass.settling.paused;
}

DEVICE void forget_tasks(const Slicing& slicing) {
    const int first = blockIdx.x * LANES + lane();
    for (int worker = first; worker < slicing.workers; worker += gridDim.x * LANES)
        checkpoint_of(slicing, worker).task = 0;
}

KERNEL edge_begin(EdgeBatch batch) {
    const EdgeJob job(batch, blockIdx.x);
    begin_round<CITY>({job, (int)blockIdx.x}, Run(batch.runs, blockIdx.x));
}

// A pass may outlast the host's call, and a run that rests in one call may not in the next.
// Kicks keep one warp busy far longer than following does, and a pass lasts as long as its slowest
// warp. So a run waits with its kicks until no other is following, and all then kick together.
KERNEL edge_open(EdgeBatch batch, PassSlicing pass, i32 steps) {
    if (is_paused(pass)) return;
    forget_tasks(pass.proposing);
    forget_tasks(pass.settling);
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
DEVICE void take_tasks(const EdgeBatch& batch, const Slicing& slicing, i64 tasks, int parts,
                       Work work) {
    WarpSlice slice(slicing, blockIdx.x);
    for (;; slice.finish_task()) {
        const i64 task = blockIdx.x + slice.task * gridDim.x;
        if (task >= tasks || slice.pauses()) break;
        const u32 index = task / parts;
        const int run = index % batch.runs.count, particle = index / batch.runs.count;
        if (in_pass(batch, run)) {
            const EdgeJob job(batch, run);
            const EdgeSwarm<CITY> swarm = {job, run};
            const int part = task - (i64)index * parts;
            if (particle < swarm.record().size && part < job.regions)
                work(swarm, Run(batch.runs, run), particle, part, slice);
        }
        if (slice.is_paused) break;
        slice.spend(TASK_STEPS);
    }
    slice.close(slicing.paused);
}

KERNEL FITTING(12, 32) edge_propose(EdgeBatch batch, PassSlicing pass, i64 tasks) {
    i32* scratch = batch.scratch + blockIdx.x * batch.proposing_words;
    take_tasks(
        batch, pass.proposing, tasks, batch.most_regions,
        [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int region, WarpSlice& slice) {
            propose<CITY, WEIGHTS>(swarm, run, particle, region, scratch, slice);
        });
}

KERNEL edge_settle(EdgeBatch batch, PassSlicing pass, i64 tasks) {
    if (*pass.proposing.paused) return;
    i32* scratch = batch.scratch + blockIdx.x * batch.settling_words;
    take_tasks(batch, pass.settling, tasks, 1,
               [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int, WarpSlice& slice) {
                   settle<CITY, WEIGHTS>(swarm, run, particle, scratch, slice);
               });
}

KERNEL edge_conclude(EdgeBatch batch, PassSlicing pass) {
    if (is_paused(pass) || !in_pass(batch, blockIdx.x)) return;
    const EdgeJob job(batch, blockIdx.x);
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    if (all_moved(swarm)) conclude(swarm, Run(job.runs, swarm.run));
}
