"""The local search on a GPU: which kernels it launches, and in what shapes."""

from typing import Any

from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.cuda.slicing import new_slicing
from gpu_hdpso.local_search.job import PROGRAM, KernelImprover
from gpu_hdpso.local_search.task import Task

IN_A_PLANE = Variant(4, "Plane")
TABULATED = Variant(4, "WideTable")
VARIANTS = (IN_A_PLANE, TABULATED)
MOST_BYTES = 256 << 20  # since a model is trained beside it
LISTED_ENTRIES = 1 << 30  # the most distances that one launch looks at


class CudaImprover(KernelImprover):
    backend: CudaDevice

    def prepare(self, task: Task) -> None:
        backend = self.backend
        variant = TABULATED if self.has_table(task) else IN_A_PLANE
        backend.kernels = backend.load("improve_costs.cu") | backend.load(PROGRAM, variant)
        self.resident = backend.resident_blocks("improve_search")
        super().prepare(task)

    def working_bytes(self) -> int:
        return min(MOST_BYTES, self.backend.free_bytes() // 2)

    def data_address(self, array: Any) -> int:
        return self.backend.address(array)

    def begin(self, job: Struct) -> None:
        launch = self.backend.launch
        fields = job.fields
        rows = fields["count"] * fields["cities"]
        if not fields["axes"]:
            launch("improve_survey", rows, WARP, job)
        launch("improve_scale", fields["count"], WARP, job)
        if fields["tables"] is not None:
            launch("improve_tabulate", rows, WARP, job)
        nodes = fields["count"] * fields["nodes"]
        together = LISTED_ENTRIES // fields["nodes"]
        for first in range(0, nodes, together):
            end = min(first + together, nodes)
            launch("improve_list", -(-(end - first) // WARP), WARP, job, first, end)
        launch("improve_take", fields["count"] * fields["samples"], WARP, job)

    def search(self, job: Struct) -> None:
        backend = self.backend
        tours = job.fields["count"] * job.fields["samples"]
        slicing = new_slicing(backend, PROGRAM, tours, self.resident)
        backend.launch("improve_search", tours, WARP, job, slicing)
        while backend.download(slicing.fields["paused"])[0]:
            backend.launch("improve_search", tours, WARP, job, slicing)
        backend.launch("improve_give", tours, WARP, job)
        backend.wait()  # the caller may then change its arrays, on any stream
