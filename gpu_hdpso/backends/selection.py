"""Choose a backend. One asked for by name never falls back."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from time import perf_counter

from gpu_hdpso.backends.base import Backend, Search
from gpu_hdpso.backends.workload import why_not_a_gpu
from gpu_hdpso.batching.batch import Batch
from gpu_hdpso.batching.sizing import TooLarge
from gpu_hdpso.checks import one_of, whole_number
from gpu_hdpso.errors import BackendUnavailable, InputError
from gpu_hdpso.limits import usable_cores
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.warning import Code, WarningText, announce

log = logging.getLogger("gpu_hdpso")

COMPILED_BACKENDS = ("cuda", "native")
BACKENDS = (*COMPILED_BACKENDS, "numpy")  # the fastest first
MAX_THREADS = 1024

_noted_idle: set[str] = set()  # backends


@dataclass(frozen=True)
class Execution:
    """Says where a search runs. None of this changes a tour."""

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
    from gpu_hdpso.backends.numpy import NumpyBackend

    return NumpyBackend()


class Selection:
    """The backend that runs a plan, and the size of its batches.

    The plan is that of the largest instance to come. `runs` is the number of runs to come, and
    `sharers` the number of searches that use the backend's memory at once.
    """

    def __init__(
        self,
        execution: Execution,
        plan: Plan,
        runs: int = 1,
        sharers: int = 1,
        instances_per_run: float = 0.0,
    ) -> None:
        self.execution = execution
        self.plan = plan
        self.method = method_of(plan.settings)
        self.sharers = sharers
        self.instances_per_run = instances_per_run
        self.untimed_seconds = 0.0
        self._passed_over: dict[str, str] = {}
        self._asked = self._asked_for()
        self._candidates = (
            self._fastest_first(runs) if self._asked == "auto" else iter([self._asked])
        )
        self._take_next()

    def take_untimed_seconds(self) -> float:
        """Give the time spent on compiling and loading since the last call."""
        seconds = self.untimed_seconds
        self.untimed_seconds = 0.0
        return seconds

    @property
    def fallback(self) -> str | None:
        """Say why it is on numpy, if the user did not ask for that."""
        return self._passed_over.get("native") if self.backend.name == "numpy" else None

    def start(self, batch: Batch) -> Search:
        if self.instances_per_run:
            began = perf_counter()
            self.backend.prepare(batch.plans)  # they may need other kernels than the plan did
            self.untimed_seconds += perf_counter() - began
        return self.backend.start(batch)

    def note_spare_capacity(self, runs: int) -> None:
        """Say, once in a process, that a backend was asked for by name and has too little to do."""
        name = self.backend.name
        if self._asked != name or name in _noted_idle:
            return
        if note := self.backend.spare_capacity(self.plan, runs):
            _noted_idle.add(name)
            log.warning("%s", note, extra={"is_note": True, "is_about_idling": True})

    def shrink(self, failed: int) -> None:
        """Make batches smaller, after one of this size ran out of memory that had seemed free."""
        self.backend.release_memory()
        if self.backend.economise() or failed > 1:
            self.halve(failed)
            return
        self._pass_over(self.backend.name, self.backend.memory(self.plan).too_large(self.plan))
        self._take_next()

    def halve(self, failed: int) -> None:
        self.batch_size = max(1, failed // 2)
        log.info("Memory ran out; going on with smaller batches.")

    def _asked_for(self) -> str:
        name = "cuda" if self.execution.device is not None else self.execution.backend
        usable = list(self.method.searches)
        if name == "auto":
            return name if len(usable) > 1 else usable[0]
        if name in usable:
            return name
        title = self.method.title(self.plan.settings)
        if name == "numpy":
            raise InputError(
                f"{title} is C++, which the numpy backend cannot run; use {' or '.join(usable)}"
            )
        raise InputError(f"{title} runs on the {' or '.join(usable)} backend only, not {name}")

    def _fastest_first(self, runs: int) -> Iterator[str]:
        usable = [name for name in BACKENDS if name in self.method.searches]
        if "cuda" in usable and "native" in usable and (reason := self._why_not_a_gpu(runs)):
            self._passed_over["cuda"] = reason
            yield "native"
            del self._passed_over["cuda"]  # any GPU beats numpy
        yield from (name for name in usable if name not in self._passed_over)

    def _why_not_a_gpu(self, runs: int) -> str | None:
        threads = self.execution.threads or usable_cores()
        if reason := why_not_a_gpu(self.plan, runs, threads):
            return reason
        from gpu_hdpso.backends.cuda.backend import CudaBackend

        return why_not_a_gpu(self.plan, runs, threads, CudaBackend.is_compiled(self.plan))

    def _take_next(self) -> None:
        """Move on to the next backend that works. The time that this takes is charged to no run."""
        began = perf_counter()
        for name in self._candidates:
            try:
                self.backend = self._prepared(name)
                self.batch_size = self.backend.batch_size(self.plan, self.instances_per_run)
            except (BackendUnavailable, TooLarge) as error:
                self._pass_over(name, error)
                continue
            break
        else:  # numpy always works, so this method has only kernels
            raise self._needs_compiler(self._passed_over.get("native") or self._passed_over["cuda"])
        self.untimed_seconds += perf_counter() - began
        if self.execution.backend == "auto" and log.isEnabledFor(logging.INFO):
            self._explain()
        if self.fallback and self.method.is_slow_in_numpy:
            method = self.plan.settings.method
            warn_once(f"{method} runs on the far slower numpy backend, because {self.fallback}")

    def _explain(self) -> None:
        from gpu_hdpso.backends.cuda.probe import is_plainly_absent

        worth_saying = dict(self._passed_over)
        if "cuda" in worth_saying and is_plainly_absent():
            del worth_saying["cuda"]
        if worth_saying or self.backend.name != "native":
            reasons = "".join(f" Not {name}: {why}" for name, why in worth_saying.items())
            log.info("Using the %s backend.%s", self.backend.name, reasons)

    def _pass_over(self, name: str, error: Exception) -> None:
        lacks_compiler = name == "native" and isinstance(error, BackendUnavailable)
        if lacks_compiler and self._asked == name and "numpy" not in self.method.searches:
            raise self._needs_compiler(str(error)) from None
        # What is too large for native is too large for numpy, which has the same memory.
        if self._asked != "auto" or (isinstance(error, TooLarge) and name != "cuda"):
            raise error from None
        self._passed_over[name] = str(error).rstrip(".") + "."

    def _needs_compiler(self, cause: str) -> InputError:
        return InputError(f"{self.method.title(self.plan.settings)} must be compiled, but {cause}")

    def _prepared(self, name: str) -> Backend:
        if name == "cuda" and self._asked == "auto":
            from gpu_hdpso.backends.cuda.probe import check_quickly

            check_quickly()
        backend = open_backend(name, self.execution)
        backend.sharers = self.sharers
        if risk := backend.risk(self.plan):
            if self._asked == "auto":
                raise BackendUnavailable(risk)
            announce(WarningText(f"This may fail: {risk}", "backend"))
        backend.prepare([self.plan])
        return backend


@cache
def warn_once(message: str, code: Code = "backend") -> None:
    announce(WarningText(message, code))
