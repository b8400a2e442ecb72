// The baselines on a GPU. The host defines the type WEIGHTS. Every block is one warp, and has one
// run. It makes as many iterations as its budget allows, and the next launch goes on from there.
#include "baselines/iteration.cuh"

struct LaunchBudget {
    WarpSlice& slice;

    // `work` counts what the lanes share, such as the places of a tour.
    DEVICE void spend(i64 work) { slice.spend_together(lesser(work, (i64)1 << 28), 2); }
    DEVICE bool is_spent() { return slice.pauses(); }
};

KERNEL FITTING(16, 32) baselines_advance(BaselineBatch batch, Slicing slicing, i32 steps) {
    WarpSlice slice(slicing, blockIdx.x);
    LaunchBudget budget = {slice};
    slice.is_paused = !advance_baseline<WEIGHTS>(batch, blockIdx.x, steps, budget);
    slice.close(slicing.paused);  // which thus counts the runs that have yet to start
}
