"""compute-sanitizer's memcheck and racecheck, on the first iterations of `doctor`'s cases."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.diagnosis.agreement import operator_difference
from gpu_hdpso.diagnosis.cases import small_cases
from gpu_stages.nvidia_tools import find_tool, refusal
from gpu_stages.processes import Finding, Finished, Runner
from gpu_stages.report import Outcome

TOOLS = ("memcheck", "racecheck")
ITERATIONS = 3  # edge's swarm first follows its guides in the third
SUMMARY = re.compile(r"(?:ERROR|RACECHECK) SUMMARY: (\d+)")


def run(runner: Runner) -> Outcome:
    program = find_tool("compute-sanitizer")
    if not program:
        return Outcome("skipped", "compute-sanitizer is not installed")
    figures = []
    for tool in TOOLS:
        # CuPy provokes and handles some errors of the API as it starts.
        words = [program, "--tool", tool, "--report-api-errors", "no", "--print-limit", "20"]
        done = runner.worker(run_cases, tool=words)
        if (cause := refusal(done)) and not figures:
            return Outcome("skipped", f"compute-sanitizer does not work here: {cause}")
        figures.append({"tool": tool, "cases": len(done.findings), "fault": fault_of(done)})
    table = [["Tool", "Cases", "Result"]]
    table += [[one["tool"], str(one["cases"]), one["fault"] or "nothing found"] for one in figures]
    faults = [f"{one['tool']}: {one['fault']}" for one in figures if one["fault"]]
    if faults:
        return Outcome("failed", "; ".join(faults), figures, table)
    return Outcome("passed", f"{' and '.join(TOOLS)} find nothing", figures, table)


def fault_of(done: Finished) -> str | None:
    output = done.stdout + done.stderr
    counts = [int(count) for count in SUMMARY.findall(output)]
    if any(counts):
        said = re.findall(r"^=+ +(\S.*)", output, re.M)
        first = " ".join([line for line in said if line != "COMPUTE-SANITIZER"][:2])
        return f"{max(counts)} found, first: {first[:300]}"
    return done.failure or (None if counts else "it gave no summary")


def run_cases() -> Iterator[Finding]:
    operator_difference(CudaBackend())
    yield {"case": "each operator alone"}
    for case in small_cases():
        iterations = min(case.settings.get("iterations", ITERATIONS), ITERATIONS)
        brief = replace(case, settings=case.settings | {"iterations": iterations})
        brief.run(backend="cuda")
        yield {"case": case.name}
