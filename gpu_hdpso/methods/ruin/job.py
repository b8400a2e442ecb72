"""Lay out the memory and the arguments of ruin and recreate, as read by kernels/ruin/state.cuh."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH, CONVERGED
from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch, round_up
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.methods.ruin.plan import Needs, RuinPlan
from gpu_hdpso.search.plan import Plan

# The kernels' RuleSets, in the order of kernels/host/ruin.cpp. The first that serves is taken.
RULE_SETS = {
    "OneLoad": Needs(RUIN.UNTIMED, 1, False),
    "SeveralLoads": Needs(RUIN.UNTIMED, RUIN.MAX_DIMENSIONS, False),
    "Windows": Needs(RUIN.WINDOWS, 1, False),
    "Durations": Needs(RUIN.DURATIONS, 1, False),
    "Shipments": Needs(RUIN.WINDOWS, 1, True),
    "AllRules": Needs(RUIN.DURATIONS, RUIN.MAX_DIMENSIONS, True),
}
COPIES = 2  # of a particle's nodes and routes


def variant_named(rule_set: str) -> Variant:
    return Variant(4, "WideTable", rule_set)


def _sizes(plans: Sequence[RuinPlan]) -> dict[str, int]:
    nodes = max(plan.nodes for plan in plans)
    longest = max(max(plan.cities, plan.numbers["kinds"]) for plan in plans)
    return {
        "most_nodes": nodes,
        "most_routes": max(plan.numbers["routes"] for plan in plans),
        # The keys by which stops are sorted take two entries each.
        "list_length": round_up(max(longest, 2 * min(nodes, RUIN.MOST_SORTED)), 2),
    }


def _particle_arrays(sizes: dict[str, int], rules: Needs) -> dict[str, tuple[int, type]]:
    """Give the entries that each particle has of each array, and their type."""
    words = declarations("ruin.cu").words
    nodes = COPIES * sizes["most_nodes"]
    return {
        "records": (words("ChainRecord"), np.int64),
        "node_matrix": (nodes * words("Node"), np.int64),
        "time_matrix": (nodes * words("NodeTimes") if rules.timing else 1, np.int64),
        "load_matrix": (
            nodes * words("NodeLoad") * rules.dimensions if rules.has_peaks else 1,
            np.int64,
        ),
        "route_matrix": (COPIES * sizes["most_routes"] * words("Route"), np.int64),
        "lists": (RUIN.LIST_KINDS * sizes["list_length"], np.int32),
    }


class KernelRuin(KernelSearch):
    program = "ruin"
    watches_clock = True
    always_starts = True
    plan: RuinPlan
    rule_sets: Sequence[str] = tuple(RULE_SETS)

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        needs = {cast(RuinPlan, plan).needs for plan in plans}
        serving = (n for n in cls.rule_sets if all(one.are_met_by(RULE_SETS[n]) for one in needs))
        return variant_named(next(serving))

    @classmethod
    def bytes_for(cls, plan: RuinPlan) -> tuple[int, int]:
        arrays = _particle_arrays(_sizes([plan]), RULE_SETS[cls.variant_for([plan]).rules])
        each = sum(entries * np.dtype(kind).itemsize for entries, kind in arrays.values())
        tables = sum(table[0].nbytes for table in plan.own_tables.values())
        return tables, plan.particles * each + 4 * plan.cities

    def __init__(self, backend: KernelBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        plans = cast(list[RuinPlan], batch.plans)
        best = np.zeros((len(batch), self.plan.cities), np.int32)
        for plan, (group, runs) in zip(plans, batch, strict=True):
            best[runs, : plan.cities] = plan.fallback[group.members]
        self.status[:, BEST_LENGTH] = 2 * RUIN.BROKEN
        backend.overwrite(self.runs["status"], self.status)
        backend.overwrite(self.runs["best_tours"], best)
        sizes = _sizes(plans)
        particles = len(batch) * self.plan.particles
        arrays = _particle_arrays(sizes, RULE_SETS[self.variant.rules])
        self.job = backend.pack(
            "ruin.cu",
            "RuinBatch",
            runs=self.runs,
            instances=self.put_instances("ruin.cu", "RuinInstance", map(self._fields, plans)),
            round_plans=backend.empty((len(batch),), np.int32),
            coolings=backend.empty(
                (len(batch), declarations("ruin.cu").words("Cooling")), np.int64
            ),
            **{name: backend.zeros((particles, n), kind) for name, (n, kind) in arrays.items()},
            **sizes,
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
        kind = "Formula" if plan.lengths.table is None else "WideTable"
        fields = {"weights": backend.weight_fields(plan.lengths, kind), **plan.numbers}
        for name, table in plan.own_tables.items():
            if table.dtype.names:
                table = table.reshape(len(table), math.prod(table.shape[1:])).view(np.int64)
            fields[name] = backend.put_each(table, table.dtype.type)
        types = {"allowed": np.uint8, "stop_cities": np.int32, "follows": np.uint32}
        for name, shared in plan.shared_tables.items():
            fields[name] = backend.put(shared, types[name])
        return fields
