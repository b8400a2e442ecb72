"""The memory and the arguments of the edge kernels, as read by kernels/edge/state.cuh."""

from __future__ import annotations

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH
from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch, Variant
from gpu_hdpso.backends.binding.slab import CACHE_LINE_WORDS, round_up
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.search.edge_plan import CANDIDATES, PATIENCE, EdgePlan

COUNT_SLOTS = 16
RECORD_LONGS = 4  # the size of ParticleRecord and of SwarmRecord
CANDIDATE_WORDS_PER_CUT = 10


def max_cuts(plan: EdgePlan) -> int:
    """Each of a cycle's cuts can make a subtour, and joining that takes two more."""
    return min(plan.cities, 3 * plan.max_cycle)


def scratch_words(plan: EdgePlan) -> int:
    """What one worker needs; `Scratch` in kernels/edge/particle.cuh divides it."""
    candidate = 2 * plan.max_cycle + 1 + CANDIDATE_WORDS_PER_CUT * max_cuts(plan)
    return round_up(6 * plan.cities + 33 + CANDIDATES * candidate, CACHE_LINE_WORDS)


def edge_run_bytes(plan: EdgePlan, variant: Variant) -> int:
    particle = 4 * plan.cities * variant.city_bytes + 16 * max_cuts(plan) + 8 * RECORD_LONGS
    return max(plan.sizes) * particle + 4 * (COUNT_SLOTS + 1) * plan.cities


class KernelEdge(KernelSearch):
    watches_clock = True
    plan: EdgePlan

    def __init__(
        self,
        backend: KernelBackend,
        plan: EdgePlan,
        seeds: np.ndarray,
        workers: int,
        polish_budget: int,
    ) -> None:
        super().__init__(backend, plan, seeds)
        runs, capacity, cities = len(seeds), max(plan.sizes), plan.cities
        variant, fallback = backend.variant(plan), plan.fallback_tour
        self.status[:, BEST_LENGTH] = plan.weights.tour_sums(fallback)
        backend.overwrite(self.runs["status"], self.status)
        backend.overwrite(self.runs["best_tours"], np.tile(fallback.astype(np.int32), (runs, 1)))
        self.job = backend.pack(
            "edge.cu",
            "EdgeJob",
            weights=backend.weight_fields(plan.weights, variant.weights),
            runs=self.runs,
            neighbours=backend.put(plan.neighbours, np.int32),
            neighbour_weights=backend.put(plan.neighbour_weights, np.int64),
            entropy=backend.put(plan.entropy, np.int32),
            sizes=backend.put(np.array(plan.sizes), np.int32),
            swarms=backend.empty((runs, RECORD_LONGS), np.int64),
            records=backend.empty((runs, capacity, RECORD_LONGS), np.int64),
            tours=backend.empty((runs, capacity, cities * variant.city_bytes), np.uint32),
            changes=backend.empty((runs, capacity, 4 * max_cuts(plan)), np.int32),
            counts=backend.empty((runs, cities, COUNT_SLOTS), np.int32),
            scratch=backend.empty((workers, scratch_words(plan)), np.int32),
            scratch_words=scratch_words(plan),
            width=plan.neighbours.shape[1],
            rounds=len(plan.sizes),
            capacity=capacity,
            restarts=plan.restarts,
            candidates=CANDIDATES,
            max_cycle=plan.max_cycle,
            max_cuts=max_cuts(plan),
            patience=PATIENCE,
            scan_radius=plan.scan_radius,
            polish_budget=polish_budget,
        )

    def largest_swarm(self) -> int:
        records = self.backend.download(self.job.fields["swarms"])
        return int(records.view(declarations("edge.cu").dtype("SwarmRecord"))["size"].max())
