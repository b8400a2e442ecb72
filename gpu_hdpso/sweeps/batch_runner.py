"""Run the batches of a sweep in this process, which may be a cluster's worker."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from time import perf_counter

from gpu_hdpso.api.result_warnings import time_limit_warning
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.batcher import Batcher
from gpu_hdpso.batching.groups import Group, groups_of
from gpu_hdpso.batching.sizing import sweep_batch_size
from gpu_hdpso.engine.driver import Driver, Results
from gpu_hdpso.errors import InputError, OwnCodeFailed
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.result import Interrupted, Progress, Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.grid import Work
from gpu_hdpso.sweeps.improvements import improvement_fields
from gpu_hdpso.sweeps.records import Record, record_lines
from gpu_hdpso.sweeps.solvers import Solver
from gpu_hdpso.warning import WarningText

Tick = Callable[[float], None]  # is told how many runs' worth of a batch is done
_warmed_up: set[tuple[Execution, Settings]] = set()


@dataclass(frozen=True)
class FinishedBatch:
    lines: bytes
    runs: int
    seconds: float
    next_size: int
    warnings: Sequence[WarningText]  # for the client to give, since nobody reads a worker's log
    failures: Sequence[WarningText] = ()  # one for each run that a user's own code did not deliver


@dataclass(frozen=True)
class RunnerOptions:
    """What the batches of one batcher have in common."""

    execution: Execution
    curves: int
    about: Record  # the keys of its lines that the settings do not tell
    runs: int  # the number for which `auto` chooses a backend
    sharers: int = 1  # the threads that run batches on one machine
    solver: Solver | None = None


def runs_at_once(batcher: Batcher) -> int:
    """In a sweep a time limit is each run's own, so such runs are made one at a time."""
    return batcher.runs if batcher.settings.time_limit is None else 1


