"""Running the batches of a sweep in this process, which may be a cluster's worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.engine.result_warnings import roughness
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.lots import Lot, Request, families, lots_of
from gpu_hdpso.search.result import Interrupted, Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.grid import Cell, Strand
from gpu_hdpso.sweeps.records import record_lines

# What a crash may cost, unless one batch that fills the backend takes longer.
BATCH_SECONDS = 1.0
MAX_BATCH_RUNS = 1 << 11  # more short runs at once take more memory, and are no quicker

Tick = Callable[[float], None]  # told how many runs' worth of a batch is done
_warmed_up: set[tuple[Execution, Settings]] = set()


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
    seconds: float
    next_size: int
    warnings: Sequence[str]  # for the client to give, since nobody reads a worker's log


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
    """A run is charged only for its own time. What a process does once is over before any clock
    starts. An instance's set-up is part of each time-limited run, and of no other."""

    def __init__(self, order: Order) -> None:
        self.order, self.driver = order, Driver(order.execution, order.runs, order.sharers)

    def first_size(self, cell: Cell) -> int:
        if cell.settings.time_limit is not None:
            return 1
        self._set_up(lots_of([Request(cell.instance, cell.settings, [0])]))
        return self._filling_size()

    def run(self, tasks: Sequence[Task], tick: Tick | None = None) -> Batch:
        if tasks[0].settings.time_limit is None:
            self._set_up(lots := lots_of(Request(*task[:3]) for task in tasks))
            results, size = self._solve(lots, tick), self._filling_size()
        else:
            results, size = self._run_singly(tasks, tick), 1
        seconds = sum(result.seconds for result in results)
        size *= max(1, int(min(BATCH_SECONDS * len(results) / seconds, MAX_BATCH_RUNS)) // size)
        return self.written(tasks, list(enumerate(results)), size)

    def written(
        self, tasks: Sequence[Task], results: Sequence[tuple[int, Result]], next_size: int
    ) -> Batch:
        """Each result comes with its place among the tasks' seeds."""
        task_of = [index for index, task in enumerate(tasks) for _ in task.seeds]
        lines, selection, every = [], self.driver.selection, [result for _, result in results]
        for index, own in groupby(results, lambda pair: task_of[pair[0]]):
            task, found = tasks[index], (result for _, result in own)
            about = {"automatic_size": task.automatic_size, "threads": selection.backend.threads}
            lines.append(record_lines(task.instance, found, self.order.curves, about))
        seconds = sum(result.seconds for result in every)
        return Batch(b"".join(lines), len(every), seconds, next_size, roughness(every))

    def _run_singly(self, tasks: Sequence[Task], tick: Tick | None) -> list[Result]:
        results: list[Result] = []
        try:
            self._warm_up(tasks[0].settings)
            for instance, settings, seeds, _ in tasks:
                for seed in seeds:
                    results += self._solve(
                        lots_of([Request(instance, settings, [seed])]), tick, len(results)
                    )
        except KeyboardInterrupt:
            raise Interrupted(results) from None
        return results

    def _solve(self, lots: list[Lot], tick: Tick | None, done: int = 0) -> list[Result]:
        return self.driver.solve(
            lots, tick and (lambda now: tick(done + now.runs * (now.fraction or 0)))
        )

    def _set_up(self, lots: list[Lot]) -> None:
        self._warm_up(lots[0].settings)
        self.driver.select(families(lots)[0]).take_untimed_seconds()

    def _warm_up(self, settings: Settings) -> None:
        """The first search of a kind imports modules and fills caches."""
        kind = Settings(settings.algorithm, settings.strategy, particles=2, iterations=3)
        # So small a search would make `auto` announce a choice that the real one may not share.
        where = (
            Execution("numpy") if self.order.execution.backend == "auto" else self.order.execution
        )
        if (key := (where, kind)) not in _warmed_up:
            ring = Instance.from_coordinates([(city % 3, city * city % 7) for city in range(8)])
            Driver(where).solve(lots_of([Request(ring, kind, [0])]))
            _warmed_up.add(key)

    def _filling_size(self) -> int:
        selection = self.driver.selection
        return max(1, min(selection.backend.filling_runs(selection.plan), selection.batch_size))


def run_here(
    strands: Iterable[Strand],
    execution: Execution,
    curves: int,
    tick: Tick | None,
) -> Iterator[Batch]:
    for strand in strands:
        runner = BatchRunner(Order.of(strand, execution, curves))
        size = runner.first_size(strand.waiting[-1])
        while tasks := [Task.of(*taken) for taken in strand.take(size)]:
            try:
                batch = runner.run(tasks, tick)
            except Interrupted as stop:
                begun = zip(stop.indices, stop.results, strict=True)
                if ended := [run for run in begun if run[1].stopped != "interrupted"]:
                    yield runner.written(tasks, ended, 0)
                raise
            size = batch.next_size
            yield batch
