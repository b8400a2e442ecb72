"""Measure the edge strategy beside LKH, linkern, fast-tsp and GA-EAX, one thread each,
at equal time.

Needs the `bench` extra, the wheel that peers.py names, and TSPLIB files in the folder
GPU_HDPSO_INSTANCES. No solver is told an optimum. Set-up is timed and reading is not, except that
fast-tsp and elkai get their distance matrix before the clock starts.
"""

from __future__ import annotations

import argparse
import statistics
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import generated
import numpy as np
import peers
from measuring import (
    WHERE,
    in_fresh_process,
    parse_arguments,
    print_table,
    run_parts,
    time_ratio,
)

from gpu_hdpso import Instance, Result, load, solve
from gpu_hdpso.plots.canvas import COLOURS, image_bytes, new_figure, styled
from gpu_hdpso.problem.optima import gap_percent, known_optimum
from gpu_hdpso.search.settings import EFFORTS

MEDIUM = ("pcb442", "rat783", "pr1002", "fl1577", "u2152", "pr2392", "pcb3038", "fnl4461")
# TSPLIB's, then the VLSI set's, then the national set's.
BESIDE_LKH = ("dsj1000", "pr1002", "fl1577", "u2152", "u2319", "pr2392", "pcb3038", "fnl4461")
BESIDE_LKH += ("usa13509", "xqc2175", "dkf3954", "xsc6880", "ca4663", "ym7663")
LARGE = ("fl1577", "pcb3038", "fnl4461", "usa13509", "pla85900")
SMALL = ("burma14", "ulysses16", "gr17", "bayg29", "bays29", "att48", "eil51")
SMALL += ("berlin52", "kroA100", "ch150", "si175", "tsp225", "a280")
ASYMMETRIC = ("br17", "ftv33", "ry48p", "ft53", "ftv70", "kro124p", "ftv170")
UP_TO_1100 = (
    *SMALL,
    *ASYMMETRIC,
    "pcb442",
    "att532",
    "ali535",
    "gr666",
    "rat783",
    "dsj1000",
    "pr1002",
)
OPTIONS = {"strategy": "edge"}
SHARES = (0.1, 0.3, 1.0)
ONE_RUN_CITIES = 20_000  # from here on, runs differ little and take long
ELKAI_PATIENCE = 120
FAST_TSP_MOST = 65_535  # of a distance


def edge(
    instance: Instance, seconds: float | None, seed: int = 0, threads: int = 1, **more: Any
) -> Result:
    return solve(
        instance, time_limit=seconds, seed=seed, threads=threads, **OPTIONS, **WHERE, **more
    )


def mean_gap(
    instance: Instance, tours: Iterable[Sequence[int]], best: float | None = None
) -> float:
    best = best or known_optimum(instance.fingerprint)
    assert best, f"{instance.name} is not TSPLIB's"
    return statistics.fmean(gap_percent(instance.tour_length(tour), best) for tour in tours)


def against_linkern(runs: int) -> None:
    rows = []
    ratios = []
    for instance in (*map(load, LARGE), generated.uniform(30_000), generated.clustered(30_000)):
        cities = instance.cities
        best = (
            known_optimum(instance.fingerprint) or edge(instance, None, 99, 2, particles=150).length
        )
        seeds = range(runs if cities < ONE_RUN_CITIES else 1)
        gaps = []
        for seconds in (cities / 10_000, cities / 2000):
            pairs = [
                (edge(instance, seconds, s).tour, peers.linkern(instance, seconds, s).tour)
                for s in seeds
            ]
            gaps += [mean_gap(instance, tours, best) for tours in zip(*pairs, strict=True)]
        ratios.append((gaps[0] / gaps[1], gaps[2] / gaps[3]))
        rows.append([instance.name, *(f"{gap:.3f}" for gap in gaps)])
    header = ["Instance", "edge, n/10,000 s", "linkern", "edge, n/2,000 s", "linkern"]
    print_table("Gap in percent, beside linkern", header, rows)
    print("\nMedian ratio of gaps: {:.2f} and {:.2f}.".format(*np.median(ratios, axis=0)))


