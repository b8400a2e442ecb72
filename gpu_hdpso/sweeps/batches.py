"""Running the batches of a sweep in this process, which may be a cluster's worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.lots import Request, lots_of
from gpu_hdpso.search.result import Interrupted, Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.grid import Cell, Strand
from gpu_hdpso.sweeps.records import record_lines

# What a crash may cost, unless one batch that fills the backend takes longer.
BATCH_SECONDS = 1.0
MAX_BATCH_RUNS = 1 << 14


class Task(NamedTuple):
    """Some seeds of one cell."""

    instance: Instance
    settings: Settings
    seeds: list[int]
    automatic_size: bool

    @classmethod
    def of(cls, cell: Cell, seeds: list[int]) -> Task:
        return cls(cell.instance, cell.settings, seeds, cell.automatic_size)


@dataclass(frozen=True)
class Batch:
    lines: bytes
    runs: int
    next_size: int


@dataclass(frozen=True)
class Order:
    """What all batches of a strand have in common."""

    execution: Execution
    curves: int
    runs: int  # by which `auto` chooses
    sharers: int = 1  # threads that run batches on one machine

    @classmethod
    def of(cls, strand: Strand, execution: Execution, curves: int, sharers: int = 1) -> Order:
        goes_singly = strand.settings.time_limit is not None  # the limit is each run's own
        return cls(execution, curves, 1 if goes_singly else strand.runs, sharers)


class BatchRunner:
    """Keeps an instance's set-up from one batch to the next."""

    def __init__(self, order: Order) -> None:
        self.order, self.driver = order, Driver(order.execution, order.runs, order.sharers)

    def first_size(self, cell: Cell) -> int:
        if cell.settings.time_limit is not None:
            return 1
        lots = lots_of([Request(cell.instance, cell.settings, [0])])
        self.driver.select(lots).take_untimed_seconds()  # they passed before any clock began
        return self._filling_size()

    def run(self, tasks: Sequence[Task], tick: Callable[[float], None] | None = None) -> Batch:
        """`tick` is told how many runs' worth of the batch is done."""
        results = self.driver.solve(
            lots_of(Request(*task[:3]) for task in tasks),
            tick and (lambda now: tick(now.runs * (now.fraction or 0))),
        )
        size = 1
        if tasks[0].settings.time_limit is None:
            affordable = BATCH_SECONDS * len(results) / sum(result.seconds for result in results)
            size = self._filling_size()
            size *= max(1, int(min(affordable, MAX_BATCH_RUNS)) // size)
        return self.written(tasks, enumerate(results), size)

    def written(
        self, tasks: Sequence[Task], results: Iterable[tuple[int, Result]], next_size: int
    ) -> Batch:
        """Each result comes with its place among the tasks' seeds."""
        task_of = [index for index, task in enumerate(tasks) for _ in task.seeds]
        lines = []
        for index, own in groupby(results, lambda pair: task_of[pair[0]]):
            task, found = tasks[index], (result for _, result in own)
            lines.append(record_lines(task.instance, found, self.order.curves, task.automatic_size))
        text = b"".join(lines)
        return Batch(text, text.count(b"\n"), next_size)

    def _filling_size(self) -> int:
        selection = self.driver.selection
        return max(1, min(selection.backend.filling_runs(selection.plan), selection.batch_size))


def run_here(
    strands: Iterable[Strand],
    execution: Execution,
    curves: int,
    tick: Callable[[float], None] | None,
) -> Iterator[Batch]:
    for strand in strands:
        runner = BatchRunner(Order.of(strand, execution, curves))
        size = runner.first_size(strand.waiting[-1])
        while tasks := [Task.of(*taken) for taken in strand.take(size)]:
            try:
                batch = runner.run(tasks, tick)
            except Interrupted as stop:
                begun = zip(stop.indices, stop.results, strict=True)
                yield runner.written(tasks, (r for r in begun if r[1].stopped != "interrupted"), 0)
                raise
            size = batch.next_size
            yield batch
