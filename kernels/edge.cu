// The edge strategy on a GPU. The host defines the types CITY and WEIGHTS. Every block is one warp.
//
// edge_list_candidates: a thread per city.
// edge_begin, edge_open, edge_conclude: a warp per run.
// edge_polish, edge_kick, edge_follow: a warp per region of a particle. edge_settle: a warp per
//   particle. These have as many warps as there is scratch memory for, and each warp takes its
//   share of the tasks in turn.
//
// The host launches open, polish, kick, follow, settle and conclude again and again. The middle
// four may pause, and those after them then do nothing, so that a pass can take many such turns.
#include "edge/candidate_lists.cuh"
#include "edge/conclude.cuh"
#include "edge/particle.cuh"

constexpr int TASK_STEPS = 8;  // of a slice's budget, for finding out what a task is

KERNEL edge_list_candidates(CandidateListBatch batch, i32 first, i32 end) {
    const int city = first + blockIdx.x * 32;
    for (int i = lane(); i < 32 && city + i < end; i += LANES)
        list_candidates<WEIGHTS>(batch, city + i);
}

// The kernels that may pause, in their order. They use the same scratch memory, one after another.
struct PassSlicing {
    Slicing polishing;
    Slicing kicking;
    Slicing following;
    Slicing settling;
};

DEVICE bool is_proposing(const PassSlicing& pass) {
    return *pass.polishing.paused || *pass.kicking.paused || *pass.following.paused;
}

DEVICE bool is_paused(const PassSlicing& pass) {
    return is_proposing(pass) || *pass.settling.paused;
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
    forget_tasks(pass.polishing);
    forget_tasks(pass.kicking);
    forget_tasks(pass.following);
    forget_tasks(pass.settling);
    bool waits = false;
    if (swarm_record(batch, blockIdx.x).kicks)
        for (int other = lane(); other < batch.runs.count && !waits; other += LANES)
            waits = !swarm_record(batch, other).kicks && !Run(batch.runs, other).rests(steps);
    waits = lanes_where(waits);
    if (lane() == 0)
        swarm_record(batch, blockIdx.x).in_pass =
            !waits && !Run(batch.runs, blockIdx.x).rests(steps);
}

// Tasks go particle by particle through all runs, so the unused end of a swarm comes last.
// `is_due` says whether a particle at some stage has work in this kernel.
template <class Test, class Work>
DEVICE void take_tasks(const EdgeBatch& batch, const Slicing& slicing, u32 tasks, int parts,
                       Test is_due, Work work) {
    WarpSlice slice(slicing, blockIdx.x);
    for (;; slice.finish_task()) {
        const u32 task = blockIdx.x + slice.task * gridDim.x;
        if (task >= tasks || slice.pauses()) break;
        const u32 index = task / parts;
        const int run = index % batch.runs.count;
        const int particle = index / batch.runs.count;
        const int part = task % parts;
        const SwarmRecord& swarm = swarm_record(batch, run);
        const bool takes_part = swarm.in_pass && particle < swarm.size;
        if (takes_part && is_due(particle_record(batch, run, particle).stage)) {
            const EdgeJob& job = warp_shared(EdgeJob(batch, run));
            if (part < job.regions) work({job, run}, Run(batch.runs, run), particle, part, slice);
        }
        if (slice.is_paused) break;
        slice.spend(TASK_STEPS);
    }
    slice.close(slicing.paused);
}

template <Proposer PROPOSER>
DEVICE void propose_all(const EdgeBatch& batch, const Slicing& slicing, u32 tasks) {
    i32* scratch = batch.scratch + blockIdx.x * batch.proposing_words;
    take_tasks(
        batch, slicing, tasks, batch.most_regions,
        [](int stage) { return proposer_at(stage) == PROPOSER; },
        [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int region, WarpSlice& slice) {
            propose<PROPOSER, CITY, WEIGHTS>(swarm, run, particle, region, scratch, slice);
        });
}

KERNEL FITTING(16, 32) edge_polish(EdgeBatch batch, PassSlicing pass, u32 tasks) {
    propose_all<BY_POLISHING>(batch, pass.polishing, tasks);
}

KERNEL FITTING(16, 32) edge_kick(EdgeBatch batch, PassSlicing pass, u32 tasks) {
    if (*pass.polishing.paused) return;
    propose_all<BY_KICKING>(batch, pass.kicking, tasks);
}

KERNEL FITTING(16, 32) edge_follow(EdgeBatch batch, PassSlicing pass, u32 tasks) {
    if (*pass.polishing.paused || *pass.kicking.paused) return;
    propose_all<BY_FOLLOWING>(batch, pass.following, tasks);
}

KERNEL FITTING(16, 32) edge_settle(EdgeBatch batch, PassSlicing pass, u32 tasks) {
    if (is_proposing(pass)) return;
    i32* scratch = batch.scratch + blockIdx.x * batch.settling_words;
    take_tasks(
        batch, pass.settling, tasks, 1, [](int stage) { return stage != MOVED; },
        [&](EdgeSwarm<CITY> swarm, const Run& run, int particle, int, WarpSlice& slice) {
            settle<CITY, WEIGHTS>(swarm, run, particle, scratch, slice);
        });
}

KERNEL edge_conclude(EdgeBatch batch, PassSlicing pass) {
    if (is_paused(pass) || !swarm_record(batch, blockIdx.x).in_pass) return;
    const EdgeJob job(batch, blockIdx.x);
    const EdgeSwarm<CITY> swarm = {job, (int)blockIdx.x};
    if (all_moved(swarm)) conclude(swarm, Run(job.runs, swarm.run));
}
