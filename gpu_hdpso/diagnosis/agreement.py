"""This module compares a backend with the numpy reference, bit for bit, and times it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_hdpso.api import load, solve_batch, solve_many
from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.backends.binding.operators import KernelOperators
from gpu_hdpso.backends.reference import operators as reference
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import STRATEGIES, Settings
from gpu_hdpso.search.strategies import make_plan

SEEDS = (0, 1, 2**40 + 7)


@dataclass(frozen=True)
class Case:
    name: str
    instance: Instance | list[Instance]
    settings: dict[str, Any]
    seeds: Sequence[int] = SEEDS

    def run(self, **where: Any) -> list[Result]:
        if isinstance(self.instance, list):
            return solve_batch(self.instance, self.seeds[-1], **self.settings, **where)
        return solve_many(self.instance, self.seeds, **self.settings, **where)

    @cached_property
    def expected(self) -> list[Result]:
        return self.run(backend="numpy")


def cases() -> Iterator[Case]:
    """Gives small searches that together use every strategy, memory path and kind of weights."""
    eil51, random = load("eil51"), np.random.default_rng(0)
    for strategy in STRATEGIES:
        size, iterations = {"edge": (9, 20), "ruin": (2, 2)}.get(strategy, (100, 20))
        settings = {"strategy": strategy, "particles": size, "iterations": iterations}
        yield Case(f"{strategy}, eil51", eil51, settings)
    opens = np.arange(51) * 7 % 200
    rules = {"routes": 5, "demand": 1, "capacity": 12, "after": {5: [9], 20: [5, 33]}}
    rules |= {"windows": np.stack([opens, opens + 90 + 900 * (opens == 0)], axis=1)}
    yield Case("ruin, every rule", eil51, rules | {"particles": 2, "iterations": 3}, SEEDS[:1])
    yield Case(
        "nearest, a swarm too large for a block", eil51, {"particles": 1100, "iterations": 4}
    )
    # Over 48 KB, and within the 64 KB that every card since Volta lets a block opt in to.
    crowd = Instance.from_coordinates(random.integers(0, 1000, (120, 2)), "EUC_2D")
    yield Case("nearest, 120 cities in opt-in shared memory", crowd, {"iterations": 4})
    one_way = Instance.from_matrix(random.random((30, 30)))
    space = Instance.from_coordinates(random.random((300, 3)))
    plane = Instance.from_coordinates(random.random((1600, 2)))
    globe = Instance.from_coordinates(random.uniform(-80, 80, (1600, 2)), "haversine")
    mixed = [Instance.from_coordinates(random.random((n, 2))) for n in (20, 31, 20, 17)]
    for strategy in ("reversion", "edge"):
        small = {"strategy": strategy, "particles": 3, "iterations": 4}
        yield Case(f"{strategy}, an open asymmetric route", one_way, small | {"start": 2, "end": 5})
        yield Case(f"{strategy}, a batch of mixed sizes", mixed, small)
        yield Case(f"{strategy}, 300 points in space", space, small, SEEDS[:1])
        yield Case(f"{strategy}, 1,600 points in a plane", plane, small, SEEDS[:1])
        yield Case(f"{strategy}, 1,600 points on the globe", globe, small, SEEDS[:1])
    yield Case(
        "edge, kicks in two cells",
        plane,
        {"strategy": "edge", "particles": 1, "iterations": 2},
        SEEDS[:1],
    )


def first_difference(found: Sequence[Result], expected: Sequence[Result]) -> str | None:
    for ours, theirs in zip(found, expected, strict=True):
        for field in ("history", "diversity", "tour"):
            if difference := _difference(getattr(ours, field), getattr(theirs, field)):
                return f"seed {ours.seed}: {field}{difference}"
    return None


def operator_difference(backend: KernelBackend) -> str | None:
    """Compares each operator's kernel alone, to show which is at fault when whole runs differ."""
    random, rows, cities = np.random.default_rng(0), 70, 130
    plan = make_plan(
        Instance.from_coordinates(random.random((cities, 2))), Settings(strategy="ant")
    ).only(0)
    a, b, c = random.permuted(np.tile(np.arange(cities), (3, rows, 1)), axis=2)
    first, second = np.maximum(random.integers(-cities, cities, (2, rows, cities)), -1)
    places, words = random.integers(0, cities, (2, rows)), random.integers(0, 2**32, (4, rows))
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
    """Times nearest on eil51, in a batch that grows until it fills the backend for a while."""
    instance, runs, iterations = load("eil51"), 4, 4
    while True:
        results = solve_many(instance, range(runs), iterations=iterations, **where)
        taken = sum(result.seconds for result in results)
        if taken >= seconds / 2:
            return runs * iterations * 100 / taken
        runs, iterations = 2 * runs, min(2 * iterations, 1000)


def _difference(found: Any, expected: Any) -> str | None:
    found, expected = np.asarray(found), np.asarray(expected)
    if found.shape != expected.shape:
        return f" has shape {found.shape}, not {expected.shape}"
    for index in np.argwhere((found != expected) & ~(np.isnan(found) & np.isnan(expected)))[:1]:
        return f"{index.tolist()} is {found[tuple(index)]}, not {expected[tuple(index)]}"
    return None
