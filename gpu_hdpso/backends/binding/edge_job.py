"""The memory and the arguments of the edge kernels, as read by kernels/edge/state.cuh."""

from __future__ import annotations

from abc import abstractmethod
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH
from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch, Variant
from gpu_hdpso.backends.binding.slab import CACHE_LINE_WORDS, round_up
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.geometry.boxes import box_tree
from gpu_hdpso.geometry.surroundings import plane_first
from gpu_hdpso.search.edge_plan import CANDIDATES, PATIENCE, EdgePlan

# As in kernels/edge.
COUNT_SLOTS = 16
CANDIDATE_WORDS_PER_CUT = 10
MAX_STRAYS, STRAY_BUCKETS = 512, 1024
ROW_WORDS = 4  # of a Proposal, an Exchange or a Visit


def proposing_words(plan: EdgePlan) -> int:
    """A worker's scratch, which `propose_following` or `propose_kicking` divides."""
    walk = plan.region_size + STRAY_BUCKETS + (ROW_WORDS + 2) * (plan.region_size + MAX_STRAYS) + 1
    cycles = (2 * plan.max_cycle + 1) * CANDIDATES + 1
    candidate = CANDIDATE_WORDS_PER_CUT * plan.max_cuts
    cell = plan.region_size * (3 * plan.width + 9)
    return round_up(max(walk + cycles + candidate, cell), CACHE_LINE_WORDS)


def settling_words(plan: EdgePlan) -> int:
    """A worker's scratch, which `Merger` divides."""
    cuts = min(plan.cities, plan.regions * plan.proposal_rows)
    return round_up(2 * -(-plan.cities // 32) + 7 * cuts, CACHE_LINE_WORDS)


def worker_words(plan: EdgePlan) -> int:
    return max(proposing_words(plan), settling_words(plan))


def edge_run_bytes(plan: EdgePlan, variant: Variant) -> int:
    proposals = 4 * ROW_WORDS * plan.regions * plan.proposal_rows
    particle = 4 * plan.cities * variant.city_bytes + proposals + _record("ParticleRecord").itemsize
    return max(plan.sizes) * particle + 4 * (COUNT_SLOTS + 1) * plan.cities


def edge_common_bytes(plan: EdgePlan) -> int:
    """Neighbours with their weights; and about as much for the points, their boxes and orders."""
    return plan.cities * (12 * plan.width + 72)


def _record(name: str) -> np.dtype:
    return declarations("edge.cu").dtype(name)


class KernelEdge(KernelSearch):
    watches_clock = True
    plan: EdgePlan

    def __init__(
        self, backend: KernelBackend, plan: EdgePlan, seeds: np.ndarray, scratch: int
    ) -> None:
        """All workers together have `scratch` words."""
        super().__init__(backend, plan, seeds)
        runs, capacity, cities = len(seeds), max(plan.sizes), plan.cities
        variant, fallback = backend.variant(plan), plan.fallback_tour
        self.status[:, BEST_LENGTH] = plan.weights.tour_sums(fallback)
        backend.overwrite(self.runs["status"], self.status)
        backend.overwrite(self.runs["best_tours"], np.tile(fallback.astype(np.int32), (runs, 1)))
        common = {
            "weights": backend.weight_fields(plan.weights, variant.weights),
            "width": plan.width,
            "neighbours": backend.empty((cities, plan.width or 1), np.int32),
            "neighbour_weights": backend.empty((cities, plan.width or 1), np.int64),
        }
        points = None if plan.weights.points is None else plane_first(plan.weights.points)
        boxes = None if points is None else box_tree(points)
        tree = {
            "points": backend.put(points, np.float64),
            "boxes": backend.put(boxes, np.float64),
            "cities": cities,
            "leaves": 0 if boxes is None else len(boxes) // 2,
        }
        self.surroundings = backend.pack(
            "edge.cu", "SurroundingsJob", **common, tree=tree, split=plan.route.directed
        )
        self.surrounded = 0
        self.job = backend.pack(
            "edge.cu",
            "EdgeJob",
            **common,
            runs=self.runs,
            entropy=backend.put(plan.entropy, np.int32),
            round_plans=backend.put(np.array(plan.rounds), np.int32),
            orderings=backend.put(plan.orderings, np.int32),
            ordering_count=len(plan.orderings),
            swarms=backend.empty((runs, _record("SwarmRecord").itemsize // 8), np.int64),
            records=backend.empty(
                (runs, capacity, _record("ParticleRecord").itemsize // 8), np.int64
            ),
            tours=backend.empty((runs, capacity, cities * variant.city_bytes), np.uint32),
            proposals=backend.empty(
                (runs, capacity, plan.regions, plan.proposal_rows, ROW_WORDS), np.int32
            ),
            counts=backend.empty((runs, cities, COUNT_SLOTS), np.int32),
            scratch=backend.empty((scratch,), np.int32),
            proposing_words=proposing_words(plan),
            settling_words=settling_words(plan),
            rounds=len(plan.sizes),
            capacity=capacity,
            restarts=plan.restarts,
            regions=plan.regions,
            region_size=plan.region_size,
            proposal_rows=plan.proposal_rows,
            candidates=CANDIDATES,
            max_cycle=plan.max_cycle,
            max_cuts=plan.max_cuts,
            patience=PATIENCE,
            scan_radius=plan.scan_radius,
        )

    @abstractmethod
    def surround(self, first: int) -> int:
        """Finds the neighbours of some cities from `first` on. Returns where it stopped."""

    @abstractmethod
    def run_passes(self, steps: int, seconds: float) -> None: ...

    def run_kernels(self, steps: int, seconds: float) -> None:
        deadline = perf_counter() + seconds
        while self.surrounded < self.plan.cities:
            self.surrounded = self.surround(self.surrounded)
            if perf_counter() > deadline:
                return
        self.run_passes(steps, deadline - perf_counter())

    def swarm_records(self) -> np.ndarray:
        return self.backend.download(self.job.fields["swarms"]).view(_record("SwarmRecord"))
