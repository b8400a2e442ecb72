"""The one loop that runs seeds in batches and makes their results, for every backend."""

from __future__ import annotations

import logging
import threading
from collections.abc import Sequence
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
from gpu_hdpso.engine.clock import Clock, Pacer
from gpu_hdpso.engine.finishing import finish_tour
from gpu_hdpso.engine.interrupts import deferred_interrupt
from gpu_hdpso.engine.progress import Reporter
from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.planning import make_plan
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result
from gpu_hdpso.search.rules import REVISIONS
from gpu_hdpso.search.settings import Settings

log = logging.getLogger("gpu_hdpso")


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
        clock = Clock(self.plan.settings.time_limit, len(seeds), self.setup_seconds)
        reporter, results = Reporter(progress, clock), list[Result]()
        if self.plan.settings.time_limit is None:
            self.setup_seconds = 0.0  # paid once; under a limit, every call pays it
        with deferred_interrupt() as pressed:
            while len(results) < len(seeds) and not (pressed.is_set() and results):
                batch = seeds[len(results) : len(results) + self.batch_size]
                try:
                    search = self.backend.start(self.plan, np.array(batch, np.uint64))
                except MemoryError:
                    untimed = self.selection.untimed_seconds
                    self._shrink(len(batch))
                    clock.excuse(self.selection.untimed_seconds - untimed)
                    continue
                curves = self._run_batch(search, len(results), reporter, pressed)
                results += self._results(batch, search, curves, clock.lap(), pressed.is_set())
                del search  # frees the device's memory for the next batch
        if pressed.is_set():
            raise Interrupted(results)
        _warn_if_rough(results)
        return results

    def _run_batch(
        self, search: Search, done: int, reporter: Reporter, pressed: threading.Event
    ) -> list[np.ndarray]:
        """Advances a batch until it stops. Returns each run's trace."""
        pacer, runs = (
            Pacer(reporter.clock, search, done, self.backend.step_seconds),
            len(search.seeds),
        )
        traces = [(np.empty((0, runs, 2), np.int64), np.zeros(runs, np.int64))]
        while not pressed.is_set() and not search.finished().all() and (step := pacer.next_step()):
            trace = search.advance(*step)
            traces.append((trace, search.status[:, TRACED].copy()))
            pacer.count(len(trace))
            reporter.report(search, done)
        pacer.finish()
        entries = np.concatenate([trace for trace, _ in traces])
        written = np.concatenate([np.arange(len(trace))[:, None] < n for trace, n in traces])
        return [entries[written[:, run], run] for run in range(runs)]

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


def _warn_if_rough(results: list[Result]) -> None:
    """The text has no figures, so that a sweep says it once."""
    timed = [result for result in results if result.stopped == "time"]
    if any(result.iterations == 0 for result in timed):
        log.warning(
            "The time limit ended before the search began, so a tour is only a first rough one, "
            "and may be far longer than need be. Allow more time."
        )
    elif any(_has_only_started(result) for result in timed):
        log.warning(
            "The time limit ended while edge was starting, so a tour is only a first rough one, "
            "likely a few percent long. Allow more time."
        )


def _has_only_started(result: Result) -> bool:
    starting = 1 if result.settings.particles == 1 else 2
    return result.settings.method == "edge" and result.iterations <= starting


def _stop_reason(plan: Plan, status: np.ndarray) -> str | None:
    if status[BEST_LENGTH] <= plan.target:
        return "target"
    if status[CONVERGED]:
        return "converged"
    return "iterations" if status[ITERATIONS_DONE] >= plan.last_iteration else None
