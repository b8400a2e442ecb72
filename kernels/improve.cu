// Local search on a GPU. The host defines the type WEIGHTS. Every block is one warp.
//
// improve_survey, improve_tabulate: a warp per row of a matrix. improve_scale: a warp per instance.
// improve_list: a thread per node. improve_take, improve_search, improve_give: a warp per tour.
//
// The host launches them in that order. The search may pause, and is then launched again.
#include "improve/candidates.cuh"
#include "improve/tours.cuh"

KERNEL improve_survey(ImproveBatch batch) { survey_row(batch, blockIdx.x); }

KERNEL improve_scale(ImproveBatch batch) { scale_instance(batch, blockIdx.x); }

KERNEL improve_tabulate(ImproveBatch batch) { tabulate_row(batch, blockIdx.x); }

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
