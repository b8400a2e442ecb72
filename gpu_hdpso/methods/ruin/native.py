"""Ruin and recreate on CPU threads."""

import ctypes

from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.methods.ruin.job import KernelRuin


class NativeRuin(KernelRuin):
    backend: NativeBackend

    def begin_planned_rounds(self) -> None:
        self.run_kernels(0, 0.0)

    def run_kernels(self, steps: int, seconds: float) -> None:
        self.backend.call("ruin_advance", self.job, self.variant, steps, ctypes.c_double(seconds))
