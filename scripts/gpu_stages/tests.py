"""The tests that use the GPU."""

import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from gpu_hdpso.limits import usable_cores
from gpu_stages.processes import Runner
from gpu_stages.report import Outcome

MOST_PROCESSES = 8  # each opens the GPU, which takes some of its memory
FAULTS_SHOWN = 20


def run(runner: Runner) -> Outcome:
    if not (find_spec("pytest") and find_spec("xdist")):
        return Outcome("skipped", "pytest and pytest-xdist are not both installed")
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.xml")
        processes = str(min(usable_cores(), MOST_PROCESSES))
        command = [sys.executable, "-m", "pytest", "-m", "gpu", "-v", "-p", "no:cacheprovider"]
        command += ["-n", processes, "--maxprocesses", processes, "--junitxml", str(results)]
        # With CI set, a file that lacks an optional package would be an error.
        done = runner.run(command, {"CI": ""})
        if not results.exists():
            passed, failed = (done.stdout.count(f"] {word} ") for word in ("PASSED", "FAILED"))
            return Outcome("failed", f"{passed} passed and {failed} failed, but {done.failure}")
        passed, faults = read_results(results)
    figures = [{"passed": passed, "not_passed": len(faults)}]
    table = [["Test", "Result"], *faults[:FAULTS_SHOWN]]
    if faults:
        summary = f"{passed} passed and {len(faults)} did not, first {faults[0][0]}"
        return Outcome("failed", summary, figures, table)
    if done.failure:
        return Outcome("failed", done.failure, figures)
    return Outcome("passed", f"{passed} tests", figures)


def read_results(path: Path) -> tuple[int, list[list[str]]]:
    """Count the tests that passed, and list the others. One that is skipped has proved nothing."""
    passed = 0
    faults = []
    for test in ElementTree.parse(path).iter("testcase"):
        fault = next((one for one in test if one.tag in ("failure", "error", "skipped")), None)
        if fault is None:
            passed += 1
        elif fault.get("message") != "collection skipped":  # such a file has no test for the GPU
            message = " ".join(fault.get("message", "").split())[:200]
            faults.append([test.get("name", ""), f"{fault.tag}: {message}"])
    return passed, faults
