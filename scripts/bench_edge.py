"""The edge strategy beside fast-tsp and elkai, one thread each, at equal wall time.

Needs the `bench` extra, and TSPLIB files in the folder GPU_HDPSO_INSTANCES. No solver is told
an optimum. The peers get their distance matrix before the clock starts; our set-up is timed.
"""

from __future__ import annotations

import argparse
import multiprocessing
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from time import perf_counter

import numpy as np
from measuring import available_backends, best_seconds, in_fresh_process, print_machine, print_table

import gpu_hdpso
from gpu_hdpso.plots.canvas import COLOURS, image_bytes, new_figure, styled
from gpu_hdpso.problem.optima import gap_percent, known_optimum

MEDIUM = ("pcb442", "rat783", "pr1002", "fl1577", "u2152", "pr2392", "pcb3038", "fnl4461")
SMALL = ("burma14", "ulysses16", "gr17", "bayg29", "bays29", "att48", "eil51")
SMALL += ("berlin52", "kroA100", "ch150", "si175", "tsp225", "a280")
ASYMMETRIC = ("br17", "ftv33", "ry48p", "ft53", "ftv70", "kro124p", "ftv170")
SHARES = (0.1, 0.3, 1.0)
ELKAI_GRACE = 10


def gap(instance: gpu_hdpso.Instance, tour: list[int]) -> float:
    optimum = known_optimum(instance.fingerprint)
    assert optimum, f"{instance.name} is not TSPLIB's"
    return gap_percent(instance.tour_length(tour), optimum)


def edge(
    instance: gpu_hdpso.Instance, seconds: float | None, seed: int, threads: int = 1
) -> list[int]:
    options = {"strategy": "edge", "backend": "native", "threads": threads}
    return gpu_hdpso.solve(instance, time_limit=seconds, seed=seed, **options).tour


def timed_gaps(
    instance: gpu_hdpso.Instance, solver: Callable[[int], list[int]], runs: int
) -> tuple[np.ndarray, float]:
    """The gap of each run, and the longest wall time."""
    gaps, longest = [], 0.0
    for seed in range(runs):
        began = perf_counter()
        tour = solver(seed)
        longest = max(longest, perf_counter() - began)
        gaps.append(gap(instance, tour))
    return np.array(gaps), longest


def _run_elkai(matrix: np.ndarray, pipe: Connection) -> None:
    import elkai

    problem = elkai.DistanceMatrix(matrix.tolist())
    pipe.send("ready")
    pipe.send(problem.solve_tsp(runs=1)[:-1])


