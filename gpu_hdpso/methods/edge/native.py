"""Edge on CPU threads."""

import ctypes
from collections.abc import Sequence

from gpu_hdpso.backends.binding.jobs import weight_type
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.edge.job import (
    KernelEdge,
    edge_common_bytes,
    edge_plans,
    edge_run_bytes,
)
from gpu_hdpso.methods.edge.plan import EdgePlan
from gpu_hdpso.methods.edge.scratch import worker_words
from gpu_hdpso.search.plan import Plan

# What a thread lists between looks at the clock: points, or rows and entries of a table.
LISTED_POINTS = 4096
LISTED_ROWS = 128
LISTED_ENTRIES = 1 << 19


class NativeEdge(KernelEdge):
    backend: NativeBackend

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        return Variant(2 if plans[0].cities <= 65536 else 4, weight_type(plans))

    @classmethod
    def bytes_for(cls, plan: EdgePlan) -> tuple[int, int]:
        return edge_common_bytes(plan), edge_run_bytes(plan, cls.variant_for([plan]))

    def __init__(self, backend: NativeBackend, batch: Batch) -> None:
        words = max(map(worker_words, edge_plans(batch)))
        super().__init__(backend, batch, backend.threads * words)

    def begin_planned_rounds(self) -> None:
        self.run_passes(0, 0.0)

    def list_candidates(self, first: int) -> int:
        each = LISTED_POINTS
        if self.plan.has_table:
            each = min(each, max(LISTED_ROWS, LISTED_ENTRIES // self.plan.cities))
        end = min(first + each * self.backend.threads, self.cities_to_list)
        self.backend.call("edge_list_candidates", self.listing_job, self.variant, first, end)
        return end

    def run_passes(self, steps: int, seconds: float) -> None:
        self.backend.call("edge_advance", self.job, self.variant, steps, ctypes.c_double(seconds))
