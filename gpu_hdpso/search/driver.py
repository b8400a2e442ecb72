"""The one loop that owns batching, stopping, progress and Ctrl-C for every backend."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from gpu_hdpso.backends.base import (
    BEST_LENGTH,
    CONVERGED,
    ITERATIONS_DONE,
    TRACED,
    Backend,
    Search,
    too_large,
)
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.errors import InputError, Interrupted
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.defaults import with_defaults
from gpu_hdpso.search.edge_plan import edge_plan
from gpu_hdpso.search.finishing import finish_tour
from gpu_hdpso.search.interrupts import deferred_interrupt
from gpu_hdpso.search.plan import Plan, check_size, paper_plan
from gpu_hdpso.search.result import Progress, Result
from gpu_hdpso.search.rules import REVISIONS
from gpu_hdpso.search.settings import MAX_ITERATIONS, Settings

log = logging.getLogger("gpu_hdpso")

ProgressCallback = Callable[[Progress], object]
# How fast a step may lengthen, so that a wrong guess stays far under a display watchdog's 2 s.
STEP_GROWTH = 4


def make_plan(
    instance: Instance, settings: Settings, runs: int = 1, began: float = math.inf
) -> Plan:
    check_size(instance, settings)
    settings = with_defaults(instance, settings, runs)
    if settings.method == "edge":
        return edge_plan(instance, settings, began + (settings.time_limit or math.inf))
    return paper_plan(instance, settings)


class Driver:
    """Solves one instance with one set of settings, for as many lists of seeds as it is given."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        execution: Execution,
        runs: int = 1,
        began: float | None = None,
        *,
        calls: int = 1,
        sharers: int = 1,
    ) -> None:
        """`runs` share the time limit, whose clock has run since `began`. There will be about
        `calls` times as many in all, and `sharers` searches in the same memory at once."""
        began = perf_counter() if began is None else began
        self.instance = instance
        self.plan = make_plan(instance, settings, runs, began)
        self._check_results_fit(runs)
        self.selection = Selection(execution, self.plan, runs * calls, sharers)
        self.setup_seconds = perf_counter() - began - self.selection.untimed_seconds

    @property
    def backend(self) -> Backend:
        return self.selection.backend

    @property
    def batch_size(self) -> int:
        return self.selection.batch_size

    def solve(self, seeds: Sequence[int], progress: ProgressCallback | None = None) -> list[Result]:
        call = _Call(self.plan, len(seeds), self.setup_seconds, progress)
        if self.plan.settings.time_limit is None:
            self.setup_seconds = 0.0  # paid once; under a limit, every call pays it
        with deferred_interrupt() as pressed:
            while len(call.results) < len(seeds) and not (pressed.is_set() and call.results):
                batch = seeds[len(call.results) : len(call.results) + self.batch_size]
                try:
                    search = self.backend.start(self.plan, np.array(batch, np.uint64))
                except MemoryError:
                    untimed = self.selection.untimed_seconds
                    self._shrink(len(batch))
                    call.excuse(self.selection.untimed_seconds - untimed)
                    continue
                curves = call.run_batch(search, self.backend.step_seconds, pressed)
                call.results += self._results(batch, search, curves, call.lap(), pressed.is_set())
                del search  # frees the device's memory for the next batch
        if pressed.is_set():
            raise Interrupted(call.results)
        return call.results

    def _shrink(self, failed: int) -> None:
        if not self.backend.economise() and failed == 1:
            self.selection.move_on(too_large(self.backend, self.plan))
            return
        self.selection.batch_size = max(1, failed // 2)
        log.info("Memory ran out; going on with smaller batches.")

    def _check_results_fit(self, runs: int) -> None:
        curve = min(self.plan.last_iteration, 1000)
        each = 1000 + 8 * self.instance.cities + 16 * curve
        if runs * each > 1 << 26 and runs * each > (free := free_host_bytes()):
            raise InputError(
                f"the results of {runs:,} runs need {size_text(runs * each)} of memory and "
                f"{size_text(free)} is free; ask for at most {free // each:,} runs, or use a "
                "sweep, which writes them to a file"
            )

    def _results(
        self,
        seeds: Sequence[int],
        search: Search,
        curves: list[np.ndarray],
        seconds: float,
        interrupted: bool,
    ) -> list[Result]:
        plan, results = self.plan, []
        tours = search.best_tours()
        for seed, cycle, status, curve in zip(seeds, tours, search.status, curves, strict=True):
            searched, tour, length, forbidden = finish_tour(self.instance, plan, cycle)
            history = plan.weights.units.lengths(curve[:, 0])
            # Fixed point is a hair off the length measured on the instance itself.
            history[curve[:, 0] == status[BEST_LENGTH]] = searched
            np.maximum(history, searched, out=history)
            results.append(
                Result(
                    tour=tour,
                    length=length,
                    seed=int(seed),
                    iterations=int(status[ITERATIONS_DONE]),
                    seconds=seconds / len(seeds),
                    backend=self.backend.name,
                    stopped=_stop_reason(plan, status)
                    or ("interrupted" if interrupted else "time"),
                    history=history,
                    diversity=plan.diversity(curve[:, 1]),
                    settings=plan.settings,
                    forbidden_arcs=forbidden,
                    rules_revision=REVISIONS[plan.settings.method],
                )
            )
        return results


def _stop_reason(plan: Plan, status: np.ndarray) -> str | None:
    if status[BEST_LENGTH] <= plan.target:
        return "target"
    if status[CONVERGED]:
        return "converged"
    return "iterations" if status[ITERATIONS_DONE] >= plan.last_iteration else None


class _Call:
    """The clock and the progress of one call to `Driver.solve`."""

    def __init__(
        self, plan: Plan, runs: int, setup_seconds: float, progress: ProgressCallback | None
    ) -> None:
        self.plan, self.runs, self.progress = plan, runs, progress
        self.began = self.lap_began = perf_counter() - setup_seconds
        self.deadline = self.began + (plan.settings.time_limit or math.inf)
        self.first_start, self.searching = perf_counter(), 0.0
        self.results: list[Result] = []
        self.best_length = math.inf

    def lap(self) -> float:
        previous, self.lap_began = self.lap_began, perf_counter()
        return self.lap_began - previous

    def excuse(self, seconds: float) -> None:
        """Takes time that no limit counts off the clock."""
        self.began += seconds
        self.lap_began += seconds
        self.first_start += seconds
        self.deadline += seconds

    def run_batch(
        self, search: Search, step_seconds: float, pressed: threading.Event
    ) -> list[np.ndarray]:
        """Advances a batch until it stops. Returns each run's trace."""
        runs, now = len(search.status), perf_counter()
        done, batch_began = len(self.results), now
        # Starting and finishing the later batches will take as long as it has so far.
        reserve = (
            (now - self.first_start - self.searching) / done * (self.runs - done) if done else 0.0
        )
        deadline = now + (self.deadline - reserve - now) * runs / (self.runs - done)
        traces = [(np.empty((0, runs, 2), np.int64), np.zeros(runs, np.int64))]
        steps, pace = 1, 0.0
        while not pressed.is_set() and not search.finished().all():
            # An iteration that cannot be cut short is begun only if most of it fits.
            if deadline - now <= (0.0 if search.watches_clock else pace / 2):
                break
            trace = search.advance(steps, min(step_seconds, deadline - now))
            traces.append((trace, search.status[:, TRACED].copy()))
            pace = max(perf_counter() - now, 1e-9) / max(1, len(trace))
            self._report(search)
            now = perf_counter()
            affordable = int(min(step_seconds, 0.8 * (deadline - now)) / pace)
            steps = max(1, min(affordable, STEP_GROWTH * steps, search.max_steps))
        self.searching += now - batch_began
        entries = np.concatenate([trace for trace, _ in traces])
        written = np.concatenate([np.arange(len(trace))[:, None] < n for trace, n in traces])
        return [entries[written[:, run], run] for run in range(runs)]

    def _report(self, search: Search) -> None:
        if self.progress is None:
            return
        plan, status, done = self.plan, search.status, len(self.results)
        best = float(plan.weights.units.lengths(status[:, BEST_LENGTH].min()))
        self.best_length = min(self.best_length, best)
        seconds, finished = perf_counter() - self.began, search.finished()
        fractions = []
        if plan.settings.time_limit is not None:
            fractions.append(min(1.0, seconds / plan.settings.time_limit))
        if plan.last_iteration < MAX_ITERATIONS or self.runs > 1:
            shares = np.where(finished, 1.0, status[:, ITERATIONS_DONE] / plan.last_iteration)
            fractions.append((done + float(shares.sum())) / self.runs)
        self.progress(
            Progress(
                iteration=int(status[:, ITERATIONS_DONE].max()),
                best_length=self.best_length,
                runs_done=done + int(finished.sum()),
                runs=self.runs,
                seconds=seconds,
                fraction=max(fractions, default=None),
            )
        )