def against_fast_tsp(runs: int, plot: str | None) -> None:
    import fast_tsp

    curves = {}
    overrun = 0.0
    for instance in map(load, MEDIUM):
        matrix = peers.full_matrix(instance)
        budget = max(1, instance.cities / 500)
        means = np.zeros((2, len(SHARES)))
        for column, seconds in enumerate(budget * np.array(SHARES)):
            ours = [edge(instance, seconds, seed) for seed in range(runs)]
            theirs = [fast_tsp.find_tour(matrix, seconds, max_threads=1) for _ in range(runs)]
            overrun = max(overrun, *(result.seconds - seconds for result in ours))
            means[:, column] = (
                mean_gap(instance, (r.tour for r in ours)),
                mean_gap(instance, theirs),
            )
        curves[instance.name] = (budget, means)
    overall = np.mean([means for _, means in curves.values()], axis=0)
    rows = [[name, f"{budget:.1f} s", means] for name, (budget, means) in curves.items()]
    rows = [
        [name, budget, *(f"{gap:.3f}" for gap in (*means[:, -1], *means[:, 0]))]
        for name, budget, means in (*rows, ["Mean", "", overall])
    ]
    header = ["Instance", "Budget", "edge", "fast-tsp", "edge, a tenth", "fast-tsp, a tenth"]
    print_table(f"Mean gap to the optimum in percent, {runs} runs", header, rows)
    print(f"\nedge overran its limit by at most {overrun:.3f} s.")
    if plot:
        draw(curves, plot)


