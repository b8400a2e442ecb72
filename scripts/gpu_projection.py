"""This script counts what NVRTC's code does on the PTX engine, and projects its time on three
cards.

Every GPU figure here is simulated. Needs NVRTC and g++, and no GPU or CuPy.
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from generated import uniform, unit_squares
from measuring import print_machine, print_table
from projection.backend import ProjectedBackend
from projection.cards import CARDS, H100, RTX_4090, T4, Card
from projection.sampling import Sampling

import gpu_hdpso
from gpu_hdpso.backends.cuda.backend import MAX_BATCH_RUNS
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.engine.pipeline import Pipeline

SHOWN_CARDS = (T4, RTX_4090, H100)
HOTTEST = 8


@dataclass(frozen=True)
class Case:
    instance: Any
    settings: dict[str, Any]
    sampling: Sampling
    runs: int = 1
    # Runs of a batch are alike, so only these many are made, on native and on the engine.
    native_runs: int = 1
    engine_runs: int = 1
    distinct: bool = False  # whether each run has an instance of its own, or only a seed

    def solver(self, runs: int) -> Callable[..., list[gpu_hdpso.Result]]:
        if self.distinct:
            return partial(
                gpu_hdpso.solve_batch, unit_squares(runs, self.instance), **self.settings
            )
        instance = uniform(self.instance) if isinstance(self.instance, int) else self.instance
        return partial(gpu_hdpso.solve_many, instance, range(runs), **self.settings)


QUICK = {"strategy": "edge", "effort": "quick"}
FLEET = {"strategy": "ruin", "effort": "quick", "particles": 2, "demand": 1, "capacity": 8}
CASES = {
    "swarm-eil51": Case("eil51", {}, Sampling(), MAX_BATCH_RUNS, 128, 2),
    "edge-1000": Case(1000, QUICK, Sampling(growth=1.3, blocks=32)),
    "edge-100000": Case(100_000, QUICK, Sampling(growth=1.5, blocks=12)),
    "batch-100": Case(100, QUICK, Sampling(1.6, 12), 2048, 2048, 2048, True),
    "fleet-50": Case(50, FLEET, Sampling(2, 4), 1024, 8, 8, True),
}


@dataclass(frozen=True)
class Projection:
    instructions: Counter[str]  # by source line
    lanes: Counter[str]
    iterations: float
    native_seconds: float
    host_seconds: float  # set-up and finishing, which a GPU does not shorten
    device_seconds: np.ndarray  # those in which the host only waits

    def seconds(self, card: Card) -> float:
        return self.host_seconds + self.device_seconds[CARDS.index(card)]

    def figures(self) -> dict[str, float]:
        return {
            "warp_instructions": round(self.instructions.total()),
            "active_lanes": round(self.lanes.total() / self.instructions.total(), 2),
            "cores": round(self.native_seconds / self.seconds(RTX_4090), 2),
            "seconds": float(f"{self.seconds(RTX_4090):.3g}"),
        }


def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def timed_function(*arguments: Any) -> Any:
        began, outcome = perf_counter(), function(*arguments)
        seconds.append(perf_counter() - began)
        return outcome

    return timed_function


def on_native(case: Case) -> tuple[list[gpu_hdpso.Result], float, float, list[float]]:
    """Gives the results, the seconds of the whole case, those spent outside the kernels, and of
    these the ones that each batch leaves for a time when a GPU is busy."""
    where, solve = {"backend": "native", "threads": 1}, case.solver(case.native_runs)
    gpu_hdpso.solve("eil51", **case.settings | where | {"iterations": 1})  # compiles
    in_kernels, ahead = list[float](), list[float]()
    with (
        mock.patch.object(NativeBackend, "call", timed(NativeBackend.call, in_kernels)),
        mock.patch.object(Pipeline, "work_ahead", timed(Pipeline.work_ahead, ahead)),
    ):
        began = perf_counter()
        results = solve(**where)
        seconds, scale = perf_counter() - began, case.runs / case.native_runs
    return results, seconds * scale, (seconds - sum(in_kernels)) * scale, ahead


def project(case: Case) -> Projection:
    expected, native_seconds, host_seconds, ahead = on_native(case)
    copies = case.runs // case.engine_runs
    backend, queues = ProjectedBackend(replace(case.sampling, copies=copies)), []
    work_ahead = Pipeline.work_ahead

    def noting_queue(pipeline: Pipeline) -> None:
        queues.append(backend.queued[:])
        work_ahead(pipeline)

    with (
        mock.patch("gpu_hdpso.backends.selection.open_backend", lambda *_: backend),
        mock.patch.object(Pipeline, "work_ahead", noting_queue),
    ):
        found = case.solver(case.engine_runs)(backend="cuda")
    if case.distinct:  # the host's work again, in batches of the GPU's size and in its order
        with (
            mock.patch.object(NativeBackend, "useful_runs", lambda *_: backend.largest_batch),
            mock.patch.object(NativeBackend, "is_asynchronous", True),
            mock.patch.object(NativeBackend, "step_seconds", backend.step_seconds),
        ):
            host_seconds, ahead = on_native(case)[2:]
    if any(ours.tour != theirs.tour for ours, theirs in zip(found, expected, strict=False)):
        raise SystemExit("the engine's tour is not native's, so its counts mean nothing")
    kernels = [kernel for kernel in backend.sampled if kernel.strata]
    instructions, lanes = (
        sum(counts, Counter()) for counts in zip(*(k.by_line() for k in kernels), strict=True)
    )
    device_seconds = backend.transfer_seconds + sum(kernel.total_seconds() for kernel in kernels)
    for seconds, queue in zip(ahead, queues, strict=False):
        busy = sum(stratum.total(stratum.seconds, launch) for stratum, launch in queue)
        device_seconds = device_seconds - np.minimum(seconds, busy)
    iterations = copies * sum(result.iterations for result in found)
    return Projection(instructions, lanes, iterations, native_seconds, host_seconds, device_seconds)


def print_hottest(name: str, projection: Projection, count: int) -> None:
    total = projection.instructions.total()
    rows = [
        [line, f"{executed / total:.1%}", f"{projection.lanes[line] / executed:.1f}"]
        for line, executed in projection.instructions.most_common(count)
    ]
    print_table(f"{name}: the hottest lines (simulated)", ["Line", "Share", "Active lanes"], rows)


def print_summary(projections: dict[str, Projection]) -> None:
    header = ["Case", "Warp instructions", "An iteration", "Active lanes"]
    header += [*(card.name for card in SHOWN_CARDS), "native, measured", "Cores"]
    rows = []
    for name, projection in projections.items():
        instructions, lanes, cores, _ = projection.figures().values()
        seconds = [*map(projection.seconds, SHOWN_CARDS), projection.native_seconds]
        counts = [f"{instructions:.2e}", f"{instructions / projection.iterations:,.0f}"]
        rows.append(
            [name, *counts, f"{lanes:.1f}", *(f"{s:.3g} s" for s in seconds), f"{cores:.3g}"]
        )
    print_table("Simulated counts and projected times, beside one thread of native", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)} (default: all)")
    parser.add_argument("--json", action="store_true", help="print only the main figures")
    parser.add_argument("--lines", type=int, default=HOTTEST, help="how many of the hottest")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case called {unknown.pop()}")
    projections = {name: project(CASES[name]) for name in arguments.cases or CASES}
    if arguments.json:
        print(json.dumps({name: found.figures() for name, found in projections.items()}))
        return
    print_machine()
    for name, projection in projections.items():
        print_hottest(name, projection, arguments.lines)
    print_summary(projections)


if __name__ == "__main__":
    main()
