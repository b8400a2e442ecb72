"""Count what NVRTC's code does on the PTX engine, and project its time on three
cards.

Every GPU figure here is simulated. Needs NVRTC and g++, and no GPU or CuPy.
"""

from __future__ import annotations

import argparse
import gc
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from generated import random_arcs, uniform
from measuring import print_machine, print_table
from projection import recorded
from projection.backend import ProjectedBackend
from projection.cards import CARDS, H100, RTX_4090, T4, Card
from projection.sampling import Sampling
from workloads import QUICK, SMALL_WORKLOADS, WORKLOADS, Outcome, Workload, differing_tours

import gpu_hdpso
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.diagnosis.checks import without_note_on_idling
from gpu_hdpso.engine.pipeline import Pipeline

SHOWN_CARDS = (T4, RTX_4090, H100)
HOTTEST = 8


@dataclass(frozen=True)
class Case:
    workload: Workload
    sampling: Sampling
    engine_runs: int = 1  # the runs are alike, so only so many are made on the engine


CASES = {
    "swarm-eil51": Case(replace(WORKLOADS["swarm-eil51"], native_runs=128), Sampling(), 2),
    "sweep-berlin52": Case(replace(WORKLOADS["sweep-berlin52"], native_runs=128), Sampling()),
    "edge-1000": Case(Workload("one solve", 1000, QUICK), Sampling(growth=1.3, blocks=32)),
    "edge-100000": Case(WORKLOADS["edge-100000"], Sampling(growth=1.5, blocks=12)),
    "batch-100": Case(replace(WORKLOADS["batch-100"], native_runs=2048), Sampling(1.6, 12), 2048),
    "fleet-50": Case(WORKLOADS["fleet-50"], Sampling(2, 4), 8),
}


def largest_cases() -> dict[str, Case]:
    """Give the first iterations of the work whose tasks are longest, at the product's limits."""
    million = uniform(1_000_000)
    stops = uniform(5001)
    costs = uniform(10_000).distances(*np.ogrid[:10_000, :10_000])
    pairs = {stop + 1: [stop] for stop in range(1, 5000, 2)}
    swarm = {"strategy": "nearest", "particles": 2, "iterations": 1}
    edge = {"strategy": "edge", "particles": 2, "iterations": 3}
    kicks = {"strategy": "edge", "particles": 1, "iterations": 2}
    ruin = {"particles": 1, "iterations": 2}
    workloads = [
        Workload("nearest, 1,000,000 cities", million, swarm),
        Workload("edge, 1,000,000 cities", million, edge),
        Workload("edge, a matrix of 10,000", gpu_hdpso.Instance.from_matrix(costs), edge),
        Workload("edge's kicks, 5,000 asymmetric cities", random_arcs(5000), kicks),
        Workload("ruin, 5,000 stops in pairs", stops, ruin | {"after": pairs}),
        Workload("ruin, 5,000 stops in one shift", stops, ruin | {"shift": (0, 6e7)}),
    ]
    sampled = Sampling(growth=1.3, blocks=2)
    return {
        one.title: Case(one, Sampling() if one.settings is swarm else sampled) for one in workloads
    }


@dataclass(frozen=True)
class Projection:
    instructions: Counter[str]  # by source line
    lanes: Counter[str]
    iterations: float
    native_seconds: float
    host_seconds: float  # set-up and finishing, which a GPU does not shorten
    # These have an entry for each card.
    kernel_seconds: np.ndarray
    device_seconds: np.ndarray  # those in which the host only waits
    longest_launches: dict[str, np.ndarray]  # by kernel

    def seconds(self, card: Card) -> float:
        return self.host_seconds + self.device_seconds[CARDS.index(card)]

    def figures(self) -> dict[str, float]:
        return {
            "warp_instructions": round(self.instructions.total()),
            "active_lanes": round(self.lanes.total() / self.instructions.total(), 2),
            "cores": round(self.native_seconds / self.seconds(RTX_4090), 2),
            "seconds": float(f"{self.seconds(RTX_4090):.3g}"),
        }

    def predictions(self) -> list[recorded.Prediction]:
        return [
            recorded.Prediction(
                card.name,
                card.architecture,
                seconds=float(f"{self.seconds(card):.3g}"),
                kernel_seconds=float(f"{self.kernel_seconds[CARDS.index(card)]:.3g}"),
            )
            for card in SHOWN_CARDS
        ]


def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def timed_function(*arguments: Any) -> Any:
        began = perf_counter()
        outcome = function(*arguments)
        seconds.append(perf_counter() - began)
        return outcome

    return timed_function


