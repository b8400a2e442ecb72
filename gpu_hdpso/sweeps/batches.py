"""Running the batches of a sweep in this process, which may be a cluster's worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.result import Interrupted
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.grid import Cell
from gpu_hdpso.sweeps.records import record_lines

# What a crash may cost, unless one batch that fills the backend takes longer.
BATCH_SECONDS = 1.0


@dataclass(frozen=True)
class Batch:
    lines: bytes
    runs: int
    next_size: int


@dataclass(frozen=True)
class Order:
    """What all batches of a cell have in common, apart from the instance."""

    settings: Settings
    execution: Execution
    curves: int
    runs: int  # that were missing, by which `auto` chooses
    sharers: int = 1  # threads that run batches on one machine


class BatchRunner:
    """One cell's set-up, kept for all of its batches."""

    def __init__(self, instance: Instance, order: Order) -> None:
        calls = order.runs if order.settings.time_limit is None else 1  # timed runs go singly
        self.driver = Driver(
            instance, order.settings, order.execution, calls=calls, sharers=order.sharers
        )
        self.curves = order.curves

    @property
    def smallest_size(self) -> int:
        driver = self.driver
        if driver.plan.settings.time_limit is not None:
            return 1  # the limit is each run's own
        return max(1, min(driver.backend.filling_runs(driver.plan), driver.batch_size))

    def run(self, seeds: list[int], tick: Callable[[float], None] | None = None) -> Batch:
        """`tick` is told how many runs' worth of the batch is done."""
        driver, unit = self.driver, self.smallest_size
        results = driver.solve(seeds, tick and (lambda now: tick(now.runs * (now.fraction or 0))))
        size = unit
        if driver.plan.settings.time_limit is None:
            affordable = BATCH_SECONDS * len(seeds) / sum(result.seconds for result in results)
            size *= max(1, int(min(affordable, driver.batch_size)) // unit)
        return Batch(record_lines(driver.instance, results, self.curves), len(results), size)


def run_here(
    cells: Iterable[Cell], execution: Execution, curves: int, tick: Callable[[float], None] | None
) -> Iterator[Batch]:
    for cell in cells:
        runner = BatchRunner(cell.instance, Order(cell.settings, execution, curves, cell.missing))
        size = runner.smallest_size
        while seeds := cell.take(size):
            try:
                batch = runner.run(seeds, tick)
            except Interrupted as stop:
                whole = [result for result in stop.results if result.stopped != "interrupted"]
                yield Batch(record_lines(cell.instance, whole, curves), len(whole), size)
                raise
            size = batch.next_size
            yield batch
