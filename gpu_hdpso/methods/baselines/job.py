"""Lay out the baselines' memory and arguments, as read by kernels/baselines/state.cuh."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gpu_hdpso.backends.binding.jobs import KernelBackend, KernelSearch
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.kernel_constants import BASELINES
from gpu_hdpso.methods.baselines.plan import BaselinePlan
from gpu_hdpso.search.plan import Plan

PROGRAM = "baselines.cu"
TABULATED = Variant(4, "WideTable")
ON_THE_FLY = Variant(4, "Formula")
METHODS = {
    "sa": BASELINES.ANNEALING,
    "ga": BASELINES.GENETIC,
    "acs": BASELINES.COLONY_SYSTEM,
    "mmas": BASELINES.MAX_MIN_COLONY,
}


def run_layout(plan: BaselinePlan) -> dict[str, tuple[tuple[int, ...], type]]:
    """Give the shape and the type of each array that one run needs."""
    cities = plan.cities
    record_words = declarations(PROGRAM).words("BaselineRecord")
    return {
        "records": ((record_words,), np.uint64),
        "tours": ((2, plan.particles, cities), np.uint32),
        "lengths": ((2, plan.particles), np.int64),
        "work": ((2, cities), np.uint32),
        "reversal_costs": ((cities + 1,), np.int64),
        "trails": ((1,) if plan.visibilities is None else (2, cities, cities), np.float64),
    }


class KernelBaseline(KernelSearch):
    program = "baselines"
    watches_clock = True
    plan: BaselinePlan

    @classmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant:
        return TABULATED if plans[0].has_table else ON_THE_FLY

    @classmethod
    def bytes_for(cls, plan: BaselinePlan) -> tuple[int, int]:
        arrays = run_layout(plan).values()
        per_run = sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in arrays)
        tables = 0 if plan.visibilities is None else plan.visibilities[0].nbytes
        return tables + 3 * plan.neighbours[0].nbytes, per_run + 4 * plan.cities

    def __init__(self, backend: KernelBackend, batch: Batch) -> None:
        super().__init__(backend, batch)
        plan = self.plan
        instances = map(self._instance_fields, cast(list[BaselinePlan], batch.plans))
        arrays = {
            name: backend.zeros((len(batch), *shape), kind)
            for name, (shape, kind) in run_layout(plan).items()
        }
        shares = ("cooling", "alpha", "evaporation", "local_evaporation")
        self.job = backend.pack(
            PROGRAM,
            "BaselineBatch",
            runs=self.runs,
            instances=self.put_instances(PROGRAM, "BaselineInstance", instances),
            **arrays,
            **{name: plan.values[name] for name in shares},
            **{name: plan.chance(name) for name in ("crossover", "mutation", "q0")},
            method=METHODS[plan.settings.algorithm],
            particles=plan.particles,
            temperatures=plan.values["temperatures"],
            local_search=plan.values["local_search"],
        )

    def _instance_fields(self, plan: BaselinePlan) -> dict[str, Any]:
        backend = self.backend
        members = np.arange(len(plan.weights))[:, None, None]
        cities = np.arange(plan.cities)[:, None]
        neighbour_weights = plan.weights.between(cities, plan.neighbours, members)
        return {
            "weights": backend.weight_fields(plan.weights, self.variant.weights),
            "first_tour": backend.put_each(plan.first_tour, np.int32),
            "neighbours": backend.put_each(plan.neighbours, np.int32),
            "neighbour_weights": backend.put_each(neighbour_weights, np.int64),
            "visibilities": backend.put_each(plan.visibilities, np.float64),
            "locked_sum": plan.locked_sum,
            "first_temperature": plan.first_temperature,
            "usual_length": plan.usual_length,
            "least_trail_share": plan.least_trail_share,
            "trials": plan.trials,
            "width": plan.neighbours.shape[-1],
            "is_directed": plan.form.directed,
        }
