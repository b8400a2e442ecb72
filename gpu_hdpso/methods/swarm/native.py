"""The paper's swarm on CPU threads."""

import ctypes
from collections.abc import Sequence

from gpu_hdpso.backends.binding.jobs import weight_type
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.errors import OwnCodeFailed
from gpu_hdpso.methods.swarm.job import KernelSwarm
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.search.plan import Plan

LATE, IN_TIME, TRAPPED = range(3)  # how a call of the kernels ends


class NativeSwarm(KernelSwarm):
    backend: NativeBackend
    interleaves_rows = False

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        largest = plans[0]
        if largest.has_table and largest.cities <= 256:
            return Variant(1, weight_type(plans))
        return Variant(2 if largest.cities <= 65536 else 4, weight_type(plans))

    @classmethod
    def bytes_for(cls, plan: Plan) -> tuple[int, int]:
        return 0, cls.slab_for([plan]).bytes

    def __init__(self, backend: NativeBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        if self._advance(0, batch.seconds) == LATE:
            raise OutOfTime
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        if self._advance(steps, self.seconds_left) == TRAPPED:
            raise OwnCodeFailed(
                f"the mutation {self.plan.settings.method} stopped the processor, as dividing a "
                "whole number by zero with / or % does"
            )

    def _advance(self, steps: int, seconds: float) -> int:
        limit = ctypes.c_double(seconds)
        return self.backend.call("swarm_advance", self.job, self.variant, steps, limit)
