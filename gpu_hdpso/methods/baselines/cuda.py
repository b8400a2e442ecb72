"""The baselines on a GPU, with a warp for each run."""

from time import perf_counter

from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.backends.cuda.launch import WARP
from gpu_hdpso.backends.cuda.search import CudaSearch, Occupancy
from gpu_hdpso.backends.cuda.slicing import new_slicing
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.methods.baselines.job import ON_THE_FLY, PROGRAM, TABULATED, KernelBaseline
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.search.plan import Plan

KERNEL = "baselines_advance"


class CudaBaseline(KernelBaseline, CudaSearch):
    backend: CudaDevice
    variants = (TABULATED, ON_THE_FLY)

    @staticmethod
    def useful_runs(backend: CudaDevice, plan: Plan) -> int:
        return 2 * backend.resident_blocks(KERNEL)

    @classmethod
    def occupancy(cls, backend: CudaDevice, plan: Plan) -> Occupancy:
        return Occupancy(1, backend.resident_blocks(KERNEL))

    def __init__(self, backend: CudaDevice, batch: Batch) -> None:
        deadline = perf_counter() + batch.seconds
        super().__init__(backend, batch)
        self.slicing = new_slicing(backend, PROGRAM, len(batch), backend.resident_blocks(KERNEL))
        self.launch_turn(0)
        while backend.download(self.slicing.fields["paused"])[0]:
            if perf_counter() > deadline:
                raise OutOfTime
            self.launch_turn(0)
        self.read_status()

    def run_kernels(self, steps: int, seconds: float) -> None:
        self.take_turns(steps, seconds)

    def launch_turn(self, steps: int) -> None:
        self.backend.launch(KERNEL, len(self.seeds), WARP, self.job, self.slicing, steps)
