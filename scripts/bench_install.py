"""Measure the installed libraries: a first solve with no compiler, and their speed
beside -march=native.

Run it where a wheel is installed. The comparison needs a compiler, and is only for native.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial

from generated import uniform
from measuring import WHERE, begin, best_seconds, parse_arguments, print_table

from gpu_hdpso import load, solve_many
from gpu_hdpso.backends.native.prebuilt import open_prebuilt
from gpu_hdpso.search.settings import STRATEGIES


def first_solve(strategy: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        words = [
            "--instance",
            "eil51",
            "--strategy",
            strategy,
            "--backend",
            WHERE["backend"],
            "--quiet",
        ]
        bare = {"PATH": "", "GPU_HDPSO_CACHE": folder, "CUPY_CACHE_DIR": folder}
        bare["LD_LIBRARY_PATH"] = os.environ.get("LD_LIBRARY_PATH", "")  # it may hold the driver
        command = [sys.executable, "-m", "gpu_hdpso", *words]
        subprocess.run(command, cwd=folder, env=bare, stdout=subprocess.DEVNULL, check=True)


def search(strategy: str, flags: str) -> None:
    os.environ["CXXFLAGS"] = flags
    instance = uniform(400) if strategy == "edge" else load("eil51")
    solve_many(instance, range(2), strategy=strategy, backend="native", threads=1)


def beside_tuned(strategy: str) -> str:
    builds = [partial(search, strategy, flags) for flags in ("", "-march=native")]
    installed, tuned = best_seconds(builds, 15)
    return f"{tuned / installed:.0%}"


def main() -> None:
    parse_arguments(argparse.ArgumentParser(description=__doc__))
    is_native = WHERE["backend"] == "native"
    if is_native and not open_prebuilt("host/swarm.cpp"):
        raise SystemExit("no library is installed for these kernels; install the package again")
    begin()
    rows = []
    for strategy in STRATEGIES:
        (first,) = best_seconds([partial(first_solve, strategy)], 1)
        rows.append([strategy, f"{first:.2f} s", beside_tuned(strategy) if is_native else ""])
    header = ["Strategy", "First solve of eil51, whole process", "Speed beside -march=native"]
    print_table("The installed libraries", header, rows)


if __name__ == "__main__":
    main()
