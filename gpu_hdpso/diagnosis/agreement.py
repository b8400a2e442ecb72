"""Compare a backend with the numpy reference, bit for bit, and time it."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from gpu_hdpso.api import load, solve_many
from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.methods.swarm.operator_kernels import KernelOperators
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.methods.swarm.reference import operators as reference
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.tour_arrays import TourArrays


def first_difference(found: Sequence[Result], expected: Sequence[Result]) -> str | None:
    for ours, theirs in zip(found, expected, strict=True):
        for field in ("history", "diversity", "tour"):
            if difference := _difference(getattr(ours, field), getattr(theirs, field)):
                return f"seed {ours.seed}: {field}{difference}"
        if ours.routes != theirs.routes:
            return f"seed {ours.seed}: the same order of stops is cut into other routes"
    return None


def improved_difference(found: TourArrays, expected: TourArrays) -> str | None:
    for field in ("tours", "lengths"):
        if difference := _difference(getattr(found, field), getattr(expected, field)):
            return field + difference
    return None


def operator_difference(backend: KernelBackend) -> str | None:
    """Compare each operator's kernel alone, to show which is at fault when whole runs differ."""
    random = np.random.default_rng(0)
    rows = 70
    cities = 130
    instance = Instance.from_coordinates(random.random((cities, 2)))
    plan = cast(SwarmPlan, make_plan(instance, Settings(strategy="ant"))).only(0)
    a, b, c = random.permuted(np.tile(np.arange(cities), (3, rows, 1)), axis=2)
    first, second = np.maximum(random.integers(-cities, cities, (2, rows, cities)), -1)
    places = random.integers(0, cities, (2, rows))
    words = random.integers(0, 2**32, (4, rows))
    operands = {
        "subtract": (a, b),
        "window": (first, *places),
        "merge": (first, second, random.random((rows, cities)) < 0.5),
        "apply": (a, first),
        "reverse": (a, *places),
        "ant_move": (a, plan.weights, plan.wheel, plan.neighbours, plan.ant_odds, words),
        "nearest_move": (a, plan.weights, plan.neighbours),
        "lengths": (a, plan.weights),
        "disagreements": (a, b, c),
    }
    for name, arguments in operands.items():
        found = getattr(KernelOperators(backend), name)(*arguments)
        if difference := _difference(found, getattr(reference, name)(*arguments)):
            return name + difference
    return None


def particle_iterations_per_second(seconds: float, **where: Any) -> float:
    """Time nearest on eil51, in a batch that grows until it fills the backend for a while."""
    instance = load("eil51")
    runs = 4
    iterations = 4
    while True:
        results = solve_many(
            instance, range(runs), strategy="nearest", iterations=iterations, **where
        )
        taken = sum(result.seconds for result in results)
        if taken >= seconds / 2:
            return runs * iterations * 100 / taken
        runs = 2 * runs
        iterations = min(2 * iterations, 1000)


def _difference(found: Any, expected: Any) -> str | None:
    found = np.asarray(found)
    expected = np.asarray(expected)
    if found.shape != expected.shape:
        return f" has shape {found.shape}, not {expected.shape}"
    differing = np.argwhere((found != expected) & ~(np.isnan(found) & np.isnan(expected)))
    if differing.size:
        index = differing[0]
        return f"{index.tolist()} is {found[tuple(index)]}, not {expected[tuple(index)]}"
    return None
