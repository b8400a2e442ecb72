"""The one loop that runs groups in batches and makes their results, for every backend."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group, stacked_tours
from gpu_hdpso.engine.clock import Clock, Pacer
from gpu_hdpso.engine.finishing import Ending, Runs, finish_batch
from gpu_hdpso.engine.interrupts import deferred_interrupt
from gpu_hdpso.engine.pipeline import Pipeline
from gpu_hdpso.engine.progress import Reporter
from gpu_hdpso.engine.rounds import Rounds
from gpu_hdpso.engine.stopwatch import Stopwatch
from gpu_hdpso.limits import usable_cores
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.search.method import make_plan, method_of
from gpu_hdpso.search.plan import UNLIMITED, Budget
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result

Results = dict[int, Result]  # by the run's number


class Driver:
    """Runs groups of runs on one backend. It may be called many times. `runs` is the least number
    of runs to choose a backend for, and `sharers` the number of searches that use the same memory
    at once. With `times_iterations`, results have their `elapsed`. A warm-up is no work of the
    user's, and so gets no advice."""

    selection: Selection  # the latest
    clock: Clock

    def __init__(
        self,
        execution: Execution,
        runs: int = 1,
        sharers: int = 1,
        times_iterations: bool = False,
        is_warm_up: bool = False,
    ) -> None:
        self.execution = execution
        self.runs = runs
        self.sharers = sharers
        self.times_iterations = times_iterations
        self.is_warm_up = is_warm_up
        self._selected_for: tuple | None = None

    def solve(
        self,
        groups: Sequence[Group],
        progress: ProgressCallback | None = None,
        began: float | None = None,
    ) -> Results:
        """Solve the groups. All groups share one time limit, whose clock has run since `began`."""
        results: Results = {}
        if not groups:
            return results
        # The largest come first, so that one that does not fit in memory is refused early.
        waiting = batchers(sorted(groups, key=lambda group: -group.cities))
        work = sum(batcher.groups[0].cities * batcher.runs for batcher in waiting)
        limit = groups[0].settings.time_limit
        clock = Clock(limit, work, perf_counter() if began is None else began)
        self.clock = clock
        reporter = Reporter(progress, clock, sum(map(len, groups)))
        for batcher in waiting:
            try:
                pressed = self._solve_in_time(batcher, reporter, results)
            except KeyboardInterrupt:
                if not results:
                    raise
                pressed = True
            if pressed:
                runs = sorted(results)
                raise Interrupted([results[run] for run in runs], runs)
        return dict(sorted(results.items()))

    def select(self, groups: Sequence[Group], clock: Clock | None = None) -> Selection:
        """Choose the backend from the first group's first instance. With no time limit, the same
        instance and settings are not set up twice."""
        first = groups[0]
        runs = sum(map(len, groups))
        instances = sum(len(group.indexes) for group in groups)
        per_run = instances / runs if instances > 1 else 0.0
        first_tour = first.first_tours.get(first.indexes[0])
        key = (first.model, first.settings, first_tour, per_run)
        if self._selected_for == key and first.settings.time_limit is None:
            return self.selection
        budget = self._budget(first, clock) if clock else UNLIMITED
        tours = None if first_tour is None else stacked_tours([first_tour])
        plan = make_plan(first.model, first.settings, tours, budget)
        self.selection = Selection(
            self.execution, plan, max(runs, self.runs), self.sharers, per_run
        )
        self._selected_for = key
        return self.selection

    def _budget(self, group: Group, clock: Clock) -> Budget:
        runs = clock.work / group.cities
        cores = 1 if self.execution.backend == "numpy" else self.execution.threads or usable_cores()
        useful = method_of(group.settings).useful_cores(group.cities)
        deadline = clock.origin + (group.settings.time_limit or math.inf)
        return Budget(deadline, runs / min(cores, max(runs, useful, 1)))

    def _solve_in_time(self, batcher: Batcher, reporter: Reporter, results: Results) -> bool:
        """A run that cannot be set up in time gives its first particle's tour."""
        try:
            return self._solve_all(batcher, reporter, results)
        except OutOfTime:
            pass
        for group in batcher.groups:
            rest = group[np.flatnonzero([run not in results for run in group.runs.tolist()])]
            method = method_of(group.settings)
            rest = replace(rest, settings=method.without_search(group.settings))
            pressed = len(rest) and self._solve_all(Batcher([rest]), reporter, results)
            asked = method.with_defaults(group.problem, group.settings)
            for run in results.keys() & rest.runs.tolist():
                own = asked.starting_from(results[run].settings.initial_tour)
                results[run] = replace(results[run], settings=own, stopped="time", started=1)
            if pressed:
                return True
        return False

    def _solve_all(self, batcher: Batcher, reporter: Reporter, results: Results) -> bool:
        """Run one batch after another. Return whether Ctrl-C was pressed."""
        clock = reporter.clock
        first = batcher.groups[0]
        selection = self.select(batcher.groups, clock)
        if not results and not self.is_warm_up:
            selection.note_spare_capacity(max(reporter.runs, self.runs))

        def planned(group: Group) -> PlannedGroup:
            stack = group.stack()
            plan = selection.plan
            if group.indexes != first.indexes[:1]:
                budget = self._budget(first, clock)
                tours = group.stacked_first_tours()
                plan = make_plan(stack, group.settings, tours, budget, group.stacked_constraints())
            return PlannedGroup(group, stack, plan)

        pipeline = Pipeline(batcher, selection, planned)
        with deferred_interrupt() as pressed:
            try:
                while pipeline.has_more and not (
                    pressed.is_set() and (results or pipeline.unfinished)
                ):
                    groups, plans = pipeline.take()
                    try:
                        _solve_batch(
                            plans, pipeline, reporter, pressed, results, self.times_iterations
                        )
                        continue
                    except MemoryError:
                        pipeline.put_back(groups)
                    selection.shrink(sum(map(len, groups)))
            finally:
                pipeline.finish()
                selection.backend.release_memory()
        return pressed.is_set()


