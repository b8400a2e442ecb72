"""The work on which a GPU is timed by gpu_check.py, and projected by gpu_projection.py."""

import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from generated import uniform, unit_squares

import gpu_hdpso
from gpu_hdpso import Instance


class Outcome(NamedTuple):
    tour: list[int]
    iterations: int


@dataclass(frozen=True)
class Workload:
    """Some runs: seeds on one instance, a batch of instances, or the seeds of each strategy of a
    sweep. An instance that is a number stands for so many uniform cities."""

    title: str
    instance: Instance | str | int
    settings: dict[str, Any]
    runs: int = 1
    native_runs: int = 1  # the runs are alike, so a core is timed on only so many
    kind: Literal["seeds", "batch", "sweep"] = "seeds"

    def first_instance(self) -> Instance:
        if not isinstance(self.instance, int):
            return gpu_hdpso.load(self.instance)
        if self.kind == "batch":
            return gpu_hdpso.load(unit_squares(1, self.instance)[0])
        return uniform(self.instance)

    def methods(self) -> list[dict[str, Any]]:
        """Give the settings of each set of runs that is batched apart."""
        if self.kind != "sweep":
            return [self.settings]
        return [self.settings | {"strategy": name} for name in self.settings["strategy"]]

    def solver(self, runs: int) -> Callable[..., dict[tuple[int, int], Outcome]]:
        """Make the input, and give a function that solves it wherever its keywords say. That
        returns the outcomes by method and run."""
        if self.kind == "batch":
            assert isinstance(self.instance, int)
            squares = unit_squares(runs, self.instance)
            return lambda **where: _outcomes(
                gpu_hdpso.solve_batch(squares, **self.settings | where)
            )
        instance = self.first_instance()
        if self.kind == "sweep":
            return lambda **where: _swept(instance, runs, self.settings | where)
        return lambda **where: _outcomes(
            gpu_hdpso.solve_many(instance, range(runs), **self.settings | where)
        )

    def warm_up(self, **where: Any) -> None:
        """Compile and load the kernels, so that no timing does."""
        self.solver(1)(**where | {"iterations": 1})


def _outcomes(results: list[gpu_hdpso.Result]) -> dict[tuple[int, int], Outcome]:
    return {(0, run): Outcome(one.tour, one.iterations) for run, one in enumerate(results)}


def _swept(
    instance: Instance, runs: int, options: dict[str, Any]
) -> dict[tuple[int, int], Outcome]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.jsonl")
        gpu_hdpso.sweep(instance, path, runs=runs, **options)
        records = map(json.loads, path.read_text().splitlines())
    return {
        (options["strategy"].index(one["strategy"]), one["seed"]): Outcome(
            one["tour"], one["iterations"]
        )
        for one in records
    }


def differing_tours(
    found: dict[tuple[int, int], Outcome], expected: dict[tuple[int, int], Outcome]
) -> int:
    """Count the runs that both have made, with other outcomes."""
    return sum(found[run] != expected[run] for run in found.keys() & expected.keys())


QUICK = {"strategy": "edge", "effort": "quick"}
FLEET = {"strategy": "ruin", "effort": "quick", "particles": 2, "demand": 1, "capacity": 8}
SWEPT = {"strategy": ["reversion", "ant", "nearest"]}
WORKLOADS = {
    "swarm-eil51": Workload("seeds of eil51", "eil51", {"strategy": "nearest"}, 4096, 64),
    "sweep-berlin52": Workload("a sweep", "berlin52", SWEPT, 1024, 16, "sweep"),
    "batch-100": Workload("a batch of tours", 100, QUICK, 2048, 512, "batch"),
    "fleet-50": Workload("a batch of fleets", 50, FLEET, 1024, 32, "batch"),
    "edge-100000": Workload("one large solve", 100_000, QUICK),
}


def _smaller(workload: Workload) -> Workload:
    instance = (
        min(workload.instance, 1500) if isinstance(workload.instance, int) else workload.instance
    )
    settings = workload.settings | {"iterations": 4}
    if workload.runs == 1:
        settings["particles"] = 3
    runs = min(workload.runs, 4)
    return replace(workload, instance=instance, settings=settings, runs=runs, native_runs=runs)


# For the simulated device, which is thousands of times slower than a GPU.
SMALL_WORKLOADS = {name: _smaller(workload) for name, workload in WORKLOADS.items()}