def on_native(workload: Workload) -> tuple[dict[Any, Outcome], float, float, list[float]]:
    """Give the outcomes, the seconds of the whole case, those spent outside the kernels, and of
    these the ones that each batch leaves for a time when a GPU is busy."""
    where = {"backend": "native", "threads": 1}
    solve = workload.solver(workload.native_runs)
    workload.warm_up(**where)
    gc.freeze()  # a collection of the engine's many objects would be scaled up as the host's work
    in_kernels = list[float]()
    ahead = list[float]()
    with (
        mock.patch.object(NativeBackend, "call", timed(NativeBackend.call, in_kernels)),
        mock.patch.object(Pipeline, "work_ahead", timed(Pipeline.work_ahead, ahead)),
    ):
        began = perf_counter()
        outcomes = solve(**where)
        seconds = perf_counter() - began
        scale = workload.runs / workload.native_runs
    return outcomes, seconds * scale, (seconds - sum(in_kernels)) * scale, ahead


def project(case: Case) -> Projection:
    workload = case.workload
    expected, native_seconds, host_seconds, ahead = on_native(workload)
    copies = workload.runs // case.engine_runs
    backend = ProjectedBackend(replace(case.sampling, copies=copies))
    queues = []
    work_ahead = Pipeline.work_ahead

    def noting_queue(pipeline: Pipeline) -> None:
        queues.append(backend.queued[:])
        work_ahead(pipeline)

    with (
        mock.patch("gpu_hdpso.backends.selection.open_backend", lambda *_: backend),
        mock.patch.object(Pipeline, "work_ahead", noting_queue),
    ):
        found = workload.solver(case.engine_runs)(backend="cuda")
    if workload.kind == "batch":  # the host's work again, in batches of the GPU's size and order
        with (
            mock.patch.object(NativeBackend, "useful_runs", lambda *_: backend.largest_batch),
            mock.patch.object(NativeBackend, "is_asynchronous", True),
            mock.patch.object(NativeBackend, "step_seconds", backend.step_seconds),
        ):
            host_seconds, ahead = on_native(workload)[2:]
    if differing_tours(found, expected):
        raise SystemExit("the engine's tour is not native's, so its counts mean nothing")
    kernels = [kernel for kernel in backend.sampled if kernel.strata]
    instructions, lanes = (
        sum(counts, Counter()) for counts in zip(*(k.by_line() for k in kernels), strict=True)
    )
    kernel_seconds = np.sum([kernel.total_seconds() for kernel in kernels], axis=0)
    device_seconds = backend.transfer_seconds + kernel_seconds
    for seconds, queue in zip(ahead, queues, strict=False):
        busy = sum(stratum.total(stratum.seconds, launch) for stratum, launch in queue)
        device_seconds = device_seconds - np.minimum(seconds, busy)
    return Projection(
        instructions,
        lanes,
        iterations=copies * sum(outcome.iterations for outcome in found.values()),
        native_seconds=native_seconds,
        host_seconds=host_seconds,
        kernel_seconds=kernel_seconds,
        device_seconds=device_seconds,
        longest_launches={kernel.kernel.name: kernel.longest_seconds() for kernel in kernels},
    )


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


def print_longest_launches() -> None:
    rows = []
    for name, case in largest_cases().items():
        longest = project(case).longest_launches
        kernel = max(longest, key=lambda kernel: longest[kernel].max())
        seconds = (longest[kernel][CARDS.index(card)] for card in SHOWN_CARDS)
        rows.append([name, kernel, *(f"{one:.2g} s" for one in seconds)])
    header = ["Work", "Kernel", *(card.name for card in SHOWN_CARDS)]
    print_table("The longest launch (simulated)", header, rows, words=2)


def record(projections: dict[str, Projection]) -> None:
    small = {
        name: project(Case(workload, Sampling(), workload.runs))
        for name, workload in SMALL_WORKLOADS.items()
    }
    recorded.write(
        full={name: projections[name].predictions() for name in WORKLOADS},
        small={name: projection.predictions() for name, projection in small.items()},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)} (default: all)")
    parser.add_argument("--lines", type=int, default=HOTTEST, help="how many of the hottest")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--json", action="store_true", help="print only the main figures")
    kinds.add_argument("--record", action="store_true", help="store the times for gpu_check.py")
    kinds.add_argument(
        "--longest", action="store_true", help="print the longest launches of large work"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case called {unknown.pop()}")
    if arguments.cases and (arguments.record or arguments.longest):
        parser.error("--record and --longest take no cases")
    if arguments.longest:
        print_longest_launches()
        return
    projections = {name: project(CASES[name]) for name in arguments.cases or CASES}
    if arguments.json:
        print(json.dumps({name: found.figures() for name, found in projections.items()}))
        return
    print_machine()
    for name, projection in projections.items():
        print_hottest(name, projection, arguments.lines)
    print_summary(projections)
    if arguments.record:
        record(projections)


if __name__ == "__main__":
    with without_note_on_idling():
        main()
