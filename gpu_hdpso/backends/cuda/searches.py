"""Which kernels a batch launches, and in what shapes."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.backends.binding.edge_job import KernelEdge
from gpu_hdpso.backends.binding.jobs import KernelSearch
from gpu_hdpso.backends.binding.slab import round_up
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import BLOCK, WARP
from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan


class CudaSwarm(KernelSearch):
    backend: CudaDevice

    def __init__(self, backend: CudaDevice, plan: Plan, seeds: np.ndarray) -> None:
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


class CudaEdge(KernelEdge):
    """No launch holds more warps than run at once, so each lasts about as long as one particle."""

    backend: CudaDevice

    def __init__(
        self, backend: CudaDevice, plan: EdgePlan, seeds: np.ndarray, workers: int
    ) -> None:
        self.workers = min(len(seeds) * max(plan.sizes), workers)
        # A reversal takes time in proportion to the tour, so long tours pause more often.
        polish_budget = max(64, min(4096, 2**27 // plan.cities))
        super().__init__(backend, plan, seeds, self.workers, polish_budget)
        backend.launch("edge_begin", len(seeds), WARP, self.job)
        self.next_task = 0

    def run_kernels(self, steps: int, seconds: float) -> None:
        """When the time is up it returns, between waves if need be, and a later call carries on."""
        backend, runs, deadline = self.backend, len(self.seeds), perf_counter() + seconds
        while True:
            left = runs * self.largest_swarm() - self.next_task
            warps = min(self.workers, left)
            backend.launch("edge_work", warps, WARP, self.job, steps, self.next_task)
            self.next_task = self.next_task + warps if warps < left else 0
            if not self.next_task:
                backend.launch("edge_conclude", runs, WARP, self.job, steps)
            self.read_status()  # waits for the GPU
            resting = self.finished() | (self.status[:, TRACED] >= steps)
            if resting.all() or perf_counter() > deadline:
                return
