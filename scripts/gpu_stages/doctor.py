"""`doctor`'s checks of the cuda backend, and one more with the card's memory all but taken."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpu_hdpso import load
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.device import launch_counts
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.diagnosis.cases import Case, small_cases
from gpu_hdpso.diagnosis.checks import Check, backend_checks, check_case, unlaunched_kernels
from gpu_hdpso.diagnosis.full_card import plan_for
from gpu_stages.processes import Finding, Runner
from gpu_stages.report import Outcome

ROOM = 64 << 20  # the memory that is left
SIMULATED_ROOM = 256 << 10
# The rest is taken in blocks between these sizes.
PAGE = 2 << 20
LARGEST_BLOCK = 1 << 30


def run(runner: Runner) -> Outcome:
    room = SIMULATED_ROOM if runner.is_simulated else ROOM
    done = runner.worker(check_cuda, room, checks_races=True)
    checks = done.findings
    unlaunched = unlaunched_kernels(())
    for check in checks:
        unlaunched = check.pop("unlaunched")
    table = [["Check", "Result"]]
    table += [[one["name"], one["verdict"]] for one in checks if not one["is_proved"]]
    faults = [f"{one['name']}: {one['verdict']}" for one in checks if one["has_failed"]]
    if done.failure:
        last = f"after {checks[-1]['name']}" if checks else "before any check"
        faults.append(f"{last}, {done.failure}")
    if faults:
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return Outcome("failed", faults[0] + more, checks, table, unlaunched)
    proved = sum(check["is_proved"] for check in checks)
    summary = f"{proved} of {len(checks)} checks hold, and every kernel ran"
    return Outcome("passed", summary, checks, table, unlaunched)


def check_cuda(room: int) -> Iterator[Finding]:
    def finding(check: Check) -> Finding:
        return check._asdict() | {"unlaunched": unlaunched_kernels(+launch_counts())}

    for check in backend_checks(Execution("cuda"), small_cases()):
        yield finding(check)
    yield finding(check_in_little_memory(room))


def check_in_little_memory(room: int) -> Check:
    """`doctor` itself leaves this out, since other programs may be using the card."""
    backend = CudaBackend()
    eil51 = load("eil51")
    settings = {"strategy": "nearest", "iterations": 2}
    plan = plan_for(eil51, settings)
    backend.prepare([plan])
    runs = 3 * room // backend.memory(plan).per_run
    name = f"{runs:,} seeds that need three times the free memory"
    starts = backend.kernels["swarm_start"].launches
    with memory_taken(backend, room + backend.stack_bytes()):
        check = check_case(Case(name, eil51, settings, range(runs), "native"), Execution("cuda"))
    if check.is_proved and backend.kernels["swarm_start"].launches < starts + 3:
        return Check(name, "FAILED: they did not run in parts", has_failed=True)
    return check


@contextmanager
def memory_taken(backend: CudaBackend, room: int) -> Iterator[None]:
    """Take all of the GPU's free memory but `room` bytes."""
    runtime = backend.cupy.cuda.runtime
    blocks = []
    backend.cupy.get_default_memory_pool().free_all_blocks()
    try:
        with backend.on_device():
            most = LARGEST_BLOCK
            while most >= PAGE and (excess := runtime.memGetInfo()[0] - room) > 0:
                try:
                    blocks.append(runtime.malloc(min(excess, most)))
                except runtime.CUDARuntimeError:  # what is free may lie in pieces
                    most //= 2
        yield
    finally:
        for block in blocks:
            runtime.free(block)
