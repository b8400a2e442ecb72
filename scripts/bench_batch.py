"""Measure `solve_batch` with edge at quick effort on uniform cities, beside Concorde,
elkai and fast-tsp.

Needs the `bench` extra and the wheel that peers.py names. The peers take whole numbers, so they
get the unit square at a side of a million (fast-tsp at 46,000, for its 16 bits), and their tours
are measured on the square itself.
"""

from __future__ import annotations

import argparse
import statistics
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import peers
from generated import unit_squares
from measuring import (
    WHERE,
    best_seconds,
    in_fresh_process,
    parse_arguments,
    print_table,
    run_parts,
    time_ratio,
)

from gpu_hdpso import Instance, solve, solve_batch

OPTIONS = {"strategy": "edge", "effort": "quick"}
# Cities: instances in the batch, and the first of them that the peers solve too.
SIZES = {20: (10_000, 200), 50: (10_000, 200), 100: (10_000, 400), 200: (2000, 30), 1000: (30, 2)}
SIDE = 10**6
FAST_TSP_SIDE = 46_000
PATIENCE = 60
SLOW_PEER_SHARE = 5  # elkai solves one in so many of the sample


def rounded(points: np.ndarray, side: int = SIDE) -> Instance:
    return Instance.from_coordinates(np.rint(side * points), "EUC_2D")


def fast_tsp_answer(points: np.ndarray, seconds: float) -> peers.Answer:
    import fast_tsp

    matrix = peers.full_matrix(rounded(points, FAST_TSP_SIDE))
    began = perf_counter()
    return peers.Answer(fast_tsp.find_tour(matrix, seconds, max_threads=1), perf_counter() - began)


def lengths(sample: np.ndarray, answers: Sequence[peers.Answer | None]) -> np.ndarray:
    """Give the lengths, with NaN where a solver gave no answer or was not asked."""
    found = np.full(len(sample), np.nan)
    for index, (points, answer) in enumerate(zip(sample, answers, strict=False)):
        if answer:
            found[index] = Instance.from_coordinates(points).tour_length(answer.tour)
    return found


