// The first steps of local search on a GPU, which check the costs and make the weights. Every block
// is one warp.
//
// improve_survey, improve_tabulate: a warp per row of a matrix. improve_scale: a warp per instance.
#include "improve/costs.cuh"

KERNEL improve_survey(ImproveBatch batch) { survey_row(batch, blockIdx.x); }

KERNEL improve_scale(ImproveBatch batch) { scale_instance(batch, blockIdx.x); }

KERNEL improve_tabulate(ImproveBatch batch) { tabulate_row(batch, blockIdx.x); }
