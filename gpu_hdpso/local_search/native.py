"""The local search on CPU threads."""

import ctypes

import numpy as np

from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.native.backend import BATCH_BYTES_PER_THREAD, NativeBackend
from gpu_hdpso.backends.native.build import load_library
from gpu_hdpso.local_search.job import KernelImprover
from gpu_hdpso.local_search.task import Task

ANY_VARIANT = Variant(4, "WideTable")  # the library picks the weights by itself
# A table of weights pays if it stays in the cache, and serves several tours.
TABLE_CITIES = 200
TABLE_SAMPLES = 4


class NativeImprover(KernelImprover):
    backend: NativeBackend

    def __init__(self, backend: NativeBackend) -> None:
        super().__init__(backend)
        backend.library = load_library("host/improve.cpp")

    def has_table(self, task: Task) -> bool:
        is_worth_filling = task.cities <= TABLE_CITIES and task.samples >= TABLE_SAMPLES
        return is_worth_filling or super().has_table(task)

    def working_bytes(self) -> int:
        return BATCH_BYTES_PER_THREAD * self.backend.threads

    def data_address(self, array: np.ndarray) -> int:
        return array.ctypes.data

    def begin(self, job: Struct) -> None:
        self.backend.call("improve_begin", job, ANY_VARIANT)

    def search(self, job: Struct) -> None:
        seconds = ctypes.c_double(self.backend.step_seconds)  # after which Ctrl-C is seen
        while not self.backend.call("improve_advance", job, ANY_VARIANT, seconds):
            pass