def beside_peers(sizes: Sequence[int]) -> None:
    rows = []
    for cities in sizes:
        count, sampled = SIZES[cities]
        squares = unit_squares(count, cities)
        began = perf_counter()
        results = solve_batch(squares, threads=1, **OPTIONS, **WHERE)
        each = (perf_counter() - began) / count
        sample = squares[:sampled]
        began = perf_counter()
        normal = solve_batch(sample, threads=1, **OPTIONS | WHERE | {"effort": "normal"})
        normal_each = (perf_counter() - began) / sampled
        whole = list(map(rounded, sample))
        solvers = (
            [peers.Answer(result.tour, each) for result in results],
            [peers.Answer(result.tour, normal_each) for result in normal],
            [peers.concorde(instance, PATIENCE) for instance in whole],
            [peers.elkai(one, PATIENCE) for one in whole[: -(-sampled // SLOW_PEER_SHARE)]],
            [fast_tsp_answer(points, each) for points in sample],
        )
        found = np.array([lengths(sample, answers) for answers in solvers])
        gaps = 100 * (found / np.nanmin(found, axis=0) - 1)
        cells = []
        for answers, own in zip(solvers, gaps, strict=True):
            seconds = [answer.seconds for answer in answers if answer]
            if seconds:
                cells.append(f"{1000 * statistics.fmean(seconds):,.2f} ms, {np.nanmean(own):.4f}%")
            else:
                cells.append(f"none in {PATIENCE} s")
        proved = f"{np.isfinite(found[2]).sum()} of {sampled}"
        rows.append([f"{cities:,}", f"{count:,}", proved, *cells])
    header = [
        "Cities",
        "Batch",
        "Proved",
        "quick",
        "normal",
        "Concorde",
        "elkai",
        "fast-tsp, in quick's time",
    ]
    title = "Time for each instance, and mean gap to the optimum, or if unproved to the best found"
    print_table(title, header, rows, 0)


def overheads() -> None:
    squares = unit_squares(10_000, 10)
    solving = {"threads": 1, **OPTIONS, **WHERE}
    batch = best_seconds([partial(solve_batch, squares, **solving)], 3)[0] / len(squares)
    alone = best_seconds([partial(solve, squares[0], **solving)], 300)[0]
    peer = min(fast_tsp_answer(squares[0], 1).seconds for _ in range(100))
    names = ("In a batch of 10,000", "One warm solve", "fast-tsp, given its matrix")
    rows = [
        [name, f"{1000 * seconds:.2f} ms", f"{seconds / peer:.2f}"]
        for name, seconds in zip(names, (batch, alone, peer), strict=True)
    ]
    print_table("Ten cities", ["Way", "Each", "Over fast-tsp"], rows)


def scaling(cities: int) -> None:
    rows = []
    first = None
    for count in (10_000, 100_000):
        _, megabytes, answer = in_fresh_process(
            f"import sys, time; sys.path.append({str(Path(__file__).parent)!r}); import generated\n"
            f"squares, options = generated.unit_squares({count}, {cities}), {OPTIONS | WHERE}\n"
            "gpu_hdpso.solve(squares[0], **options); began = time.perf_counter()\n"
            "results = gpu_hdpso.solve_batch(squares, threads=1, **options)\n"
            "seconds, size = time.perf_counter() - began, sys.getsizeof\n"
            "held = sum(size(r) + size(vars(r)) + size(r.tour) + size(r.length) + size(r.history)"
            " + size(r.diversity) + 16 * r.iterations for r in results)\n"
            "answer = seconds, (held + squares.nbytes) / 1e6"
        )
        assert isinstance(answer, list)
        seconds, held = answer
        first = first or seconds
        figures = (f"{seconds:.1f} s", f"{seconds / first:.1f}", f"{megabytes:.0f} MB")
        rows.append([f"{count:,}", *figures, f"{held:.0f} MB"])
    header = ["Instances", "Time", "Over the first", "Peak memory", "Of that, input and results"]
    print_table(f"Larger batches of {cities} cities", header, rows, 0)


def memory() -> None:
    _, megabytes, arrays = in_fresh_process(
        f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import generated\n"
        f"squares, options = generated.unit_squares(100_000, 100), {OPTIONS | WHERE}\n"
        "results = gpu_hdpso.solve_batch(squares, **options)\n"
        "answer = (squares.nbytes + results.tours.nbytes + results.lengths.nbytes) / 1e6"
    )
    assert isinstance(arrays, float)
    print(
        f"\nPeak memory on 100,000 instances of 100 cities: {megabytes:.0f} MB, which is "
        f"{megabytes / arrays:.1f} times the {arrays:.0f} MB of the input and output arrays"
    )


def fairness() -> None:
    squares = unit_squares(1000, 100)
    began = perf_counter()
    unlimited = solve_batch(squares, threads=1, **OPTIONS, **WHERE).lengths
    usual = perf_counter() - began
    rows = []
    for share in (0.25, 0.5, 1):
        began = perf_counter()
        lengths = solve_batch(
            squares, threads=1, time_limit=share * usual, **OPTIONS, **WHERE
        ).lengths
        taken = (perf_counter() - began) / usual
        gaps = 100 * (lengths / unlimited - 1)
        figures = (gaps[:200].mean(), gaps[-200:].mean(), gaps.max())
        rows.append([f"{share:g}", f"{taken:.2f}", *(f"{gap:.2f}%" for gap in figures)])
    header = ["Limit over the usual time", "Taken", "First 200", "Last 200", "Worst"]
    print_table("1,000 instances of 100 cities, over the run with no limit", header, rows, 0)


def threads() -> None:
    run = partial(solve_batch, unit_squares(500, 100), **OPTIONS, **WHERE)
    ratio = time_ratio(partial(run, threads=1), partial(run, threads=2), repeats=5)
    print(f"\nOne thread over two, on 500 instances of 100 cities: {ratio:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="of peers, overheads, scaling, memory, fairness, threads (all)"
    )
    parser.add_argument("--cities", type=int, nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--scaling-cities", type=int, default=20)
    arguments = parse_arguments(parser)
    parts = {
        "peers": partial(beside_peers, arguments.cities),
        "overheads": overheads,
        "scaling": partial(scaling, arguments.scaling_cities),
        "memory": memory,
        "fairness": fairness,
        "threads": threads,
    }
    run_parts(parts, arguments.parts, parser)


if __name__ == "__main__":
    main()
