"""Lay out the memory and the arguments of ruin and recreate, as read by kernels/ruin/state.cuh."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED
from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.methods.ruin.plan import RuinPlan
from gpu_hdpso.search.plan import Plan

ONLY_VARIANT = Variant(4, "NarrowTable")


def _words(struct: str) -> int:
    return declarations("ruin.cu").dtype(struct).itemsize // 8


def _bits(table: np.ndarray) -> np.ndarray:
    padded = np.pad(table, [(0, 0), (0, -len(table) % 32)])
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u4")


class KernelRuin(KernelSearch):
    program = "ruin"
    watches_clock = True
    plan: RuinPlan

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        return ONLY_VARIANT

    @classmethod
    def bytes_for(cls, plan: RuinPlan) -> tuple[int, int]:
        node_bytes = 2 * 8 * _words("Node") + 4 * RUIN.LIST_KINDS
        return plan.member_bytes, plan.particles * plan.cities * node_bytes + 4 * plan.cities

    def __init__(self, backend: KernelBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        plans = cast(list[RuinPlan], batch.plans)
        rows = (len(batch), self.plan.particles)
        best = np.zeros((len(batch), self.plan.cities), np.int32)
        for plan, (_, runs) in zip(plans, batch, strict=True):
            best[runs, : plan.cities] = plan.fallback_nexts
        self.status[:, BEST_LENGTH] = 2 * RUIN.BROKEN
        backend.overwrite(self.runs["status"], self.status)
        backend.overwrite(self.runs["best_tours"], best)
        self.job = backend.pack(
            "ruin.cu",
            "RuinBatch",
            runs=self.runs,
            instances=self.put_instances("ruin.cu", "RuinInstance", map(self._fields, plans)),
            round_plans=backend.empty((len(batch),), np.int32),
            coolings=backend.empty((len(batch), _words("Cooling")), np.int64),
            records=backend.put(np.zeros((*rows, _words("ChainRecord"))), np.int64),
            matrix=backend.empty((*rows, self.plan.cities, _words("Node")), np.int64),
            journals=backend.empty((*rows, self.plan.cities, _words("Node")), np.int64),
            lists=backend.empty((*rows, RUIN.LIST_KINDS, self.plan.cities), np.int32),
            particles=self.plan.particles,
            moves=ruin_plan.MOVES,
        )
        self.begin_rounds(batch.for_each_run(lambda plan: plan.first_size))

    def begin_rounds(self, sizes: np.ndarray) -> None:
        self.backend.overwrite(self.job.fields["round_plans"], sizes.astype(np.int32))
        self.begin_planned_rounds()
        self.status[sizes > 0, CONVERGED] = 0

    @abstractmethod
    def begin_planned_rounds(self) -> None: ...

    def _fields(self, plan: RuinPlan) -> dict[str, Any]:
        backend = self.backend
        tables = plan.tables
        follows = plan.follows
        costs = backend.put_each(tables.costs, np.int32)
        is_symmetric = tables.costs_into is tables.costs
        return {
            "costs": costs,
            "costs_into": costs if is_symmetric else backend.put_each(tables.costs_into, np.int32),
            "city_data": backend.put_each(tables.city_data, np.int64),
            "neighbours": backend.put_each(tables.neighbours, np.int32),
            "sort_keys": backend.put_each(tables.sort_keys, np.int32),
            "precedes": None if follows is None else backend.put(_bits(follows.T), np.uint32),
            "follows": None if follows is None else backend.put(_bits(follows), np.uint32),
            "partners": backend.put(plan.partners, np.int32),
            "capacity": plan.load_limit,
            "cities": len(plan.rows),
            "routes": plan.routes,
            "width": tables.neighbours.shape[-1],
            "is_timed": plan.constraints.is_timed,
            "is_balanced": plan.constraints.is_balanced,
        }
