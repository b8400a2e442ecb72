"""This module holds the one loop that runs groups in batches and makes their results, for every
backend."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.backends.base import TRACED
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.batching.batcher import Batcher, batchers
from gpu_hdpso.batching.groups import Group
from gpu_hdpso.engine.clock import Clock, Pacer
from gpu_hdpso.engine.finishing import Ending, Runs, finish_batch
from gpu_hdpso.engine.interrupts import deferred_interrupt
from gpu_hdpso.engine.pipeline import Pipeline
from gpu_hdpso.engine.progress import Reporter
from gpu_hdpso.engine.restarts import Restarts, restarts_of
from gpu_hdpso.engine.stopwatch import Stopwatch
from gpu_hdpso.limits import usable_cores
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result
from gpu_hdpso.search.strategies import make_plan, strategy_of

Results = dict[int, Result]  # by the run's number
FIRST_PARTICLE: dict[str, Any] = {
    "strategy": "none",
    "particles": 1,
    "iterations": 0,
    "time_limit": None,
    "parameters": (),
}


class Driver:
    """This runs groups of runs on one backend. It may be called many times. `runs` is the least
    number of runs to choose a backend for, and `sharers` the number of searches that use the same
    memory at once. With `times_iterations`, results have their `elapsed`."""

    selection: Selection  # the latest
    clock: Clock

    def __init__(
        self, execution: Execution, runs: int = 1, sharers: int = 1, times_iterations: bool = False
    ) -> None:
        self.execution, self.runs, self.sharers = execution, runs, sharers
        self.times_iterations = times_iterations
        self._selected_for: tuple | None = None

    def solve(
        self,
        groups: Sequence[Group],
        progress: ProgressCallback | None = None,
        began: float | None = None,
    ) -> Results:
        """Solves the groups. All groups share one time limit, whose clock has run since `began`."""
        results: Results = {}
        if not groups:
            return results
        # The largest come first, so that one that does not fit in memory is refused early.
        waiting = batchers(sorted(groups, key=lambda group: -group.cities))
        work = sum(batcher.groups[0].cities * batcher.runs for batcher in waiting)
        limit = groups[0].settings.time_limit
        clock = self.clock = Clock(limit, work, perf_counter() if began is None else began)
        reporter = Reporter(progress, clock, sum(map(len, groups)))
        for batcher in waiting:
            try:
                pressed = self._solve_in_time(batcher, reporter, results)
            except KeyboardInterrupt:
                if not (pressed := bool(results)):
                    raise
            if pressed:
                runs = sorted(results)
                raise Interrupted([results[run] for run in runs], runs)
        return dict(sorted(results.items()))

    def select(self, groups: Sequence[Group], clock: Clock | None = None) -> Selection:
        """Chooses the backend from the first group's first instance. With no time limit, the same
        instance and settings are not set up twice."""
        first, runs = groups[0], sum(map(len, groups))
        instances = sum(len(group.indexes) for group in groups)
        per_run = instances / runs if instances > 1 else 0.0
        key = (first.model, first.settings, per_run)
        if self._selected_for == key and first.settings.time_limit is None:
            return self.selection
        budget = self._budget(first, clock) if clock else ()
        plan = make_plan(first.model, first.settings, *budget)
        self.selection = Selection(
            self.execution, plan, max(runs, self.runs), self.sharers, per_run
        )
        self._selected_for = key
        return self.selection

    def _budget(self, group: Group, clock: Clock) -> tuple[float, float]:
        """Says how many runs of this size share a core's time, and when that began."""
        runs = clock.work / group.cities
        cores = 1 if self.execution.backend == "numpy" else self.execution.threads or usable_cores()
        useful = strategy_of(group.settings).useful_cores(group.cities)
        return runs / min(cores, max(runs, useful, 1)), clock.origin

    def _solve_in_time(self, batcher: Batcher, reporter: Reporter, results: Results) -> bool:
        """A swarm of the paper's that cannot be set up in time gives its first particle's tour."""
        try:
            return self._solve_all(batcher, reporter, results)
        except OutOfTime:
            pass
        for group in batcher.groups:
            rest = group[np.flatnonzero([run not in results for run in group.runs.tolist()])]
            rest = replace(rest, settings=replace(group.settings, **FIRST_PARTICLE))
            pressed = len(rest) and self._solve_all(Batcher([rest]), reporter, results)
            asked = strategy_of(group.settings).with_defaults(group.problem, group.settings)
            for run in results.keys() & rest.runs.tolist():
                results[run] = replace(results[run], settings=asked, stopped="time", started=1)
            if pressed:
                return True
        return False

    def _solve_all(self, batcher: Batcher, reporter: Reporter, results: Results) -> bool:
        """Runs one batch after another. Returns whether Ctrl-C was pressed."""
        clock, first = reporter.clock, batcher.groups[0]
        selection = self.select(batcher.groups, clock)

        def planned(group: Group) -> PlannedGroup:
            stack, plan = group.stack(), selection.plan
            if group.indexes != first.indexes[:1]:
                plan = make_plan(stack, group.settings, *self._budget(first, clock))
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
    clock, selection = reporter.clock, pipeline.selection
    backend, has_limit = selection.backend, pipeline.batcher.settings.time_limit is not None
    clock.leave_uncounted(selection.take_untimed_seconds())
    batch = Batch(plans, clock.seconds_left if has_limit else math.inf)
    search = selection.start(batch)
    clock.leave_uncounted(selection.take_untimed_seconds())
    # Under a time limit every launch is watched, and so none is queued ahead.
    if overlaps := backend.is_asynchronous and not has_limit:
        is_alone = not (pipeline.has_more or pipeline.unfinished)
        search.meanwhile = None if is_alone else pipeline.work_ahead
    work = len(batch) * pipeline.batcher.groups[0].cities
    restarts = restarts_of(batch, search, clock.seconds)
    pacer = Pacer(clock, search, work, backend.step_seconds)
    stopwatch = Stopwatch(clock, search) if times_iterations else None
    curves, elapsed = _run_batch(restarts, pacer, stopwatch, reporter, pressed)
    whole = clock.lap()
    seconds = stopwatch.seconds(whole).tolist() if stopwatch else [whole / len(batch)] * len(batch)
    cause = "interrupted" if pressed.is_set() else "time"
    ending = Ending(backend.name, cause)
    if search.meanwhile:
        pipeline.work_ahead()
    outcome = Runs(search.best_tours(), search.status, restarts.sizes(), seconds, curves, elapsed)
    pipeline.unfinished = lambda: results.update(finish_batch(batch, outcome, ending))
    if not overlaps:
        pipeline.finish()


