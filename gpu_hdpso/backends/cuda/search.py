"""What the cuda backend asks of a method's search."""

from abc import abstractmethod
from time import perf_counter
from typing import Any, NamedTuple

from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.backends.binding.jobs import KernelSearch
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.search.plan import Plan


class Occupancy(NamedTuple):
    """The blocks that one run gives its main kernel, and how many the GPU runs at once."""

    blocks_per_run: float
    resident: int


class CudaSearch(KernelSearch):
    """A search in short launches. Its kernels may pause, so an iteration can take many."""

    backend: CudaDevice
    # Few, because each is compiled on a user's first need of it, and by the tests for every GPU.
    variants: tuple[Variant, ...]

    @staticmethod
    @abstractmethod
    def useful_runs(backend: CudaDevice, plan: Any) -> int:
        """Give the batch size past which only the delay between steps grows."""

    @classmethod
    @abstractmethod
    def occupancy(cls, backend: CudaDevice, plan: Any) -> Occupancy: ...

    @staticmethod
    def risk(backend: CudaDevice, plan: Plan) -> str | None:
        """Say why the plan may fail on this GPU, though it is allowed."""
        return None

    @abstractmethod
    def launch_turn(self, steps: int) -> None:
        """Queue some launches. They leave a run that rests as it is."""

    def take_turns(self, steps: int, seconds: float) -> None:
        """Go on until all runs rest or the time is up. A later call carries on from there."""
        deadline = perf_counter() + seconds
        while True:
            self.launch_turn(steps)
            self.read_status()  # waits for the GPU
            resting = self.finished() | (self.status[:, TRACED] >= steps)
            if resting.all() or perf_counter() > deadline:
                return
