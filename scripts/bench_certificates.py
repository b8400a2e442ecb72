"""Measure lower bounds and proofs on one thread, the proofs beside Concorde.

Needs the wheel that peers.py names, and TSPLIB files in the folder GPU_HDPSO_INSTANCES.
"""

import argparse
import statistics
from pathlib import Path
from time import perf_counter

import generated
import peers
from bench_edge import UP_TO_1100
from measuring import WHERE, in_fresh_process, parse_arguments, print_table, run_parts

from gpu_hdpso import Instance, load, solve
from gpu_hdpso.problem.optima import known_optimum


def bounds() -> None:
    """Measure bounds from a random tour, so that the search's quality plays no part."""
    gaps = []
    seconds = []
    for instance in map(load, UP_TO_1100):
        result = solve(
            instance, strategy="none", particles=1, iterations=0, certify="bound", **WHERE
        )
        gaps.append(100 * (1 - result.lower_bound / known_optimum(instance.fingerprint)))
        seconds.append(result.seconds)
    rows = [
        [name, f"{summary(gaps):.2f}%", f"{summary(seconds):.2f} s"]
        for name, summary in (("Median", statistics.median), ("Worst", max))
    ]
    print_table(f"Bounds on {len(gaps)} instances", ["", "Below the optimum", "Time"], rows)


def proofs() -> None:
    named = [one for one in map(load, UP_TO_1100) if one.cities <= 150]
    small = [generated.uniform(cities, seed) for cities in (100, 125, 150) for seed in range(10)]
    larger = [generated.uniform(250, seed) for seed in range(10)]
    rows = [
        ["TSPLIB, up to 150 cities", *proof_figures(named, 10)],
        ["Uniform, 100 to 150", *proof_figures(small, 10)],
        ["Uniform, 250", *proof_figures(larger, 60)],
    ]
    header = ["Instances", "Limit", "Proved", "Median time", "Worst", "Median time over Concorde's"]
    print_table("Proofs, the search included", header, rows)


def proof_figures(instances: list[Instance], limit: float) -> list[str]:
    seconds = []
    ratios = []
    proved = 0
    for instance in instances:
        began = perf_counter()
        result = solve(
            instance, strategy="edge", certify="proof", time_limit=limit, threads=1, **WHERE
        )
        seconds.append(perf_counter() - began)
        proved += result.optimal
        if instance.coordinates is None:
            continue
        peer = peers.concorde(instance, limit)
        if peer is None:
            continue
        if result.lower_bound > instance.tour_length(peer.tour):
            raise SystemExit(f"the bound on {instance.name} is above Concorde's tour")
        ratios.append(seconds[-1] / peer.seconds)
    return [
        f"{limit} s",
        f"{proved} of {len(instances)}",
        f"{statistics.median(seconds):.2f} s",
        f"{max(seconds):.2f} s",
        f"{statistics.median(ratios):.1f}, and {max(ratios):.1f} at worst, on {len(ratios)}",
    ]


def large() -> None:
    rows = []
    for cities in (10_000, 100_000):
        _, megabytes, answer = in_fresh_process(
            f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import generated\n"
            f"instance = generated.uniform({cities})\n"
            f"where = {WHERE}\n"
            "run = gpu_hdpso.solve(instance, strategy='edge', particles=8, threads=1, **where)\n"
            "options = dict(strategy='edge', particles=1, iterations=0, initial_tour=run)\n"
            "run = gpu_hdpso.solve(instance, certify='bound', **options, **where)\n"
            "answer = run.max_gap_percent, run.seconds"
        )
        assert isinstance(answer, list)
        rows.append(
            [f"{cities:,}", f"{answer[0]:.2f}%", f"{answer[1]:.1f} s", f"{megabytes:.0f} MB"]
        )
    header = ["Uniform cities", "A tour of edge over the bound", "Time", "Peak memory"]
    print_table("Bounds beyond the linear program", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of bounds, proofs, large (default: all)")
    run_parts(
        {"bounds": bounds, "proofs": proofs, "large": large}, parse_arguments(parser).parts, parser
    )


if __name__ == "__main__":
    main()
