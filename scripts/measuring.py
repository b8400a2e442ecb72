"""This module holds what the benchmarks share: Markdown output, the machine's name, and runs in a
fresh process."""

from __future__ import annotations

import json
import os
import platform
import statistics
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from time import perf_counter

import gpu_hdpso
from gpu_hdpso.reports.tables import TextTable


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1
) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    print(
        f"\n### {title}\n\n{TextTable(title, header, cells, words).markdown()}", end="", flush=True
    )


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(": ")[1] for line in lines if line.startswith("model name"))
    print(
        f"{next(names, platform.machine())}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}"
    )


def available_backends() -> list[str]:
    """Lists the backends that work, and compiles them, so that no timing does."""
    found = []
    for backend in ("cuda", "native", "numpy"):
        try:
            for strategy in ("nearest", "edge"):
                gpu_hdpso.solve("eil51", backend=backend, strategy=strategy, iterations=1)
            found.append(backend)
        except gpu_hdpso.BackendUnavailable as error:
            print(f"Not measured, {backend}: {error}")
    return found


def run_parts(
    parts: Mapping[str, Callable[[], None]], names: Sequence[str], parser: ArgumentParser
) -> None:
    """Runs the parts that are named, or else all."""
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    print_machine()
    available_backends()
    for name in names or parts:
        parts[name]()


def best_seconds(actions: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Gives the least time of each. They take turns, so that a busy spell falls on all alike."""
    least = [float("inf")] * len(actions)
    for _ in range(repeats):
        for index, action in enumerate(actions):
            began = perf_counter()
            action()
            least[index] = min(least[index], perf_counter() - began)
    return least


def time_ratio(first: Callable[[], object], second: Callable[[], object], repeats: int) -> float:
    """Gives the median over pairs run back to back, which a machine of varying speed disturbs
    least."""
    pairs = (best_seconds([first, second], 1) for _ in range(repeats))
    return statistics.median(one / other for one, other in pairs)


def in_fresh_process(code: str) -> tuple[float, float, object]:
    """Gives wall seconds, peak megabytes, and the `answer` that the code set, if any."""
    script = (
        f"import gpu_hdpso, json, re\nanswer = None\n{code}\n"
        # Not ru_maxrss, which a child inherits from this process.
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(json.dumps([int(peak) * 1024 / 1e6, answer]))"
    )
    began = perf_counter()
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    megabytes, answer = json.loads(done.stdout.splitlines()[-1])
    return perf_counter() - began, megabytes, answer
