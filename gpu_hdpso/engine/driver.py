"""The one loop that runs lots in batches and makes their results, for every backend."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.backends.base import ITERATIONS_DONE, TRACED, Batch, Search
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.engine.clock import Clock, Pacer
from gpu_hdpso.engine.dealing import Dealer, Hand
from gpu_hdpso.engine.finishing import Ending, finish
from gpu_hdpso.engine.interrupts import deferred_interrupt
from gpu_hdpso.engine.progress import Reporter
from gpu_hdpso.problem.deadline import OutOfTime
from gpu_hdpso.search.defaults import with_defaults
from gpu_hdpso.search.lots import Lot, families
from gpu_hdpso.search.planning import make_plan
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result

FIRST_PARTICLE: dict[str, Any] = {
    "strategy": "none",
    "particles": 1,
    "iterations": 0,
    "time_limit": None,
}


class Driver:
    """Solves as many lists of lots as it is given. It expects at least `runs` runs of each kind
    in all, and `sharers` searches in the same memory at once."""

    selection: Selection  # the latest

    def __init__(self, execution: Execution, runs: int = 1, sharers: int = 1) -> None:
        self.execution, self.runs, self.sharers = execution, runs, sharers
        self._selected_for: tuple | None = None

    def solve(
        self,
        lots: Sequence[Lot],
        progress: ProgressCallback | None = None,
        began: float | None = None,
    ) -> list[Result]:
        """All lots share one time limit, whose clock has run since `began`."""
        if not lots:
            return []
        kin, results = families(lots), dict[int, Result]()
        work = sum(family[0].cities * len(lot) for family in kin for lot in family)
        clock = Clock(lots[0].settings.time_limit, work, perf_counter() if began is None else began)
        reporter = Reporter(progress, clock, sum(map(len, lots)))
        for family in kin:
            try:
                pressed = self._solve_in_time(family, reporter, results)
            except KeyboardInterrupt:
                if not (pressed := bool(results)):
                    raise
            for lot in family:
                for member, place in zip(lot.members.tolist(), lot.places.tolist(), strict=True):
                    if place in results:
                        results[place]._belong_to(lot, member)
            if pressed:
                places = sorted(results)
                raise Interrupted([results[place] for place in places], places)
        return [results[place] for place in range(len(results))]

    def select(self, family: Sequence[Lot], clock: Clock | None = None) -> Selection:
        """With no time limit, the same instance and settings again cost no second set-up."""
        lot, runs = family[0], sum(map(len, family))
        instances = sum(len(lot.numbers) for lot in family)
        own = instances / runs if instances > 1 else 0.0
        key = (lot.model, lot.settings, own)
        if self._selected_for == key and lot.settings.time_limit is None:
            return self.selection
        budget = (clock.work / lot.cities, clock.origin) if clock else ()
        plan = make_plan(lot.stack(0, 0), lot.settings, *budget)
        self.selection = Selection(self.execution, plan, max(runs, self.runs), self.sharers, own)
        self._selected_for = key
        return self.selection

    def _solve_in_time(
        self, family: Sequence[Lot], reporter: Reporter, results: dict[int, Result]
    ) -> bool:
        """A swarm of the paper's that cannot be set up in time gives its first particle's tour."""
        try:
            return self._solve_family(family, reporter, results)
        except OutOfTime:
            pass
        for lot in family:
            missing = np.flatnonzero([place not in results for place in lot.places.tolist()])
            rest = lot.only(missing, replace(lot.settings, **FIRST_PARTICLE))
            pressed = len(rest) and self._solve_family([rest], reporter, results)
            asked = with_defaults(lot.model, lot.settings)
            for place in results.keys() & rest.places.tolist():
                results[place] = replace(results[place], settings=asked, stopped="time", started=1)
            if pressed:
                return True
        return False

    def _solve_family(
        self, family: Sequence[Lot], reporter: Reporter, results: dict[int, Result]
    ) -> bool:
        """Returns whether Ctrl-C was pressed."""
        clock = reporter.clock
        selection = self.select(family, clock)
        dealer = Dealer(family, selection.plan, clock)
        with deferred_interrupt() as pressed:
            while dealer.has_more and not (pressed.is_set() and results):
                clock.leave_uncounted(selection.take_untimed_seconds())
                hands = dealer.deal(selection.batch_size, selection.backend.mixes_instances)
                seconds = clock.seconds_left if family[0].settings.time_limit else math.inf
                batch = Batch([hand.part for hand in hands], seconds)
                try:
                    search = selection.start(batch)
                except MemoryError:
                    selection.shrink(len(batch))
                    dealer.take_back()
                    continue
                clock.leave_uncounted(selection.take_untimed_seconds())
                pacer = Pacer(
                    clock, search, len(batch) * family[0].cities, selection.backend.step_seconds
                )
                curves = _run_batch(batch, search, pacer, reporter, pressed)
                cause = "interrupted" if pressed.is_set() else "time"
                ending = Ending(selection.backend.name, clock.lap() / len(batch), cause)
                _keep_results(hands, batch, search, curves, ending, results)
                del search, pacer  # frees the device's memory for the next batch
        return pressed.is_set()


def _run_batch(
    batch: Batch, search: Search, pacer: Pacer, reporter: Reporter, pressed: threading.Event
) -> np.ndarray:
    """Advances a batch until it stops. Returns the trace of one run after another's."""
    traces, written = [np.empty((0, len(batch), 2), np.int64)], [np.empty((0, len(batch)), bool)]
    while not pressed.is_set() and not search.finished().all() and (step := pacer.next_step()):
        traces.append(trace := search.advance(*step))
        written.append(np.arange(len(trace))[:, None] < search.status[:, TRACED])
        pacer.count(len(trace))
        reporter.report(batch, search, pacer.work)
    pacer.finish()
    reporter.runs_done += len(batch)
    runs, steps = np.nonzero(np.concatenate(written).T)
    return np.concatenate(traces).reshape(-1, 2).take(steps * len(batch) + runs, axis=0)


def _keep_results(
    hands: list[Hand],
    batch: Batch,
    search: Search,
    curves: np.ndarray,
    ending: Ending,
    results: dict[int, Result],
) -> None:
    best, traced = search.best_tours(), 0
    for hand, (part, runs) in zip(hands, batch, strict=True):
        status = search.status[runs]
        own = curves[traced : (traced := traced + status[:, ITERATIONS_DONE].sum())]
        found = finish(hand.stack, part, best[runs, : part.plan.cities], status, own, ending)
        results.update(zip(hand.places.tolist(), found, strict=True))
