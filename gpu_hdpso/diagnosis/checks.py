"""Run `doctor`'s checks on one backend."""

import logging
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.device import launch_counts
from gpu_hdpso.backends.native.toolchain import compiler_command
from gpu_hdpso.backends.selection import Execution, open_backend
from gpu_hdpso.diagnosis.agreement import operator_difference
from gpu_hdpso.diagnosis.cases import AnyCase
from gpu_hdpso.diagnosis.full_card import full_card_cases
from gpu_hdpso.diagnosis.programs import VARIANTS
from gpu_hdpso.errors import BackendUnavailable, InputError
from gpu_hdpso.resources import data_folder

SHORT_LAUNCH_STEPS = 1000  # so few that the tasks of a small case pause too


class Check(NamedTuple):
    name: str
    verdict: str
    is_proved: bool = False
    has_failed: bool = False  # one that could not be made is neither


def backend_checks(execution: Execution, cases: Iterable[AnyCase]) -> Iterator[Check]:
    """Give each check as it ends. A backend that stops working raises BackendUnavailable."""
    backend = open_backend(execution.backend, execution)
    if not isinstance(backend, KernelBackend):
        return
    earlier_launches = launch_counts()
    yield _compared("each operator alone", "numpy", partial(operator_difference, backend))
    for case in cases:
        if case.reference != backend.name:
            yield check_case(case, execution, with_pauses=backend.name == "cuda")
    if not isinstance(backend, CudaBackend):
        return
    for case in full_card_cases(backend):
        yield check_case(case, execution)
    if idle := unlaunched_kernels(launch_counts() - earlier_launches):
        yield Check("every kernel", f"FAILED: no case launches {', '.join(idle)}", has_failed=True)
    else:
        yield Check("every kernel", "launched", is_proved=True)


def check_case(case: AnyCase, execution: Execution, with_pauses: bool = False) -> Check:
    """Compare a backend's results with the reference's. `with_pauses` runs it a second time."""
    try:
        _ = case.expected
    except (BackendUnavailable, InputError) as error:
        if not lacks_compiler(case):
            raise
        return Check(case.name, f"not checked, since {error}")

    def difference() -> str | None:
        if found := case.difference(**vars(execution)):
            return found
        if not with_pauses:
            return None
        with short_launches():
            found = case.difference(**vars(execution))
        return found and f"only when kernels pause, {found}"

    return _compared(case.name, case.reference, difference)


def lacks_compiler(case: AnyCase) -> bool:
    """Say whether the case's reference needs a C++ compiler that the machine does not have."""
    if case.reference != "native":
        return False
    try:
        compiler_command()
    except BackendUnavailable:
        return True
    return False


@contextmanager
def short_launches() -> Iterator[None]:
    usual = CudaBackend.launch_steps
    CudaBackend.launch_steps = SHORT_LAUNCH_STEPS
    try:
        yield
    finally:
        CudaBackend.launch_steps = usual


@contextmanager
def without_note_on_idling() -> Iterator[None]:
    """Leave unsaid that work is too small for a GPU, where it is small on purpose."""

    def is_wanted(record: logging.LogRecord) -> bool:
        return not hasattr(record, "is_about_idling")

    log = logging.getLogger("gpu_hdpso")
    log.addFilter(is_wanted)
    try:
        yield
    finally:
        log.removeFilter(is_wanted)


def unlaunched_kernels(launched: Container[tuple[str, Variant | None]]) -> list[str]:
    """List the kernels of the sources that are missing, with the variant if only some are."""
    missing = []
    for path in sorted(data_folder("kernels").glob("*.cu")):
        variants = VARIANTS.get(path.name, (None,))
        for name in declarations(path.name).kernels:
            idle = [variant for variant in variants if (name, variant) not in launched]
            if len(idle) == len(variants):
                missing.append(name)
            else:
                missing += [f"{name} for {variant.weights}" for variant in idle if variant]
    return missing


def failure_text(error: Exception) -> str:
    kind = "" if isinstance(error, BackendUnavailable) else f"{type(error).__name__}: "
    return f"FAILED: {kind}{error}"


def _compared(name: str, reference: str, find_difference: Callable[[], str | None]) -> Check:
    try:
        difference = find_difference()
    except BackendUnavailable:
        raise  # CUDA does not recover from a fault
    except Exception as error:  # a wrong kernel can break anything that reads its output
        return Check(name, failure_text(error), has_failed=True)
    if difference:
        return Check(name, f"MISMATCH: {difference}", has_failed=True)
    return Check(name, f"identical to {reference}", is_proved=True)
