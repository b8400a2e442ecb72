"""The main job: the README's command for a GPU, with an empty cache and then with a warm one."""

import json
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor

from gpu_hdpso import solve
from gpu_stages.processes import Runner
from gpu_stages.report import Outcome

WORDS = ("--instance", "eil51", "--backend", "cuda")


def run(runner: Runner) -> Outcome:
    command = runner.on_device("gpu_hdpso", *WORDS)
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(1) as pool:
        on_numpy = pool.submit(solve, "eil51", backend="numpy")  # it takes some seconds too
        cold = runner.run(command, {"CUPY_CACHE_DIR": cache})
        if cold.failure:
            return Outcome("failed", f"cold: {cold.failure}")
        warm = runner.run([*command, "--json"], {"CUPY_CACHE_DIR": cache})
    expected = on_numpy.result()
    if warm.failure:
        return Outcome("failed", f"warm: {warm.failure}")
    answer = json.loads(warm.stdout)
    figures = {
        "cold_seconds": round(cold.seconds, 2),
        "warm_seconds": round(warm.seconds, 2),
        "search_seconds": answer["seconds"],
        "length": answer["length"],
    }
    has_length = re.search(rf"^Length +{expected.length:.0f}\b", cold.stdout, re.M)
    if not has_length or answer["tour"] != expected.tour or answer["backend"] != "cuda":
        found = f"{answer['backend']} gave a tour of length {answer['length']}"
        fault = f"{found}, which is not numpy's, of length {expected.length}"
        return Outcome("failed", fault, [figures])
    times = f"{cold.seconds:.1f} s cold and {warm.seconds:.1f} s warm"
    return Outcome("passed", f"numpy's tour of eil51, in {times}", [figures])
