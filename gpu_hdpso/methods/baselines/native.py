"""The baselines on CPU threads."""

import ctypes

from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.baselines.job import KernelBaseline
from gpu_hdpso.problem.encoding.deadline import OutOfTime


class NativeBaseline(KernelBaseline):
    backend: NativeBackend

    def __init__(self, backend: NativeBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        if not self._advance(0, batch.seconds):
            raise OutOfTime
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        self._advance(steps, seconds)

    def _advance(self, steps: int, seconds: float) -> int:
        limit = ctypes.c_double(seconds)
        return self.backend.call("baselines_advance", self.job, self.variant, steps, limit)
