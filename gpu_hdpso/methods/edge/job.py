"""Lay out the memory and the arguments of the edge kernels, as read by kernels/edge/state.cuh."""

from abc import abstractmethod
from time import perf_counter
from typing import Any, cast

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED
from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch
from gpu_hdpso.backends.binding.sources import Each, declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.plan import EdgePlan, entropy_steps
from gpu_hdpso.methods.edge.scratch import proposing_words, settling_words

ROW_WORDS = 4  # of a Proposal or an Exchange


def edge_run_bytes(plan: EdgePlan, variant: Variant) -> int:
    proposals = 4 * ROW_WORDS * plan.regions * plan.proposal_rows
    particle = 4 * plan.cities * variant.city_bytes + proposals + _record("ParticleRecord").itemsize
    return plan.capacity * particle + 4 * (EDGE.COUNT_SLOTS + 1) * plan.cities


def edge_common_bytes(plan: EdgePlan) -> int:
    """Give an instance's memory: candidate lists, points, boxes, orderings and perhaps a table."""
    table = 8 * plan.cities**2 if plan.has_table and plan.weights.table is None else 0
    return plan.cities * (12 * plan.width + 72) + table


def edge_plans(batch: Batch) -> list[EdgePlan]:
    return cast(list[EdgePlan], batch.plans)


def _record(name: str) -> np.dtype:
    return declarations("edge.cu").dtype(name)


class KernelEdge(KernelSearch):
    program = "edge"
    watches_clock = True
    plan: EdgePlan

    def __init__(self, backend: KernelBackend, batch: Batch, scratch: int) -> None:
        """Lay out the job. All workers together have `scratch` words."""
        super().__init__(backend, batch)
        plans = edge_plans(batch)
        runs = len(batch)
        places = self.plan.cities
        self._begin_with_fallbacks()
        shared = [self._shared_fields(plan) for plan in plans]
        jobs = self.put_instances(
            "edge.cu", "CandidateListJob", map(self._listing_fields, plans, shared)
        )
        self.listing_job = backend.pack("edge.cu", "CandidateListBatch", jobs=jobs, places=places)
        self.cities_listed = 0
        self.cities_to_list = self.instances * places
        capacity = max(plan.capacity for plan in plans)
        particle_rows = max(plan.regions * plan.proposal_rows for plan in plans)
        self.job = backend.pack(
            "edge.cu",
            "EdgeBatch",
            runs=self.runs,
            instances=self.put_instances(
                "edge.cu", "EdgeInstance", map(self._searching_fields, plans, shared)
            ),
            round_plans=backend.empty((runs, 2), np.int32),
            entropy=backend.put(entropy_steps(capacity), np.int32),
            swarms=backend.empty((runs, declarations("edge.cu").words("SwarmRecord")), np.int64),
            records=backend.empty(
                (runs, capacity, declarations("edge.cu").words("ParticleRecord")), np.int64
            ),
            tours=backend.empty((runs, capacity, places * self.variant.city_bytes), np.uint32),
            proposals=backend.empty((runs, capacity, particle_rows, ROW_WORDS), np.int32),
            counts=backend.empty((runs, places, EDGE.COUNT_SLOTS), np.int32),
            scratch=backend.empty((scratch,), np.int32),
            proposing_words=max(map(proposing_words, plans)),
            settling_words=max(map(settling_words, plans)),
            capacity=capacity,
            particle_rows=particle_rows,
            most_regions=max(plan.regions for plan in plans),
        )
        self.begin_rounds(batch.for_each_run(lambda plan: plan.particles))

    def begin_rounds(self, sizes: np.ndarray) -> None:
        plans = zip(edge_plans(self.batch), self.batch, strict=True)
        kicks = np.concatenate([plan.most_kicks(sizes[runs]) for plan, (_, runs) in plans])
        rounds = np.stack([sizes, kicks], axis=1).astype(np.int32)
        self.backend.overwrite(self.job.fields["round_plans"], rounds)
        self.begin_planned_rounds()
        self.status[sizes > 0, CONVERGED] = 0

    @abstractmethod
    def begin_planned_rounds(self) -> None: ...

    def _begin_with_fallbacks(self) -> None:
        best = np.zeros((len(self.seeds), self.plan.cities), np.int32)
        for plan, (group, runs) in zip(edge_plans(self.batch), self.batch, strict=True):
            best[runs, : plan.cities] = plan.fallback_tour[group.members]
            self.status[runs, BEST_LENGTH] = plan.fallback_sums[group.members]
        self.backend.overwrite(self.runs["status"], self.status)
        self.backend.overwrite(self.runs["best_tours"], best)

    def _shared_fields(self, plan: EdgePlan) -> dict[str, Any]:
        shape = (len(plan.weights), plan.cities, plan.width or 1)
        return {
            "weights": self.backend.weight_fields(plan.weights, self.variant.weights),
            "width": plan.width,
            "neighbours": Each(self.backend.empty(shape, np.int32)),
            "neighbour_weights": Each(self.backend.empty(shape, np.int64)),
        }

    def _listing_fields(self, plan: EdgePlan, shared: dict[str, Any]) -> dict[str, Any]:
        tree = {
            "points": self.backend.put_each(plan.tree_points, np.float64),
            "boxes": self.backend.put_each(plan.boxes, np.float64),
            "cities": plan.cities,
            "leaves": 0 if plan.boxes is None else plan.boxes.shape[1] // 2,
        }
        fills_table = plan.has_table and plan.weights.table is None
        return shared | {"tree": tree, "split": plan.form.directed, "fills_table": fills_table}

    def _searching_fields(self, plan: EdgePlan, shared: dict[str, Any]) -> dict[str, Any]:
        backend = self.backend
        orderings = plan.orderings()
        return shared | {
            "first_tour": backend.put_each(plan.start_tour, np.int32),
            "orderings": backend.put_each(orderings, np.int32),
            "ordering_count": orderings.shape[1],
            "deep_width": plan.deep_width,
            "polishing_steps": plan.polishing_steps,
            "offspring": plan.offspring,
            "polishes_in_place": plan.polishes_in_place,
            "kicks_long_edges": plan.kicks_long_edges,
            "regions": plan.regions,
            "blocks": plan.blocks,
            "block_size": plan.block_size,
            "potential_shift": plan.potential_shift,
            "region_size": plan.region_size,
            "proposal_rows": plan.proposal_rows,
            "max_ab_cycle": plan.max_ab_cycle,
            "max_cuts": plan.max_cuts,
            "merge_range": plan.merge_range,
            "scan_radius": plan.scan_radius,
        }

    @abstractmethod
    def list_candidates(self, first: int) -> int:
        """Find the neighbours of some cities from `first` on. Return where it stopped."""

    @abstractmethod
    def run_passes(self, steps: int, seconds: float) -> None: ...

    def run_kernels(self, steps: int, seconds: float) -> None:
        deadline = perf_counter() + seconds
        while self.cities_listed < self.cities_to_list:
            self.cities_listed = self.list_candidates(self.cities_listed)
            if perf_counter() > deadline:
                return
        self.run_passes(steps, deadline - perf_counter())

    def swarm_records(self) -> np.ndarray:
        return self.backend.download(self.job.fields["swarms"]).view(_record("SwarmRecord"))
