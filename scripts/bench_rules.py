"""Measure routes with rules beside PyVRP, on one thread each and at equal time.

Needs the `bench` extra, TSPLIB's files in the folder GPU_HDPSO_INSTANCES, and in the folder
GPU_HDPSO_CONSTRAINED the instances and a best.csv with the columns file, kind, routes and best.
No solver is told a best value. Our set-up is timed, and that of PyVRP is not.
"""

import argparse
import csv
import math
import os
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import WHERE, parse_arguments, print_table, run_parts

from gpu_hdpso import Instance, load, solve
from gpu_hdpso.problem.optima import gap_percent

TENTHS = 10  # the best values for fleets assume distances that are cut to one decimal


class Case(NamedTuple):
    name: str
    instance: Instance
    rules: dict[str, Any]
    best: float


def cases(kind: str) -> list[Case]:
    folder = Path(os.environ["GPU_HDPSO_CONSTRAINED"])
    with open(folder / "best.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == kind]
    found = []
    for row in rows:
        name = row["file"].rpartition(".")[0]
        best = float(row["best"])
        if kind == "balanced":
            rules = {"routes": int(row["routes"])}
            found.append(Case(f"{name}, {row['routes']}", load(name, "euclidean"), rules, best))
        elif kind == "fleet":
            found.append(Case(name, *in_tenths(load(folder / row["file"])), TENTHS * best))
        else:
            found.append(Case(name, load(folder / row["file"]), {}, best))
    return found


def in_tenths(instance: Instance) -> tuple[Instance, dict[str, Any]]:
    assert instance.declared
    assert instance.coordinates is not None
    points = instance.coordinates
    rules = instance.declared.constraints.keywords(instance.cities)
    costs = np.floor(TENTHS * np.linalg.norm(points[:, None] - points, axis=2))
    times = {name: TENTHS * np.array(rules[name]) for name in ("windows", "service")}
    return Instance.from_matrix(costs), rules | times


def ours(case: Case, seconds: float, seed: int) -> float:
    where = WHERE | {"threads": 1}
    return solve(case.instance, seed=seed, time_limit=seconds, **where, **case.rules).value


def pyvrp_value(case: Case, seconds: float, seed: int) -> float:
    import pyvrp

    instance = case.instance
    cities = case.instance.cities
    rules = case.rules or instance.declared.constraints.keywords(cities)
    windows = np.array(rules.get("windows", [0] * cities), np.int64)
    service = np.array(rules.get("service", [0] * cities), np.int64)
    demand = np.array(rules.get("demand", [0] * cities), np.int64)
    limits = [{"tw_early": opens, "tw_late": closes} for opens, closes in windows]
    costs = instance.matrix.astype(np.int64)
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(cities)],
        [
            pyvrp.Client(row, delivery=[demand[row]], service_duration=service[row], **limits[row])
            for row in range(1, cities)
        ],
        [pyvrp.Depot(0, **limits[0])],
        [pyvrp.VehicleType(rules.get("routes", 1), [int(rules.get("capacity", 0))], **limits[0])],
        [costs],
        [costs],
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return best.distance() if best.is_feasible() else math.inf


def compare(
    title: str,
    kind: str,
    seconds_for: Callable[[int], float],
    runs: int,
    sizes: range = range(10_000),
) -> None:
    solvers = {"ruin": ours} | ({"PyVRP": pyvrp_value} if kind in ("windows", "fleet") else {})
    chosen = [case for case in cases(kind) if case.instance.cities in sizes]
    gaps = [
        [
            statistics.fmean(
                gap_percent(solver(case, seconds_for(case.instance.cities), seed), case.best)
                for seed in range(runs)
            )
            for solver in solvers.values()
        ]
        for case in chosen
    ]
    names = [*(case.name for case in chosen), "Mean"]
    rows = [
        [name, *(f"{gap:.3f}" for gap in own)]
        for name, own in zip(names, [*gaps, np.mean(gaps, axis=0)], strict=True)
    ]
    print_table(
        f"{title}: gap in percent, infinite if a rule is broken", ["Instance", *solvers], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of windows, solomon, large, longest, precedence")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parse_arguments(parser)
    part = partial(partial, compare, runs=arguments.runs)
    parts = {
        "windows": part("One route with windows, 1 s", "windows", lambda _: 1),
        "solomon": part("Solomon's fleets, 1 s", "fleet", lambda _: 1, sizes=range(500)),
        "large": part("Fleets of 1,000, 10 s", "fleet", lambda _: 10, sizes=range(500, 5000)),
        "longest": part("The longest route, n/100 s", "balanced", lambda cities: cities / 100),
        "precedence": part("Precedence, 1 s", "precedence", lambda _: 1),
    }
    run_parts(parts, arguments.parts, parser)


if __name__ == "__main__":
    main()