def _run_batch(
    restarts: Restarts,
    pacer: Pacer,
    stopwatch: Stopwatch | None,
    reporter: Reporter,
    pressed: threading.Event,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Advances a batch until it stops. Returns the runs' traces, one after another, and with a
    stopwatch the time at each of their iterations."""
    batch, search, clock = restarts.batch, restarts.search, pacer.clock
    traces, written = [np.empty((0, len(batch), 2), np.int64)], [np.empty((0, len(batch)), bool)]
    while not pressed.is_set() and not search.finished().all() and (step := pacer.next_step()):
        iterations = min(step[0], stopwatch.most_iterations) if stopwatch else step[0]
        traces.append(trace := search.advance(iterations, step[1]))
        if stopwatch:
            stopwatch.count(len(trace))
        written.append(np.arange(len(trace))[:, None] < search.status[:, TRACED])
        pacer.count(len(trace))
        if search.finished().all():
            restarts.begin_next(clock.seconds, pacer.deadline - clock.seconds)
        reporter.report(batch, search, pacer.work)
    pacer.finish()
    reporter.runs_done += len(batch)
    runs, steps = np.nonzero(np.concatenate(written).T)
    in_order = steps * len(batch) + runs
    elapsed = np.concatenate(stopwatch.ends).take(in_order) if stopwatch else None
    return np.concatenate(traces).reshape(-1, 2).take(in_order, axis=0), elapsed