def _solve_batch(
    plans: list[PlannedGroup],
    pipeline: Pipeline,
    reporter: Reporter,
    pressed: threading.Event,
    results: Results,
    times_iterations: bool,
) -> None:
    """Its search lives only in here, so that the device's memory is free for the next batch."""
    clock = reporter.clock
    selection = pipeline.selection
    backend = selection.backend
    has_limit = pipeline.batcher.settings.time_limit is not None
    clock.leave_uncounted(selection.take_untimed_seconds())
    batch = Batch(plans, clock.seconds_left if has_limit else math.inf)
    search = selection.start(batch)
    clock.leave_uncounted(selection.take_untimed_seconds())
    # Under a time limit every launch is watched, and so none is queued ahead.
    overlaps = backend.is_asynchronous and not has_limit
    if overlaps:
        is_alone = not (pipeline.has_more or pipeline.unfinished)
        search.meanwhile = None if is_alone else pipeline.work_ahead
    work = len(batch) * pipeline.batcher.groups[0].cities
    rounds = Rounds(batch, search, clock.seconds)
    pacer = Pacer(clock, search, work, backend.step_seconds)
    stopwatch = Stopwatch(clock, search) if times_iterations else None
    curves, elapsed = _run_batch(rounds, pacer, stopwatch, reporter, pressed)
    whole = clock.lap()
    seconds = stopwatch.seconds(whole).tolist() if stopwatch else [whole / len(batch)] * len(batch)
    cause = "interrupted" if pressed.is_set() else "time"
    ending = Ending(backend.name, cause)
    if search.meanwhile:
        pipeline.work_ahead()
    outcome = Runs(search.best_tours(), search.status, rounds.restarts(), seconds, curves, elapsed)
    pipeline.unfinished = lambda: results.update(finish_batch(batch, outcome, ending))
    if not overlaps:
        pipeline.finish()


def _run_batch(
    rounds: Rounds,
    pacer: Pacer,
    stopwatch: Stopwatch | None,
    reporter: Reporter,
    pressed: threading.Event,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Advance a batch until it stops. Return the runs' traces, one after another, and with a
    stopwatch the time at each of their iterations."""
    batch = rounds.batch
    search = rounds.search
    clock = pacer.clock
    traces = [np.empty((0, len(batch), 2), np.int64)]
    written = [np.empty((0, len(batch)), bool)]
    while not pressed.is_set() and not search.finished().all() and (step := pacer.next_step()):
        iterations = min(step[0], stopwatch.most_iterations) if stopwatch else step[0]
        trace = search.advance(iterations, step[1])
        traces.append(trace)
        if stopwatch:
            stopwatch.count(len(trace))
        written.append(np.arange(len(trace))[:, None] < search.status[:, TRACED])
        pacer.count(len(trace))
        if search.finished().all():
            rounds.begin_next(clock.seconds, pacer.deadline - clock.seconds)
        reporter.report(batch, search, pacer.work)
    pacer.finish()
    reporter.runs_done += len(batch)
    runs, steps = np.nonzero(np.concatenate(written).T)
    in_order = steps * len(batch) + runs
    elapsed = np.concatenate(stopwatch.ends).take(in_order) if stopwatch else None
    return np.concatenate(traces).reshape(-1, 2).take(in_order, axis=0), elapsed