@styled()
def draw(curves: dict, path: str) -> None:
    figure = new_figure(10, 4.8)
    for axes, (name, (budget, means)) in zip(
        figure.subplots(2, 4).flat, curves.items(), strict=True
    ):
        seconds = budget * np.array(SHARES)
        for label, gaps, colour in zip(("edge", "fast-tsp"), means, COLOURS, strict=False):
            axes.plot(seconds, gaps, "o-", color=colour, label=label)
        axes.set(title=name, xscale="log")
        axes.set_xticks(seconds, [f"{tick:.2g}" for tick in seconds])
        axes.minorticks_off()
    figure.supxlabel("seconds on one thread", fontsize=10)
    figure.supylabel("mean gap to the optimum, %", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    Path(path).write_bytes(image_bytes(figure, path.rpartition(".")[2], dpi=130))


def gap_and_time(instance: Instance, runs: Sequence[Result | peers.Answer]) -> str:
    seconds = statistics.fmean(run.seconds for run in runs)
    return f"{mean_gap(instance, (run.tour for run in runs)):.4f}% in {seconds:.1f} s"


def against_ga_eax(runs: int) -> None:
    rows = []
    for instance in map(load, ("pr1002", "pcb3038", "fnl4461")):
        theirs = peers.ga_eax(instance, population=100)
        ours = [edge(instance, theirs.seconds / 5, seed) for seed in range(runs)]
        rows.append([instance.name, gap_and_time(instance, [theirs]), gap_and_time(instance, ours)])
    print_table("Beside GA-EAX", ["Instance", "GA-EAX", "edge, in a fifth of its time"], rows)


def thorough() -> None:
    rows = [
        [one.name, *(gap_and_time(one, [edge(one, None, effort=effort)]) for effort in EFFORTS)]
        for one in map(load, ("pcb3038", "fnl4461", "ca4663", "xsc6880"))
    ]
    print_table("One run until it stops by itself", ["Instance", *EFFORTS], rows)


def against_elkai(runs: int) -> None:
    rows = []
    for instance in (
        *map(generated.drilling, (400, 900)),
        *map(generated.stacker_crane, (300, 600)),
        *map(generated.random_arcs, (300, 1000)),
    ):
        answer = peers.elkai(instance, ELKAI_PATIENCE)
        if answer is None:
            rows.append([instance.name, f"none in {ELKAI_PATIENCE} s", "", ""])
            continue
        theirs = instance.tour_length(answer.tour)
        gaps = (
            mean_gap(instance, (edge(instance, seconds, seed).tour for seed in range(runs)), theirs)
            for seconds in (answer.seconds / 2, answer.seconds / 10)
        )
        rows.append([instance.name, f"{answer.seconds:.1f} s", *(f"{gap:+.3f}%" for gap in gaps)])
    header = ["Instance", "elkai's time", "edge over elkai, in half of it", "in a tenth"]
    print_table("Ties and asymmetry", header, rows)


def best_lkh(
    instance: Instance, seconds: float, runs: int, best: float | None = None
) -> tuple[float, float, str]:
    """Give the mean gap and time of the setting that does better, and its name."""
    outcomes = []
    for setting in peers.LKH_SETTINGS:
        answers = [peers.lkh(instance, seconds, setting, seed) for seed in range(runs)]
        taken = statistics.fmean(answer.seconds for answer in answers)
        gap = mean_gap(instance, (answer.tour for answer in answers), best)
        outcomes.append((gap, taken, setting))
    return min(outcomes)


def against_lkh(runs: int) -> None:
    """LKH's limit leaves out its set-up, so `edge` gets the time that LKH took."""
    rows = []
    gaps = []
    for instance in map(load, BESIDE_LKH):
        theirs, seconds, setting = best_lkh(instance, instance.cities / 2000, runs)
        ours = mean_gap(instance, (edge(instance, seconds, seed).tour for seed in range(runs)))
        gaps.append((ours, theirs))
        rows.append([instance.name, f"{seconds:.1f} s", f"{ours:.4f}", f"{theirs:.4f}", setting])
    rows.append(["Median", "", *(f"{gap:.4f}" for gap in np.median(gaps, axis=0)), ""])
    header = ["Instance", "Time", "edge", "LKH", "Its better setting"]
    print_table("Gap in percent, beside LKH with a limit of n/2,000 s", header, rows)


def around_a_thousand() -> None:
    """Compare where the peers are strongest. Each solver gets the time that LKH took."""
    import fast_tsp

    made = [generated.uniform(1400), generated.clustered(1200), generated.drilling(1200)]
    seeds = range(10)
    rows = []
    for instance in [load("pr1002"), load("dsj1000"), *made]:
        matrix = peers.full_matrix(instance)
        shrinking = min(1, FAST_TSP_MOST / matrix.max())
        matrix = np.rint(matrix * shrinking).astype(np.int64)
        best = known_optimum(instance.fingerprint)
        best = best or edge(instance, None, 99, effort="thorough").length
        for limit in (0.5, 2):
            by_lkh, seconds, _ = best_lkh(instance, limit, len(seeds), best)
            ours = [edge(instance, seconds, seed).tour for seed in seeds]
            theirs = [fast_tsp.find_tour(matrix, seconds, max_threads=1) for _ in seeds]
            gaps = [mean_gap(instance, ours, best), by_lkh, mean_gap(instance, theirs, best)]
            rows.append([instance.name, f"{seconds:.1f} s", *(f"{gap:.4f}" for gap in gaps)])
    header = ["Instance", "Time", "edge", "LKH", "fast-tsp"]
    print_table("Gap in percent to the optimum or a thorough run, 10 seeds", header, rows)


def on_a_lattice(runs: int) -> None:
    import fast_tsp

    instance = load("u2319")
    seeds = range(runs)
    matrix = peers.full_matrix(instance)
    tours = (
        [edge(instance, 2, seed).tour for seed in seeds],
        [fast_tsp.find_tour(matrix, 2, max_threads=1) for _ in seeds],
        [peers.linkern(instance, 2, seed).tour for seed in seeds],
    )
    row = [instance.name, *(f"{mean_gap(instance, own):.4f}" for own in tours)]
    print_table("Gap in percent after 2 s", ["Instance", "edge", "fast-tsp", "linkern"], [row])


def efforts(runs: int) -> None:
    instances = list(map(load, UP_TO_1100))
    rows = []
    quick_seconds = 0.0
    for effort in EFFORTS:
        began = perf_counter()
        tours = [
            (one, edge(one, None, s, effort=effort).tour) for one in instances for s in range(runs)
        ]
        seconds = perf_counter() - began
        quick_seconds = quick_seconds or seconds
        gaps = np.array([mean_gap(instance, [tour]) for instance, tour in tours])
        figures = (f"{gaps.mean():.4f}%", f"{gaps.max():.3f}%", f"{seconds / quick_seconds:.1f}")
        rows.append([effort, f"{(gaps == 0).sum()} of {len(gaps)}", *figures])
    header = ["Effort", "Optimal", "Mean gap", "Worst", "Time over quick's"]
    print_table(f"{len(instances)} instances of up to 1,100 cities, {runs} seeds", header, rows)


def fixed_budget(title: str, names: Sequence[str], seconds: float, runs: int) -> None:
    rows = []
    for instance in map(load, names):
        gaps = np.array(
            [mean_gap(instance, [edge(instance, seconds, s).tour]) for s in range(runs)]
        )
        rows.append([instance.name, f"{(gaps == 0).sum()} of {runs}", f"{gaps.mean():.3f}%"])
    print_table(f"{title}, {seconds} s each", ["Instance", "Optimal", "Mean gap"], rows)


def threads() -> None:
    rows = []
    for instance, particles in ((load("pcb3038"), 85), (generated.uniform(50_000), 8)):
        tours: set[tuple[int, ...]] = set()

        def run(
            count: int, instance: Instance = instance, size: int = particles, seen: set = tours
        ) -> None:
            seen.add(tuple(edge(instance, None, 0, count, particles=size).tour))

        ratio = time_ratio(partial(run, 1), partial(run, 2), repeats=3)
        rows.append([instance.name, particles, f"{ratio:.2f}", "yes" if len(tours) == 1 else "NO"])
    print_table(
        "One run until it stops", ["Instance", "Particles", "1 thread over 2", "Same tour"], rows
    )


def scale() -> None:
    """Uniform cities are measured against 0.7124 sqrt(n x area), which lies under the optimum, and
    the further the fewer they are."""
    cases = [("gpu_hdpso.load('pla85900')", limit) for limit in (2, 120)]
    cases += [(f"generated.uniform({n})", 60 * n / 10**6) for n in (10**4, 10**5, 10**6)]
    rows = []
    for making, limit in cases:
        _, megabytes, answer = in_fresh_process(
            f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import generated\n"
            f"instance = {making}\n"
            f"options = {OPTIONS | WHERE}\n"
            f"run = gpu_hdpso.solve(instance, time_limit={limit}, threads=1, **options)\n"
            "answer = instance.name, instance.cities, instance.fingerprint, run.length, run.seconds"
        )
        assert isinstance(answer, list)
        name, cities, fingerprint, length, seconds = answer
        best = known_optimum(fingerprint) or 0.7124 * generated.SIDE * cities**0.5
        figures = (f"{seconds:.1f} s", f"{gap_percent(length, best):.2f}%", f"{megabytes:.0f} MB")
        rows.append([name, f"{limit:g} s", *figures])
    print_table(
        "Large instances, one run", ["Instance", "Limit", "Taken", "Gap", "Peak memory"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help="of linkern, peers (fast-tsp), ga-eax, lkh, thousand, lattice, elkai, thorough, "
        "efforts, small, asymmetric, threads, large (default: all)",
    )
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--plot", metavar="FILE", help="draw gap against time beside fast-tsp")
    arguments = parse_arguments(parser)
    parts = {
        "linkern": partial(against_linkern, arguments.runs),
        "peers": partial(against_fast_tsp, arguments.runs, arguments.plot),
        "ga-eax": partial(against_ga_eax, arguments.runs),
        "lkh": partial(against_lkh, arguments.runs),
        "thousand": around_a_thousand,
        "lattice": partial(on_a_lattice, arguments.runs),
        "thorough": thorough,
        "efforts": partial(efforts, arguments.runs),
        "elkai": partial(against_elkai, arguments.runs),
        "small": partial(fixed_budget, "Symmetric instances of up to 300 cities", SMALL, 0.2, 40),
        "asymmetric": partial(fixed_budget, "Asymmetric instances", ASYMMETRIC, 2, arguments.runs),
        "threads": threads,
        "large": scale,
    }
    run_parts(parts, arguments.parts, parser)


if __name__ == "__main__":
    main()
