"""Ruin and recreate on CPU threads."""

import ctypes

from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.methods.ruin.job import RULE_SETS, KernelRuin


class NativeRuin(KernelRuin):
    backend: NativeBackend

    def begin_planned_rounds(self) -> None:
        self.run_kernels(0, 0.0)

    def run_kernels(self, steps: int, seconds: float) -> None:
        rule_set = list(RULE_SETS).index(self.variant.rules)
        limit = ctypes.c_double(seconds)
        self.backend.call("ruin_advance", self.job, self.variant, rule_set, steps, limit)
