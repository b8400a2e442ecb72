"""Lay out the local search's memory and arguments, as read by kernels/improve/state.cuh."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.backends.binding.sources import Struct, declarations
from gpu_hdpso.kernel_constants import IMPROVE
from gpu_hdpso.local_search.task import Arrays, Task

PROGRAM = "improve.cu"
NUMBER_TYPES = {
    "float32": IMPROVE.FLOAT32,
    "float64": IMPROVE.FLOAT64,
    "int32": IMPROVE.INT32,
    "int64": IMPROVE.INT64,
}
NO_TENSOR = {"address": 0, "instance_stride": 0, "row_stride": 0, "column_stride": 0, "type": 0}

Layout = dict[str, tuple[tuple[int, ...], type] | None]


def instance_layout(task: Task, has_table: bool) -> Layout:
    """Give the shape and the type of each array that one instance needs."""
    words = declarations(PROGRAM).words
    cities = task.cities
    may_be_directed = task.is_plain and not task.axes
    return {
        "instances": ((words("ImproveInstance"),), np.uint64),
        "points": ((cities, task.axes), np.float64) if task.axes else None,
        "surveys": None if task.axes else ((cities, words("RowSurvey")), np.uint64),
        "tables": ((cities, cities), np.int64) if has_table else None,
        "neighbours": ((task.nodes, task.width), np.int32),
        "neighbour_weights": ((task.nodes, task.width), np.int64),
        "records": ((task.samples, words("TourRecord")), np.uint64),
        "tours": ((task.samples, 4, task.nodes), np.uint32),
        "queues": ((task.samples, 2, task.nodes), np.int32),
        "reversal_costs": ((task.samples, cities + 1), np.int64) if may_be_directed else None,
    }


class KernelImprover(ABC):
    """Runs the kernels on some instances at a time. It keeps its memory for the next call."""

    def __init__(self, backend: KernelBackend) -> None:
        self.backend = backend
        self.prepared_for: Task | None = None
        self.memory: dict[str, Any] = {}
        self.room = 0  # in instances

    @abstractmethod
    def working_bytes(self) -> int:
        """Give the memory that the instances in hand should take."""

    @abstractmethod
    def data_address(self, array: Any) -> int: ...

    @abstractmethod
    def begin(self, job: Struct) -> None:
        """Check the input, and make the weights, the candidate lists and the tours."""

    @abstractmethod
    def search(self, job: Struct) -> None:
        """Search to the end, and write the answers."""

    def to_host(self, array: Any) -> np.ndarray | None:
        return None if array is None else self.backend.download(array)

    def has_table(self, task: Task) -> bool:
        return task.axes != 2

    def prepare(self, task: Task) -> None:
        self.prepared_for = None
        self.memory = {}
        self.backend.release_memory()
        layout = instance_layout(task, self.has_table(task))
        arrays = filter(None, layout.values())
        each = sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in arrays)
        self.room = min(task.instances, max(1, self.working_bytes() // each))
        for name, array in layout.items():
            self.memory[name] = array and self.backend.empty((self.room, *array[0]), array[1])

    def run(self, task: Task, arrays: Arrays) -> tuple[Any, Any] | None:
        """Give the tours and their lengths, or None if the input has a fault."""
        backend = self.backend
        shape = replace(task, kicks=0, seed=0)
        if shape != self.prepared_for:
            self.prepare(task)
            self.prepared_for = shape
        tours = backend.empty(arrays.tours.shape, arrays.tours.dtype.type)
        lengths = backend.empty((task.instances, task.samples, 1), np.float64)
        faults = backend.zeros((1,), np.int32)
        tensors = {
            "costs": arrays.costs,
            "given_tours": arrays.tours,
            "given_neighbours": arrays.neighbours,
            "found_tours": tours,
            "found_lengths": lengths,
        }
        for first in range(0, task.instances, self.room):
            job = backend.pack(
                PROGRAM,
                "ImproveBatch",
                **{name: self._tensor(array, first) for name, array in tensors.items()},
                **self.memory,
                faults=faults,
                seed=task.seed,
                symmetry_tolerance=task.symmetry_tolerance,
                count=min(self.room, task.instances - first),
                samples=task.samples,
                cities=task.cities,
                nodes=task.nodes,
                axes=task.axes,
                weight_bits=task.weight_bits,
                width=task.width,
                deep_width=task.deep_width,
                moves=task.moves,
                kicks=task.kicks,
            )
            self.begin(job)
            if backend.download(faults)[0]:
                return None
            self.search(job)
        return tours, lengths

    def _tensor(self, array: Any, first_instance: int) -> dict[str, int]:
        if array is None:
            return NO_TENSOR
        instance_stride, row_stride, column_stride = array.strides
        return {
            "address": self.data_address(array) + first_instance * instance_stride,
            "instance_stride": instance_stride,
            "row_stride": row_stride,
            "column_stride": column_stride,
            "type": NUMBER_TYPES[array.dtype.name],
        }
