"""The arguments of the kernels, shared by the two backends that run them."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.backends.base import TRACED, Backend, Search
from gpu_hdpso.backends.binding.sources import Each, Struct, declarations
from gpu_hdpso.backends.binding.variants import OwnCode, Variant
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.problem.distances.metrics import Norm, Rounding
from gpu_hdpso.problem.encoding.weights import Weights
from gpu_hdpso.search.plan import Plan

WEIGHT_TYPES = ("NarrowTable", "WideTable", "Plane", "Formula", "Arcs")
TABLE_FIELDS = (
    ("narrow_table", ("NarrowTable",), np.int32),
    ("wide_table", ("WideTable", "Arcs"), np.int64),
)
# Kernels index within a run's state with 32 bits. A batch of many runs may be far larger.
MAX_RUN_BYTES = 8 << 30
CACHE_LINE_WORDS = 16


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def weight_type(plans: Sequence[Plan]) -> str:
    """Give the fastest type of weights that can serve all the plans."""
    if plans[0].weights.split:
        return "Arcs"
    if plans[0].has_table:
        return "NarrowTable" if all(plan.weights.is_narrow for plan in plans) else "WideTable"
    return "Plane" if all(_is_plane(plan.weights) for plan in plans) else "Formula"


def _is_plane(weights: Weights) -> bool:
    assert weights.metric is not None
    assert weights.points is not None
    return (
        weights.metric.norm == Norm.EUCLID
        and weights.points.shape[-1] == 2
        and (weights.metric.rounding == Rounding.NONE or bool((weights.units.scale == 1).all()))
        and weights.partners is None
        and weights.dummy_city is None
    )


class KernelBackend(Backend):
    """A backend that runs kernels/ on memory of its own."""

    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: type) -> Any: ...

    @abstractmethod
    def zeros(self, shape: tuple[int, ...], dtype: type) -> Any: ...

    @abstractmethod
    def upload(self, array: np.ndarray) -> Any: ...

    @abstractmethod
    def overwrite(self, target: Any, array: np.ndarray) -> None: ...

    @abstractmethod
    def download(self, array: Any) -> np.ndarray: ...

    @abstractmethod
    def address(self, array: Any) -> int: ...

    @abstractmethod
    def run_threads(self, program: str, name: str, job: Struct, threads: int) -> None:
        """Run a kernel of a program that has no variants, with so many threads."""

    def put(self, array: np.ndarray | None, dtype: type) -> Any:
        if array is None or not array.size:
            return None
        return self.upload(np.ascontiguousarray(array, dtype))

    def put_each(self, array: np.ndarray | None, dtype: type) -> Each:
        return Each(self.put(array, dtype))

    def pack(self, program: str, struct: str, count: int = 1, /, **fields: Any) -> Struct:
        return declarations(program).pack(struct, fields, self.address, count)

    def weight_fields(self, weights: Weights, kind: str) -> dict[str, Any]:
        """Weights with no table get an empty one, if their kind needs it."""
        tables = {}
        for field, kinds, entry in TABLE_FIELDS:
            if kind not in kinds or weights.table is not None:
                tables[field] = self.put_each(weights.table if kind in kinds else None, entry)
            else:
                tables[field] = Each(self.empty((len(weights), weights.cities**2), entry))
        points = weights.points if weights.table is None else None
        metric = weights.metric
        return tables | {
            "points": self.put_each(points, np.float64),
            "partners": self.put_each(weights.partners, np.int32),
            "lock": weights.lock,
            "scale": weights.formula_scale if metric else 1.0,
            "cities": weights.cities,
            "axes": 0 if points is None else points.shape[-1],
            "norm": metric.norm if metric else 0,
            "rounding": metric.rounding if metric else 0,
            "dummy_city": -1 if weights.dummy_city is None else weights.dummy_city,
        }


class KernelSearch(Search):
    """A search by kernels. It owns the buffers of kernels/common/runs.cuh, and only they ever come
    back to the host."""

    program: str  # kernels/PROGRAM.cu and kernels/host/PROGRAM.cpp

    @classmethod
    @abstractmethod
    def variant_for(cls, plans: Sequence[Plan]) -> Variant: ...

    @classmethod
    @abstractmethod
    def bytes_for(cls, plan: Any) -> tuple[int, int]:
        """Give the memory that an instance takes beside its weights, and that of a run."""

    @staticmethod
    def own_code(plan: Plan) -> OwnCode | None:
        """Give the user's source that is compiled into the program, if there is any."""
        return None

    @classmethod
    def start(cls, backend: KernelBackend, batch: Batch) -> Search:
        return cls(backend, batch)

    def __init__(self, backend: KernelBackend, batch: Batch) -> None:
        super().__init__(batch.plans[0], batch.seeds)
        self.backend = backend
        self.batch = batch
        self.variant = self.variant_for(batch.plans)
        self.targets = np.concatenate([group.plan.target[group.members] for group in batch.groups])
        self.instances = 0
        self.structs: list[Struct] = []
        instance_of = []
        for group in batch.groups:
            instance_of.append(self.instances + group.members)
            self.instances += len(group.plan.weights)
        self.runs = {
            "seeds": backend.put(batch.seeds, np.uint64),
            "instance_of": backend.put(np.concatenate(instance_of), np.int32),
            "targets": backend.put(self.targets, np.int64),
            "status": backend.put(self.status, np.int64),
            "trace": backend.empty((self.max_steps, len(batch), 2), np.int64),
            "best_tours": backend.empty((len(batch), self.plan.cities), np.int32),
            "last_iteration": self.plan.last_iteration,
            "count": len(batch),
            "places": self.plan.cities,
        }

    def put_instances(self, program: str, struct: str, fields: Iterable[dict[str, Any]]) -> Any:
        """Upload a struct for each instance of the batch, from the fields of each plan."""
        packed = [
            self.backend.pack(program, struct, len(plan.weights), **own)
            for plan, own in zip(self.batch.plans, fields, strict=True)
        ]
        self.structs += packed
        words = np.concatenate([structs.value.view(np.uint64) for structs in packed])
        return self.backend.put(words, np.uint64)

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
