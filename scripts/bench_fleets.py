"""Measure fleets beside PyVRP, on one thread each, in n/100 seconds and at least one.

It needs the `bench` extra, and in the folder GPU_HDPSO_FLEETS the instances and a best.csv with the
columns file, kind and best. No solver is told a best value. Our set-up is timed, and that of PyVRP
is not. `evaluate` judges the routes of both.
"""

import argparse
import csv
import math
import os
import statistics
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from measuring import WHERE, parse_arguments, print_table, run_parts

from gpu_hdpso import Problem, load_problem, solve, solve_batch
from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.problem.rules.allowed import allowed_kinds

FAMILIES = ("capacity", "unlike", "depots", "skills", "prizes", "shipments")
UNIT = 1000  # of PyVRP's whole numbers, in one of the file's lengths, times or loads
NO_LIMIT = 10**12
BARRED = 10**5 * UNIT  # the way to a stop that a vehicle may not serve


class Case(NamedTuple):
    name: str
    problem: Problem
    best: float

    @property
    def seconds(self) -> float:
        return max(self.problem.instance.cities / 100, 1)


def cases(family: str) -> list[Case]:
    """Only the best values of the family `capacity` assume rounded distances."""
    folder = Path(os.environ["GPU_HDPSO_FLEETS"])
    with open(folder / "best.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == family]
    metric = None if family == "capacity" else "euclidean"
    problems = (load_problem(folder / row["file"], metric=metric) for row in rows)
    pairs = zip(rows, problems, strict=True)
    return [Case(one.instance.name, one, float(row["best"])) for row, one in pairs]


def ours(problem: Problem, seconds: float, seed: int) -> float:
    return solve(problem, seed=seed, time_limit=seconds, **WHERE | {"threads": 1}).value


def whole(value: Any) -> int:
    return NO_LIMIT if value is None or value == math.inf else round(UNIT * max(value, 0))


class PyVrpModel:
    """A problem in PyVRP's terms. Times are rounded up, so that its routes are truly in time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rules = problem.judge.rules
        self.depots = problem.fleet.depots
        self.shipments = self.rules.shipments or ()
        shipped = {row for shipment in self.shipments for row in shipment[:2]}
        self.clients = [row for row in problem.stop_rows if row not in shipped]

    def _window(self, row: int, side: str = "") -> dict[str, int]:
        opens, closes = self.rules.window(row)
        return {f"{side}tw_early": whole(opens), f"{side}tw_late": whole(closes)}

    def _visit(self, row: int, side: str = "") -> dict[str, int]:
        service = {f"{side}service_duration": whole(self.rules.service_at(row))}
        return self._window(row, side) | service

    def _client(self, pyvrp: Any, row: int) -> Any:
        prize = math.inf if self.rules.prize is None else self.rules.prize[row]
        choice = {} if prize == math.inf else {"prize": whole(prize), "required": False}
        return pyvrp.Client(row, [whole(self.rules.demand_at(row))], **choice, **self._visit(row))

    def _vehicle_type(self, pyvrp: Any, kind: int, profile: int) -> Any:
        vehicle = self.problem.fleet.kinds[kind]
        depot = self.depots.index(vehicle.start)
        count = self.problem.fleet.counts[kind]
        if not self.problem.has_own_vehicles and self.rules.demand is not None:
            count = min(count, math.ceil(2 * self.rules.demand.sum() / vehicle.capacity) + 10)
        return pyvrp.VehicleType(
            count,
            [whole(vehicle.capacity)],
            depot,
            depot,
            whole(vehicle.fixed_cost),
            shift_duration=whole(vehicle.max_duration),
            unit_distance_cost=round(vehicle.cost_per_length),
            profile=profile,
            **self._window(vehicle.start),
        )

    def data(self, pyvrp: Any) -> Any:
        cities = self.problem.instance.cities
        kinds = len(self.problem.fleet.kinds)
        lengths = UNIT * self.problem.instance.distances(*np.ogrid[:cities, :cities])
        allowed = allowed_kinds(self.rules, self.problem.fleet, cities)
        allowed = np.ones((cities, kinds), bool) if allowed is None else allowed
        sets, profiles = np.unique(allowed.T, axis=0, return_inverse=True)
        is_open = [np.outer(own, own) | np.eye(cities, dtype=bool) for own in sets]
        shipments = [
            pyvrp.Shipment(
                pickup,
                delivery,
                amount=[whole(amounts[0])],
                **self._visit(pickup, "pickup_"),
                **self._visit(delivery, "delivery_"),
            )
            for pickup, delivery, amounts in self.shipments
        ]
        return pyvrp.ProblemData(
            [pyvrp.Location(0, 0) for _ in range(cities)],
            [self._client(pyvrp, row) for row in self.clients],
            [pyvrp.Depot(row, **self._window(row)) for row in self.depots],
            [self._vehicle_type(pyvrp, kind, profiles.ravel()[kind]) for kind in range(kinds)],
            [np.where(own, np.rint(lengths), BARRED).astype(np.int64) for own in is_open],
            [np.where(own, np.ceil(lengths), BARRED).astype(np.int64) for own in is_open],
            shipments=shipments,
        )

    def row(self, activity: Any) -> int:
        if activity.is_client():
            return self.clients[activity.idx]
        return self.shipments[activity.idx][0 if activity.is_pickup() else 1]


def pyvrp_value(problem: Problem, seconds: float, seed: int, longer: int = 1) -> float:
    import pyvrp

    model = PyVrpModel(problem)
    data = model.data(pyvrp)
    deadline = perf_counter() + longer * seconds
    best = pyvrp.solve(data, lambda _: perf_counter() > deadline, seed, collect_stats=False).best
    fleet = problem.fleet
    idle = [iter(fleet.numbers(kind, fleet.count)) for kind in range(len(fleet.kinds))]
    routes = [[model.row(one) for one in route if not one.is_depot()] for route in best.routes()]
    vehicles = [next(idle[route.vehicle_type()]) for route in best.routes()]
    return problem.evaluate(routes, vehicles).value


def compare(family: str, runs: int, longer: int) -> None:
    """The longer run of PyVRP is made once."""
    solvers = {"ruin": (ours, runs), "PyVRP": (pyvrp_value, runs)}
    if longer > 1:
        solvers[f"PyVRP, {longer} times as long"] = (partial(pyvrp_value, longer=longer), 1)
    chosen = cases(family)
    gaps = [
        [
            statistics.fmean(
                gap_percent(solver(case.problem, case.seconds, seed), case.best)
                for seed in range(count)
            )
            for solver, count in solvers.values()
        ]
        for case in chosen
    ]
    names = [*(case.name for case in chosen), "Mean"]
    rows = zip(names, [*gaps, np.mean(gaps, axis=0)], strict=True)
    print_table(
        f"{family}: gap in percent, infinite if a rule is broken",
        ["Instance", *solvers],
        [[name, *(f"{gap:.2f}" for gap in own)] for name, own in rows],
    )


def batch(count: int = 10_000, stops: int = 50, seconds: float = 5) -> None:
    random = np.random.default_rng(0)
    points = random.random((count, stops + 1, 2))
    own_demands = random.integers(1, 10, (count, stops + 1))
    own_demands[:, 0] = 0
    rows = []
    for name, demand in (("the same for all", 5), ("each its own", own_demands)):
        began = perf_counter()
        results = solve_batch(points, demand=demand, capacity=40, time_limit=seconds, **WHERE)
        taken = perf_counter() - began
        feasible = sum(result.feasible for result in results)
        rows.append([name, f"{taken:.2f}", f"{feasible:,}", f"{results.lengths.mean():.3f}"])
    title = f"{count:,} fleets of {stops} stops on all cores, with a limit of {seconds:g} s"
    print_table(title, ["Demands", "Seconds", "Feasible", "Mean length"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(FAMILIES)}, batch")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--longer", type=int, default=10, help="times, for PyVRP's second run")
    arguments = parse_arguments(parser)
    parts = {name: partial(compare, name, arguments.runs, arguments.longer) for name in FAMILIES}
    run_parts({**parts, "batch": batch}, arguments.parts, parser)


if __name__ == "__main__":
    main()