def elkai_run(
    instance: gpu_hdpso.Instance, matrix: np.ndarray, seconds: float
) -> tuple[float, float] | None:
    """elkai has no time limit and no seed, so its shortest run is stopped when the time is up."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_run_elkai, args=(matrix, theirs))
    process.start()
    ours.recv()
    began = perf_counter()
    answer = (gap(instance, ours.recv()), perf_counter() - began) if ours.poll(seconds) else None
    process.kill()
    return answer


def peers(runs: int, plot: str | None) -> None:
    import fast_tsp

    rows, curves, overrun = [], {}, 0.0
    for name in MEDIUM:
        instance = gpu_hdpso.load(name)
        everyone, budget = np.arange(instance.cities), max(1, instance.cities / 500)
        matrix = instance.distances(everyone[:, None], everyone).astype(np.int64)
        means = np.zeros((2, len(SHARES)))
        for column, seconds in enumerate(budget * np.array(SHARES)):
            gaps, longest = timed_gaps(instance, partial(edge, instance, seconds), runs)
            overrun = max(overrun, longest - seconds)
            peer = partial(fast_tsp.find_tour, matrix, seconds, max_threads=1)
            means[:, column] = (
                gaps.mean(),
                timed_gaps(instance, lambda _, f=peer: f(), runs)[0].mean(),
            )
        # One run may go on, to show where elkai gets to.
        limits = [ELKAI_GRACE * budget] + [budget] * (runs - 1)
        finished = [run for limit in limits if (run := elkai_run(instance, matrix, limit))]
        lkh = np.mean(finished, axis=0) if finished else None
        curves[name] = (budget, means, lkh)
        lkh_text = (
            f"none in {limits[0]:.0f} s" if lkh is None else f"{lkh[0]:.3f} in {lkh[1]:.1f} s"
        )
        lkh_text = f"{sum(seconds <= budget for _, seconds in finished)} of {runs}; {lkh_text}"
        rows.append(
            [
                name,
                f"{budget:.1f} s",
                *(f"{g:.3f}" for g in (*means[:, -1], *means[:, 0])),
                lkh_text,
            ]
        )
    overall = np.mean([means for _, means, _ in curves.values()], axis=0)
    rows.append(["Mean", "", *(f"{g:.3f}" for g in (*overall[:, -1], *overall[:, 0])), ""])
    header = [
        "Instance",
        "Budget",
        "edge",
        "fast-tsp",
        "edge, a tenth",
        "fast-tsp, a tenth",
        "elkai: in time; given longer",
    ]
    print_table(f"Mean gap to the optimum in percent, {runs} runs", header, rows)
    print(f"\nedge overran its limit by at most {overrun:.3f} s.")
    if plot:
        draw(curves, plot)


@styled()
def draw(curves: dict, path: str) -> None:
    figure = new_figure(10, 4.8)
    for axes, (name, (budget, means, lkh)) in zip(
        figure.subplots(2, 4).flat, curves.items(), strict=True
    ):
        for label, gaps, colour in zip(("edge", "fast-tsp"), means, COLOURS, strict=False):
            axes.plot(budget * np.array(SHARES), gaps, "o-", color=colour, label=label)
        gaps, seconds = ([], []) if lkh is None else lkh
        axes.plot(seconds, gaps, "D", color=COLOURS[2], label="elkai, where it finished")
        axes.set(title=name, xscale="log", xlim=(0.07 * budget, 1.3 * ELKAI_GRACE * budget))
        axes.xaxis.set_major_formatter("{x:g}")
    figure.supxlabel("seconds on one thread", fontsize=10)
    figure.supylabel("mean gap to the optimum, %", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    with open(path, "wb") as file:
        file.write(image_bytes(figure, path.rpartition(".")[2], dpi=130))


def fixed_budget(title: str, names: list[str], seconds: float, runs: int) -> None:
    rows = []
    for name in names:
        instance = gpu_hdpso.load(name)
        gaps, _ = timed_gaps(instance, partial(edge, instance, seconds), runs)
        rows.append([name, f"{(gaps == 0).sum()} of {runs}", f"{gaps.mean():.3f}%"])
    print_table(f"{title}, {seconds} s each", ["Instance", "Optimal", "Mean gap"], rows)


def threads() -> None:
    rows = []
    for name in ("pr1002", "pcb3038"):
        instance, tours = gpu_hdpso.load(name), set()
        runs = [
            lambda t=t, i=instance, seen=tours: seen.add(tuple(edge(i, None, 0, t))) for t in (1, 2)
        ]
        one, two = best_seconds(runs, repeats=5)
        rows.append(
            [
                name,
                f"{one:.2f} s",
                f"{two:.2f} s",
                f"{one / two:.2f}",
                "yes" if len(tours) == 1 else "NO",
            ]
        )
    print_table(
        "One run to convergence", ["Instance", "1 thread", "2 threads", "Ratio", "Same tour"], rows
    )


def large() -> None:
    rows = []
    for name, limit in (("usa13509", 30), ("pla85900", 120)):
        options = {"strategy": "edge", "backend": "native", "threads": 1, "time_limit": limit}
        call = f"gpu_hdpso.solve({name!r}, **{options})"
        seconds, megabytes, tour = in_fresh_process(f"answer = {call}.tour")
        assert isinstance(tour, list)
        rows.append(
            [
                name,
                f"{limit} s",
                f"{seconds:.1f} s",
                f"{gap(gpu_hdpso.load(name), tour):.2f}%",
                f"{megabytes:.0f} MB",
            ]
        )
    print_table(
        "Large instances, one run",
        ["Instance", "Limit", "Whole process", "Gap", "Peak memory"],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="of peers, small, asymmetric, threads, large (default: all)"
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--plot", metavar="FILE", help="draw gap against time")
    arguments = parser.parse_args()
    parts = {
        "peers": partial(peers, arguments.runs, arguments.plot),
        "small": partial(fixed_budget, "Symmetric instances of up to 300 cities", SMALL, 0.2, 40),
        "asymmetric": partial(fixed_budget, "Asymmetric instances", ASYMMETRIC, 2, arguments.runs),
        "threads": threads,
        "large": large,
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    print_machine()
    available_backends()
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
