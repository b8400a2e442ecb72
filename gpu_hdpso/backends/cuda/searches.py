"""Which kernels a batch launches, and in what shapes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.jobs import KernelSearch
from gpu_hdpso.backends.slab import round_up
from gpu_hdpso.search.plan import Plan

if TYPE_CHECKING:
    from gpu_hdpso.backends.cuda.backend import CudaBackend

BLOCK = 128


class CudaSwarm(KernelSearch):
    backend: CudaBackend

    def __init__(self, backend: CudaBackend, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(backend, plan, seeds)
        self.job = self.swarm_job()
        self.blocks = -(-len(seeds) * plan.particles // BLOCK)
        backend.launch("swarm_start", self.blocks, BLOCK, self.job)
        backend.launch("swarm_choose", len(seeds), WARP, self.job, 0)
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        backend, runs = self.backend, len(self.seeds)
        fused, shared = backend.kernels["swarm_fused"], backend.slab(self.plan).bytes
        if shared <= fused.max_shared:
            threads = min(round_up(self.plan.particles, WARP), fused.max_threads // WARP * WARP)
            backend.launch("swarm_fused", runs, threads, self.job, steps, shared=shared)
            return
        for _ in range(steps):
            backend.launch("swarm_move", self.blocks, BLOCK, self.job, steps)
            backend.launch("swarm_choose", runs, WARP, self.job, steps)