class BatchRunner:
    """Runs the batches of a sweep. A run is charged only for its own time. What a process does once
    is over before any clock starts. An instance's set-up is part of each time-limited run, and of
    no other."""

    def __init__(self, options: RunnerOptions) -> None:
        self.options = options
        self.driver = Driver(
            options.execution, options.runs, options.sharers, times_iterations=True
        )

    def set_up(self, groups: Sequence[Group]) -> int:
        """Return the smallest batch that runs at full speed."""
        self._warm_up(groups[0].settings)
        if groups[0].settings.time_limit is not None:
            return 1
        selection = self.driver.select(sorted(groups, key=lambda group: -group.cities))
        selection.take_untimed_seconds()
        return max(1, min(selection.backend.filling_runs(selection.plan), selection.batch_size))

    def run(self, groups: Sequence[Group], tick: Tick | None = None) -> FinishedBatch:
        """After Ctrl-C, the Interrupted holds the runs that had ended."""
        filling_runs = self.set_up(groups)
        results = Results()
        failures = []
        calls = deque([groups] if groups[0].settings.time_limit is None else _one_by_one(groups))

        def show(now: Progress) -> None:
            if tick:
                tick(len(results) + now.runs * (now.fraction or 0))

        try:
            while calls:
                call = calls.popleft()
                try:
                    results.update(self.driver.solve(call, show if tick else None))
                except OwnCodeFailed as error:
                    if sum(map(len, call)) > 1:  # only some of them may fail
                        calls += _one_by_one(call)
                    else:
                        failures.append(_failure(call[0], error))
        except KeyboardInterrupt as stop:
            if isinstance(stop, Interrupted):
                begun = zip(stop.indices, stop.results, strict=True)
                results |= {run: one for run, one in begun if one.stopped != "interrupted"}
            raise Interrupted(list(results.values()), list(results)) from None
        if not results:
            return FinishedBatch(b"", 0, 0.0, filling_runs, [], failures)
        return replace(self.written(groups[0], results, filling_runs), failures=failures)

    def written(self, group: Group, results: Results, filling_runs: int = 1) -> FinishedBatch:
        """`group` is any of the batch, since all have the same instances and seeds."""
        threads = self.driver.selection.backend.threads
        every = list(results.values())
        lines = []
        about = self.options.about | {"threads": threads}
        for index, runs in groupby(results, lambda run: run // len(group.seeds)):
            own = ((results[run], improvement_fields(results[run])) for run in runs)
            lines.append(record_lines(group.instances[index], own, self.options.curves, about))
        seconds = sum(result.seconds for result in every)
        size = sweep_batch_size(filling_runs, seconds / len(every))
        warnings = list(dict.fromkeys(filter(None, map(time_limit_warning, every))))
        warnings += _about_rules(every)
        return FinishedBatch(b"".join(lines), len(every), seconds, size, warnings)

    def _warm_up(self, settings: Settings) -> None:
        """The first search of a kind imports modules and fills caches."""
        strategy = "reversion" if settings.mutation else settings.strategy
        kind = Settings(settings.algorithm, strategy, particles=2, iterations=2)
        # So small a search would make `auto` announce a choice that the real one may not share.
        where = self.options.execution
        where = Execution("numpy") if where.backend == "auto" else where
        if (key := (where, kind)) not in _warmed_up:
            ring = Instance.from_coordinates([(city % 3, city * city % 7) for city in range(8)])
            Driver(where, is_warm_up=True).solve(groups_of([ring], [0], [kind]))
            _warmed_up.add(key)


def _one_by_one(groups: Sequence[Group]) -> list[Sequence[Group]]:
    return [[group[run : run + 1]] for group in groups for run in range(len(group))]


def _failure(run: Group, error: OwnCodeFailed) -> WarningText:
    seed = run.seeds[int(run.runs[0]) % len(run.seeds)]
    return WarningText(f"A run failed on {run.model.name} with seed {seed}: {error}", "failed-run")


def _about_rules(results: Sequence[Result]) -> list[WarningText]:
    if all(result.feasible for result in results):
        return []
    text = "Some runs break a rule or use a forbidden arc. They are stored with no length."
    return [WarningText(text, "broken-rule")]


def run_solver(solver: Solver, groups: Sequence[Group], about: Record) -> FinishedBatch:
    """A run that fails is left out of the lines, so that a resume tries it again."""
    lines = []
    failures = []
    results = []
    began = perf_counter()
    for group in groups:
        for index, place in (divmod(run, len(group.seeds)) for run in group.runs.tolist()):
            instance = group.instances[index]
            seed = group.seeds[place]
            try:
                run = solver.run(instance, seed, group.settings)
                results.append(run[0])
                lines.append(record_lines(instance, [run], 0, about | solver.fields))
            except InputError as error:
                text = f"{solver.name} failed on {instance.name} with seed {seed}: {error}"
                failures.append(WarningText(text, "failed-run"))
    seconds = perf_counter() - began
    size = sweep_batch_size(1, seconds / len(lines)) if lines else 1
    return FinishedBatch(
        b"".join(lines), len(lines), seconds, size, _about_rules(results), failures
    )


def _compile_mutations(missing: Sequence[Work], execution: Execution) -> None:
    """Find a fault in a user's mutation before other methods have run for hours."""
    first_uses = {work.batcher.settings.mutation: work.batcher for work in reversed(missing)}
    for mutation, batcher in first_uses.items():
        if mutation:
            Driver(execution, runs_at_once(batcher)).select([batcher.groups[0][:1]])


def run_here(
    missing: Sequence[Work], execution: Execution, curves: int, tick: Tick | None
) -> Iterator[FinishedBatch]:
    _compile_mutations(missing, execution)
    for batcher, about, solver in missing:
        if solver:  # each run is stored at once, since the next may end the process
            while groups := batcher.take(1):
                yield run_solver(solver, groups, about)
            continue
        runner = BatchRunner(RunnerOptions(execution, curves, about, runs_at_once(batcher)))
        size = runner.set_up([batcher.groups[0][:1]])
        while groups := batcher.take(size):
            try:
                batch = runner.run(groups, tick)
            except Interrupted as stop:
                if ended := dict(zip(stop.indices, stop.results, strict=True)):
                    yield runner.written(groups[0], ended)
                raise
            size = batch.next_size
            yield batch
