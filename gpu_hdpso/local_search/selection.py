"""Choose where the local search runs, and keep that ready for the next call."""

import threading

from gpu_hdpso.backends.selection import Execution, warn_once
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.local_search.job import KernelImprover

_thread = threading.local()


def improver_for(execution: Execution, gpu_of_arrays: int | None) -> KernelImprover | None:
    """Give None for numpy. `auto` runs where the arrays are."""
    kept = vars(_thread)
    if kept.get("key") != (execution, gpu_of_arrays):
        kept.clear()  # which frees its memory first
        kept.update(improver=_chosen(execution, gpu_of_arrays), key=(execution, gpu_of_arrays))
    return kept["improver"]


def _chosen(execution: Execution, gpu_of_arrays: int | None) -> KernelImprover | None:
    if execution.backend == "numpy":
        return None
    if execution.backend == "native":
        return _native(execution)
    if execution.device is not None:
        return _cuda(execution.device)
    if execution.backend == "cuda":
        return _cuda(gpu_of_arrays or 0)
    try:
        if gpu_of_arrays is not None:
            return _cuda(gpu_of_arrays)
    except BackendUnavailable as error:
        warn_once(f"improve copies the arrays from the GPU and runs on the CPU, because {error}")
    try:
        return _native(execution)
    except BackendUnavailable as error:
        warn_once(f"improve runs on the far slower numpy backend, because {error}")
        return None


def _cuda(device: int) -> KernelImprover:
    from gpu_hdpso.backends.cuda.backend import CudaBackend
    from gpu_hdpso.local_search.cuda import CudaImprover

    return CudaImprover(CudaBackend(device))


def _native(execution: Execution) -> KernelImprover:
    from gpu_hdpso.backends.native.backend import NativeBackend
    from gpu_hdpso.local_search.native import NativeImprover

    return NativeImprover(NativeBackend(execution.threads))
