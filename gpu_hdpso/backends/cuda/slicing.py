"""Make the budgets and checkpoints with which kernels pause (kernels/common/slice.cuh)."""

import numpy as np

from gpu_hdpso.backends.binding.sources import Struct
from gpu_hdpso.backends.cuda.device import CudaDevice
from gpu_hdpso.kernel_constants import COMMON

CHECKPOINT_BYTES = 8 * COMMON.CHECKPOINT_WORDS
WATCHDOG_MARGIN = 4  # since some steps, such as distances on the globe, take several times as long


def new_slicing(
    device: CudaDevice, program: str, workers: int, resident: int, groups: int = 1
) -> Struct:
    """Make the Slicing of a kernel that has so many workers, of which the GPU runs `resident` at
    once. The others wait for their turn within the launch, so each gets less of the budget."""
    turns = -(-workers // max(resident, 1))
    budget = device.launch_steps // (WATCHDOG_MARGIN if device.gpu.has_watchdog else 1)
    return device.pack(
        program,
        "Slicing",
        checkpoints=device.zeros((workers, COMMON.CHECKPOINT_WORDS), np.int64),
        paused=device.zeros((groups,), np.int32),
        workers=workers,
        budget=max(1, budget // turns),
    )
