"""Measure the paper's swarm beside scikit-opt's PSO_TSP, and how its cost grows. Needs
`.[bench]`."""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measuring import (
    begin,
    best_seconds,
    in_fresh_process,
    parse_arguments,
    print_machine,
    print_table,
    time_ratio,
    warm_up,
)

import gpu_hdpso

STRATEGIES = ("none", "reversion", "ant", "nearest")
EIL51 = gpu_hdpso.load("eil51")
PEER_ITERATIONS = 50
REVERSAL = """
template <class Particle> DEVICE void mutate(Particle& p) {
    const int a = p.random(p.cities);
    const int b = p.random(p.cities);
    p.reverse(a, b);
}"""
# (label, seeds, iterations, threads)
SHAPES = {
    "cuda": [("cuda, 1 seed", 1, 1000, None), ("cuda, 4,096 seeds", 4096, 1000, None)],
    "native": [("native, 1 thread", 4, 1000, 1)],
    "numpy": [("numpy, 64 seeds", 64, 30, None)],
}


def solving(
    seeds: int, instance: gpu_hdpso.Instance = EIL51, **options: Any
) -> Callable[[], object]:
    return partial(gpu_hdpso.solve_many, instance, range(seeds), **options)


def run_peer() -> None:
    from sko.PSO import PSO_TSP

    table = EIL51.distances(np.arange(51)[:, None], np.arange(51))

    def length(tour: np.ndarray) -> float:
        return table[tour[:-1], tour[1:]].sum() + table[tour[-1], tour[0]]

    PSO_TSP(func=length, n_dim=51, size_pop=100, max_iter=PEER_ITERATIONS).run()


def throughput(backends: list[str]) -> None:
    shapes = [(backend, *shape) for backend in backends for shape in SHAPES[backend]]
    actions = [
        solving(seeds, strategy=strategy, backend=backend, iterations=iterations, threads=threads)
        for backend, _, seeds, iterations, threads in shapes
        for strategy in STRATEGIES
    ]
    peer_seconds, *seconds = best_seconds([run_peer, *actions], repeats=5)
    peer = 100 * PEER_ITERATIONS / peer_seconds
    rows = []
    for (_, label, seeds, iterations, _), taken in zip(
        shapes, np.reshape(seconds, (-1, 4)), strict=True
    ):
        rates = 100 * seeds * iterations / taken
        rows.append([label, *(f"{round(rate, -3):,.0f} ({rate / peer:.1f}x)" for rate in rates)])
    title = f"Particle-iterations a second on eil51; scikit-opt makes {round(peer, -2):,.0f}"
    print_table(title, ["Backend", *STRATEGIES], rows)


def own_mutation(backend: str) -> None:
    actions = [
        solving(64, strategy=strategy, backend=backend, iterations=300, threads=1)
        for strategy in (gpu_hdpso.Mutation(REVERSAL), "reversion")
    ]
    means = [np.mean([result.length for result in action()]) for action in actions]
    row = [f"{time_ratio(*actions, repeats=9):.2f}", *(f"{mean:.2f}" for mean in means)]
    header = ["Time over reversion's", "Its mean length", "That of reversion"]
    print_table(f"Reversal as an own mutation on {backend}", header, [row], words=0)


def scaling(backend: str) -> None:
    one = partial(solving, backend=backend, iterations=200, threads=1)

    def ten_times() -> None:
        for _ in range(10):
            one(10)()

    # Both sides of a pair last about as long, so that a quiet spell favours neither.
    pairs = {
        "100 seeds at once against 10 calls of 10": (one(100), ten_times),
        "1,000 particles against 10 calls with 100": (one(10, particles=1000), ten_times),
    }
    if backend == "native":
        pairs["1 thread against 2, 64 seeds"] = (one(64), one(64, threads=2))
        pairs["1 thread against 2, one swarm of 5,000"] = (
            one(1, particles=5000),
            one(1, particles=5000, threads=2),
        )
    rows = [[name, f"{time_ratio(*pair, repeats=5):.2f}"] for name, pair in pairs.items()]
    print_table(f"Scaling on {backend}, nearest", ["Change", "Ratio of times"], rows)


def growth(backend: str) -> None:
    sizes = (100, 300, 1000)
    rows = []
    points = [
        gpu_hdpso.Instance.from_coordinates(np.random.default_rng(0).random((n, 2)) * 1e4, "EUC_2D")
        for n in sizes
    ]
    for strategy in STRATEGIES:
        actions = [
            solving(1, instance, strategy=strategy, backend=backend, threads=1)
            for instance in points
        ]
        seconds = best_seconds(actions, repeats=3)
        rows.append(
            [strategy, *(f"{taken:.2f} s" for taken in seconds), f"{seconds[-1] / seconds[0]:.1f}"]
        )
    title = f"Growth with random cities on {backend}, one default run"
    print_table(title, ["Strategy", *(f"{n:,}" for n in sizes), "1,000 over 100"], rows)


def whole_process(backend: str) -> None:
    command = [sys.executable, "-m", "gpu_hdpso", "--instance", "eil51", "--backend", backend]
    [seconds] = best_seconds([partial(subprocess.run, command, capture_output=True, check=True)], 5)
    _, megabytes, _ = in_fresh_process(
        f"gpu_hdpso.solve_many('eil51', range(10_000), strategy='reversion', backend='{backend}')"
    )
    rows = [
        ["A warm solve of eil51 from the command line", f"{seconds:.2f} s"],
        ["Peak memory of 10,000 full runs of eil51", f"{megabytes:.0f} MB"],
    ]
    print_table(f"Whole process on {backend}", ["Measure", "Value"], rows)


def available_backends() -> list[str]:
    found = []
    for backend in SHAPES:
        try:
            warm_up(backend)
            found.append(backend)
        except gpu_hdpso.BackendUnavailable as error:
            print(f"Not measured, {backend}: {error}")
    return found


def main() -> None:
    chosen = parse_arguments(argparse.ArgumentParser(description=__doc__), usual=None).backend
    if chosen:
        begin()
    else:
        print_machine()
    backends = [chosen] if chosen else available_backends()
    throughput(backends)
    for backend in backends:
        if backend == "numpy":  # these would take hours
            continue
        own_mutation(backend)
        scaling(backend)
        growth(backend)
        whole_process(backend)


if __name__ == "__main__":
    main()
