"""Choosing a backend. One asked for by name never falls back."""

from __future__ import annotations

from dataclasses import dataclass

from gpu_hdpso.backends.base import Backend
from gpu_hdpso.errors import BackendUnavailable, InputError
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import one_of, whole_number

BACKENDS = ("cuda", "native", "numpy")  # fastest first
MAX_THREADS = 1024


@dataclass(frozen=True)
class Execution:
    """Where a search runs. None of this changes a tour."""

    backend: str = "auto"
    threads: int | None = None
    device: int | None = None

    def __post_init__(self) -> None:
        one_of("backend", self.backend, ("auto", *BACKENDS))
        if self.threads is not None:
            whole_number("threads", self.threads, 1, MAX_THREADS)
        if self.device is not None:
            whole_number("device", self.device, 0, 2**16)
            if self.backend not in ("auto", "cuda"):
                raise InputError(f"device picks a GPU, which the {self.backend} backend never uses")


def open_backend(name: str, execution: Execution) -> Backend:
    if name == "cuda":
        from gpu_hdpso.backends.cuda.backend import CudaBackend

        return CudaBackend(execution.device or 0)
    if name == "native":
        from gpu_hdpso.backends.native.backend import NativeBackend

        return NativeBackend(execution.threads)
    from gpu_hdpso.backends.reference.backend import NumpyBackend

    return NumpyBackend()


def select_backend(execution: Execution, plan: Plan) -> tuple[Backend, str]:
    """The backend, and sentences on why each faster one was passed over."""
    name = "cuda" if execution.device is not None else execution.backend
    if plan.settings.algorithm != "hdpso":
        if name not in ("auto", "numpy"):
            raise InputError(
                f"{plan.settings.algorithm} runs on the numpy backend only, not {name}"
            )
        name = "numpy"
    if name != "auto":
        return _prepared(name, execution, plan), ""
    reasons = ""
    for name in BACKENDS:
        try:
            if name == "cuda":
                from gpu_hdpso.backends.cuda.probe import check_quickly

                check_quickly()
            backend = _prepared(name, execution, plan)
            break
        except BackendUnavailable as error:
            reasons += f" Not {name}: {error}"
    return backend, reasons


def _prepared(name: str, execution: Execution, plan: Plan) -> Backend:
    backend = open_backend(name, execution)
    backend.prepare(plan)
    return backend
