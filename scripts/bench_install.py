"""This script measures the installed libraries: a first solve with no compiler, and their speed
beside -march=native.

Run it where a wheel is installed. The comparison needs a compiler.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial

from generated import uniform
from measuring import best_seconds, print_machine, print_table

from gpu_hdpso import load, solve_many
from gpu_hdpso.backends.native.prebuilt import open_prebuilt
from gpu_hdpso.search.settings import STRATEGIES


def first_solve(strategy: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        words = ["--instance", "eil51", "--strategy", strategy, "--backend", "native", "--quiet"]
        bare = {"PATH": "", "GPU_HDPSO_CACHE": folder}
        command = [sys.executable, "-m", "gpu_hdpso", *words]
        subprocess.run(command, cwd=folder, env=bare, stdout=subprocess.DEVNULL, check=True)


def search(strategy: str, flags: str) -> None:
    os.environ["CXXFLAGS"] = flags
    instance = uniform(400) if strategy == "edge" else load("eil51")
    solve_many(instance, range(2), strategy=strategy, backend="native", threads=1)


def main() -> None:
    if not open_prebuilt("host/swarm.cpp"):
        raise SystemExit("no library is installed for these kernels; install the package again")
    print_machine()
    rows = []
    for strategy in STRATEGIES:
        (first,) = best_seconds([partial(first_solve, strategy)], 1)
        builds = [partial(search, strategy, flags) for flags in ("", "-march=native")]
        installed, tuned = best_seconds(builds, 15)
        rows.append([strategy, f"{first:.2f} s", f"{tuned / installed:.0%}"])
    header = ["Strategy", "First solve of eil51, whole process", "Speed beside -march=native"]
    print_table("The installed libraries", header, rows)


if __name__ == "__main__":
    main()
