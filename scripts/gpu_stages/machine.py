"""Find out what the machine is, and whether it has a GPU that can be used."""

from collections.abc import Iterator
from dataclasses import dataclass

from measuring import processor_name

from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.diagnosis.machine import describe_machine
from gpu_hdpso.errors import BackendUnavailable
from gpu_stages.processes import Finding, Runner


@dataclass(frozen=True)
class Machine:
    facts: dict[str, str]
    unavailable: str | None  # why there is no GPU to use


def describe(runner: Runner) -> Machine:
    done = runner.worker(find_facts)
    facts = {name: fact for finding in done.findings for name, fact in finding.items()}
    cause = facts.pop("unavailable", done.failure)
    if done.failure and runner.is_simulated:
        cause = f"the simulated device needs Linux, g++ and the simulator extra ({cause})"
    return Machine(facts, cause)


def find_facts() -> Iterator[Finding]:
    yield {"Processor": processor_name()}
    for name, fact in describe_machine():
        if name != "Build cache":  # a user's own paths do not belong in a public report
            yield {name: fact}
    try:
        yield {"Watchdog": "yes" if CudaBackend().gpu.has_watchdog else "no"}
    except BackendUnavailable as error:
        yield {"unavailable": str(error)}
