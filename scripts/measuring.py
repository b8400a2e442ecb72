"""What the benchmarks share: Markdown output, the machine's name, and runs in a
fresh process."""

from __future__ import annotations

import json
import os
import platform
import statistics
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import gpu_hdpso
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.selection import BACKENDS
from gpu_hdpso.cli.main import NO_BACKEND
from gpu_hdpso.diagnosis.checks import without_note_on_idling
from gpu_hdpso.diagnosis.machine import describe_machine
from gpu_hdpso.diagnosis.programs import VARIANTS
from gpu_hdpso.reports.output.tables import TextTable

WHERE: dict[str, Any] = {"backend": "native"}  # the keywords of every solve that is measured


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1
) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    print(
        f"\n### {title}\n\n{TextTable(title, header, cells, words).markdown()}", end="", flush=True
    )


def processor_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(": ")[1] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def print_machine() -> None:
    print(f"{processor_name()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def parse_arguments(parser: ArgumentParser, usual: str | None = "native") -> Namespace:
    """Add --backend to a benchmark's flags and read them. `WHERE` then holds it as a keyword."""
    parser.add_argument(
        "--backend",
        choices=BACKENDS,
        default=usual,
        help=f"where gpu_hdpso runs (default: {usual or 'each that works'})",
    )
    arguments = parser.parse_args()
    if arguments.backend:
        WHERE["backend"] = arguments.backend
    return arguments


def warm_up(backend: str) -> None:
    """Compile and load the usual kernels, so that no timing does."""
    with without_note_on_idling():
        for strategy in ("nearest", "edge", "ruin"):
            gpu_hdpso.solve("eil51", backend=backend, strategy=strategy, iterations=1)
    if backend == "cuda":
        for program, variants in VARIANTS.items():
            for variant in variants:
                CudaBackend().load(program, variant)


def begin() -> None:
    """Name the machine and the backend, and make that ready. If it cannot run, exit with 3."""
    backend = WHERE["backend"]
    try:
        warm_up(backend)
    except gpu_hdpso.BackendUnavailable as error:
        print(f"error: backend unavailable: {error}", file=sys.stderr)
        sys.exit(NO_BACKEND)
    print_machine()
    card = f" on {dict(describe_machine())['GPU 0']}" if backend == "cuda" else ""
    print(f"Backend: {backend}{card}")


def run_parts(
    parts: Mapping[str, Callable[[], None]], names: Sequence[str], parser: ArgumentParser
) -> None:
    """Run the parts that are named, or else all."""
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    begin()
    for name in names or parts:
        parts[name]()


def best_seconds(actions: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Give the least time of each. They take turns, so that a busy spell falls on all alike."""
    least = [float("inf")] * len(actions)
    for _ in range(repeats):
        for index, action in enumerate(actions):
            began = perf_counter()
            action()
            least[index] = min(least[index], perf_counter() - began)
    return least


def time_ratio(first: Callable[[], object], second: Callable[[], object], repeats: int) -> float:
    """Give the median over pairs run back to back, which a machine of varying speed disturbs
    least."""
    pairs = (best_seconds([first, second], 1) for _ in range(repeats))
    return statistics.median(one / other for one, other in pairs)


def in_fresh_process(code: str) -> tuple[float, float, object]:
    """Give wall seconds, peak megabytes, and the `answer` that the code set, if any."""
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
