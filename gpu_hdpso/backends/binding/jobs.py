"""The arguments of the kernels, shared by the two backends that run them."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.backends.base import TRACED, Backend, Search
from gpu_hdpso.backends.binding.slab import Slab, slab_layout
from gpu_hdpso.backends.binding.sources import Struct, declarations
from gpu_hdpso.problem.metrics import Norm, Rounding
from gpu_hdpso.problem.weights import Weights
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import STRATEGIES

WEIGHT_TYPES = ("NarrowTable", "WideTable", "Plane", "Formula")
# Kernels index within a run's state with 32 bits.
MAX_RUN_BYTES = 8 << 30


class Variant(NamedTuple):
    """The types that a program is compiled for."""

    city_bytes: int
    weights: str  # one of WEIGHT_TYPES


def formula_type(weights: Weights) -> str:
    """For weights with no table."""
    assert weights.metric is not None and weights.points is not None
    is_plane = (
        weights.metric.norm == Norm.EUCLID
        and weights.points.shape[1] == 2
        and (weights.metric.rounding == Rounding.NONE or weights.units.scale == 1)
        and weights.partners is None
        and weights.gap_city < 0
    )
    return "Plane" if is_plane else "Formula"


class KernelBackend(Backend):
    """A backend that runs kernels/ on memory of its own."""

    interleaved_rows: bool

    @abstractmethod
    def variant(self, plan: Plan) -> Variant: ...

    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: type) -> Any: ...

    @abstractmethod
    def upload(self, array: np.ndarray) -> Any: ...

    @abstractmethod
    def overwrite(self, target: Any, array: np.ndarray) -> None: ...

    @abstractmethod
    def download(self, array: Any) -> np.ndarray: ...

    @abstractmethod
    def address(self, array: Any) -> int: ...

    @abstractmethod
    def run_operator(self, name: str, job: Struct, particles: int) -> None:
        """One of the thin kernels of operators.cu."""

    def put(self, array: np.ndarray | None, dtype: type) -> Any:
        if array is None or not array.size:
            return None
        return self.upload(np.ascontiguousarray(array, dtype))

    def pack(self, program: str, struct: str, **fields: Any) -> Struct:
        return declarations(program).pack(struct, fields, self.address)

    def slab(self, plan: Plan) -> Slab:
        size = self.variant(plan).city_bytes
        return slab_layout(plan.cities, plan.particles, size, self.interleaved_rows)

    def weight_fields(self, weights: Weights, kind: str) -> dict[str, Any]:
        points = weights.points if weights.table is None else None
        metric = weights.metric
        return {
            "narrow_table": self.put(weights.table, np.int32) if kind == "NarrowTable" else None,
            "wide_table": self.put(weights.table, np.int64) if kind == "WideTable" else None,
            "points": self.put(points, np.float64),
            "partners": self.put(weights.partners, np.int32),
            "lock": weights.lock,
            "scale": weights.formula_scale if metric else 1.0,
            "cities": weights.cities,
            "axes": 0 if points is None else points.shape[1],
            "norm": metric.norm if metric else 0,
            "rounding": metric.rounding if metric else 0,
            "gap_city": weights.gap_city,
        }


class KernelSearch(Search):
    """Owns the buffers of kernels/common/runs.cuh. Only they ever come back to the host."""

    def __init__(self, backend: KernelBackend, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.backend = backend
        self.runs = {
            "seeds": backend.put(seeds, np.uint64),
            "first_tour": backend.put(plan.first_tour, np.int32),
            "status": backend.put(self.status, np.int64),
            "trace": backend.empty((self.max_steps, len(seeds), 2), np.int64),
            "best_tours": backend.empty((len(seeds), plan.cities), np.int32),
            "target": plan.target,
            "last_iteration": plan.last_iteration,
            "count": len(seeds),
        }

    @abstractmethod
    def run_kernels(self, steps: int, seconds: float) -> None: ...

    def read_status(self) -> None:
        self.status = self.backend.download(self.runs["status"])

    def advance(self, steps: int, seconds: float) -> np.ndarray:
        self.status[:, TRACED] = 0
        self.backend.overwrite(self.runs["status"], self.status)
        self.run_kernels(steps, seconds)
        self.read_status()
        traced = int(self.status[:, TRACED].max())
        return self.backend.download(self.runs["trace"][: max(traced, 1)])[:traced]

    def best_tours(self) -> np.ndarray:
        return self.backend.download(self.runs["best_tours"])

    def swarm_job(self) -> Struct:
        backend, plan, settings = self.backend, self.plan, self.plan.settings
        slab, (q0, q1) = backend.slab(plan), plan.ant_odds
        return backend.pack(
            "swarm.cu",
            "SwarmJob",
            weights=backend.weight_fields(plan.weights, backend.variant(plan).weights),
            runs=self.runs,
            ant={"wheel": backend.put(plan.wheel, np.uint32), "q0": q0, "q1": q1},
            slab=asdict(slab),
            matrix=backend.empty((len(self.seeds), slab.words), np.uint32),
            neighbours=backend.put(plan.neighbours, np.int32),
            width=plan.neighbours.shape[1],
            particles=plan.particles,
            strategy=STRATEGIES.index(settings.strategy),
            merged_motion=settings.motion == "merged",
            attractions=settings.current_best + 2 * settings.own_best + 4 * settings.global_best,
            kick_under=plan.kick_under,
        )
