// Local search on a GPU. The host defines the type WEIGHTS. Every block is one warp.
//
// improve_list: a thread per node. improve_take, improve_search, improve_give: a warp per tour.
//
// The host launches them in that order, after improve_costs.cu. The search may pause, and is then
// launched again.
#include "improve/candidates.cuh"
#include "improve/tours.cuh"

KERNEL improve_list(ImproveBatch batch, i32 first, i32 end) {
    const int node = first + blockIdx.x * LANES + lane();
    if (node < end) list_neighbours<WEIGHTS>(batch, node);
}

KERNEL improve_take(ImproveBatch batch) { take_tour(batch, blockIdx.x); }

KERNEL FITTING(16, 32) improve_search(ImproveBatch batch, Slicing slicing) {
    WarpSlice slice(slicing, blockIdx.x);
    search_tour<WEIGHTS>(batch, blockIdx.x, slice, [&] { return slice.pauses(); });
    slice.close(slicing.paused);
}

KERNEL improve_give(ImproveBatch batch) { give_tour(batch, blockIdx.x); }
