"""Run a sweep from its keywords to its results file."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from time import perf_counter
from typing import Any

from typing_extensions import Unpack

from gpu_hdpso.api.progress_bar import reporting
from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import SweepOptions, spelled_out
from gpu_hdpso.search.method import revision_of
from gpu_hdpso.search.settings import MAX_SEED
from gpu_hdpso.sweeps.batch_runner import run_here
from gpu_hdpso.sweeps.grid import Configuration, Grid
from gpu_hdpso.sweeps.records import Record
from gpu_hdpso.sweeps.solvers import SOLVER, Solver, find_solvers
from gpu_hdpso.sweeps.store import ResultsFile
from gpu_hdpso.warning import WarningText, announce

log = logging.getLogger("gpu_hdpso")

MAX_RUNS = 10**8  # of one setting; each takes a few bytes of memory
CURVE_POINTS = 50
FAILURES_SHOWN = 100
OTHER_FORMATS = (
    ".npz",
    ".npy",
    ".csv",
    ".tsv",
    ".json",
    ".xlsx",
    ".xls",
    ".parquet",
    ".pkl",
    ".h5",
    ".db",
    ".html",
    ".md",
    ".tex",
    ".pdf",
    ".png",
    ".tour",
    ".toml",
    ".gz",
    ".zip",
    ".geojson",
    ".gpx",
)


@dataclass(frozen=True)
class SweepProgress:
    """Passed to a sweep's progress callback. `done` includes the runs that were `resumed`, that is,
    in the file already. It leaves out those of a user's solver that `failed`."""

    done: int
    total: int
    resumed: int
    seconds_left: float | None
    failed: int = 0


@spelled_out
def sweep(
    instance: Any,
    output: str | os.PathLike[str],
    *,
    solvers: Mapping[str, Callable[..., Any] | str] | Sequence[str] | None = None,
    runs: int = 10,
    seed: int = 0,
    curves: int | bool = False,
    scheduler: str | None = None,
    client: Any = None,
    progress: Callable[[SweepProgress], object] | bool | None = None,
    **options: Unpack[SweepOptions],
) -> SweepProgress:
    """Run seeds `seed` to `seed + runs - 1` of every combination, and append to `output` those
    that it does not hold yet.

    `instance`, `metric` and each setting of `solve` may be a list. An instance may also be a
    Problem, a folder, a data set's file or an array with three axes. A time limit is for each run.
    `solvers` enters your own by name: `function(instance, seed)` returns a tour as row numbers,
    and is given `time_limit`, `iterations`, `particles` and `record` if it has those parameters.
    With rules or a Problem, `function(problem, seed)` returns routes.
    With no `strategy`, only they run. `parameters` maps a parameter of your own solvers or
    mutations to a list of values.
    `curves` keeps that many points of each run's history and diversity (True: 50).
    `progress` is True for a bar, or a function to call with a SweepProgress.
    `scheduler` (an address) or `client` (a dask.distributed.Client) sends the work to a cluster.
    """
    points = (
        CURVE_POINTS * curves
        if isinstance(curves, bool)
        else whole_number("curves", curves, 0, 10**6)
    )
    first = whole_number("seed", seed, 0, MAX_SEED)
    seeds = range(first, first + whole_number("runs", runs, 1, MAX_RUNS))
    if scheduler is not None and client is not None:
        raise InputError("give a scheduler or a client, not both")
    if not isinstance(output, str | os.PathLike):
        raise InputError("output must be the path of a results file")
    entered = find_solvers(solvers or {})
    grid = Grid(instance, options, seeds, entered)
    execution = grid.execution
    configurations = grid.configurations
    others: Counter[tuple[str, str, int]] = Counter()
    said: set[str] = set()
    digests = {solver.name: solver.digest for solver in entered}

    def say(warnings: Iterable[WarningText]) -> None:
        for warning in warnings:
            if warning not in said:
                said.add(warning)
                announce(warning)

    def note(record: Record) -> None:
        if configuration := configurations.get(record["key"]):
            if record["seed"] in seeds:
                configuration.done[record["seed"] - first] = True
            if (
                record["time_limit"]
                and record["algorithm"] != SOLVER
                and execution.backend not in ("auto", record["backend"])
            ):
                say([_other_backend(record["backend"], execution.backend)])
            if record["solver_digest"] not in (None, digests.get(record["strategy"])):
                say([_changed_solver(record["strategy"])])
        elif record["seed"] in seeds:
            others[record["fingerprint"], record["strategy"], record["rules_revision"]] += 1

    with ExitStack() as stack:
        if scheduler is not None:
            from gpu_hdpso.sweeps.cluster import connected

            client = stack.enter_context(connected(scheduler))
        store = stack.enter_context(ResultsFile(output, note))
        _announce_changed_rules(configurations.values(), others)
        missing = grid.missing()
        meter = _Meter(len(configurations) * len(seeds), sum(one.batcher.runs for one in missing))
        say([*grid.warnings, *_warnings(output, entered, options.get("time_limit"))])
        _announce_runs(meter, configurations.values(), len(seeds))
        show = stack.enter_context(reporting(progress, describe_sweep))

        def tick(in_flight: float) -> None:
            if show:
                show(meter.reading(in_flight))

        if client is None:
            batches = run_here(missing, execution, points, tick if show else None)
        else:
            from gpu_hdpso.sweeps.cluster import run_on_cluster

            batches = run_on_cluster(client, missing, execution, points, tick)
        tick(0)
        for batch in batches:
            store.append(batch.lines)
            say(batch.warnings)
            say(batch.failures[: max(0, FAILURES_SHOWN - meter.failed)])
            meter.added += batch.runs
            meter.failed += len(batch.failures)
            tick(0)
    if meter.failed:
        unnamed = (
            f" The first {FAILURES_SHOWN} are named above." if meter.failed > FAILURES_SHOWN else ""
        )
        text = f"Runs that failed: {meter.failed:,}. A resume tries them again.{unnamed}"
        say([WarningText(text, "failed-run")])
    return meter.reading(0)


def describe_sweep(now: SweepProgress) -> tuple[float, str]:
    text = f"{now.done:,} of {now.total:,} runs"
    if now.seconds_left is not None:
        text += f", {timedelta(seconds=round(now.seconds_left))} left"
    return now.done / now.total, text


def _warnings(
    output: str | os.PathLike[str], solvers: Iterable[Solver], limit: Any
) -> Iterator[WarningText]:
    if (suffix := Path(output).suffix.lower()) in OTHER_FORMATS:
        cure = "solve_batch and `gpu-hdpso FILE --output all.npz` write arrays"
        cure = cure if suffix in (".npz", ".npy") else "`report` makes tables from it"
        text = f"{os.fspath(output)} will hold JSON Lines (.jsonl), whatever its name; {cure}."
        yield WarningText(text, "output")
    for solver in solvers:
        if limit is not None and "time_limit" not in solver.declared:
            text = (
                f"The solver {solver.name} has no time_limit parameter, so it runs with no limit."
            )
            yield WarningText(text, "no-effect")


def _announce_runs(meter: "_Meter", configurations: Collection[Configuration], seeds: int) -> None:
    instances = len({one.fingerprint for one in configurations})
    stored = meter.total - meter.missing
    log.info(
        "Runs to make: %s (instances: %s, settings: %s, seeds: %s)%s.",
        *(
            f"{n:,}"
            for n in (meter.missing, instances, -(-len(configurations) // instances), seeds)
        ),
        (f"; already there: {stored:,}" if stored else ""),
    )


def _other_backend(stored: str, asked: str) -> WarningText:
    text = (
        f"The file has time-limited runs from the {stored} backend, which count as done. To "
        f"compare them with {asked}, write those to another file and report on both."
    )
    return WarningText(text, "stored-runs")


def _changed_solver(name: str) -> WarningText:
    text = (
        f"The code of the solver {name} has changed since some of its stored runs were made. They "
        "still count as done, so give it a new name if it now finds other tours."
    )
    return WarningText(text, "stored-runs")


def _announce_changed_rules(
    configurations: Iterable[Configuration], stored: Counter[tuple[str, str, int]]
) -> None:
    """Warn of stored runs under older rules, whatever their settings, since defaults change
    too."""
    coming = {(one.fingerprint, one.method) for one in configurations if not one.done.all()}
    outdated: Counter[tuple[str, int]] = Counter()
    for (fingerprint, method, revision), count in stored.items():
        if (fingerprint, method) in coming and revision != revision_of(method):
            outdated[method, revision] += count
    for (method, revision), count in outdated.items():
        text = (
            f"The file's runs of {method} under rules revision {revision} ({count:,}) are kept but "
            f"not resumed: this release has revision {revision_of(method)}, which gives other "
            "tours, so those seeds are run anew."
        )
        announce(WarningText(text, "stored-runs"))


class _Meter:
    def __init__(self, total: int, missing: int) -> None:
        self.total = total
        self.missing = missing
        self.added = 0
        self.began = perf_counter()
        self.failed = 0

    def reading(self, in_flight: float) -> SweepProgress:
        worked = self.added + self.failed + in_flight
        resumed = self.total - self.missing
        left = (perf_counter() - self.began) * (self.missing - worked) / worked if worked else None
        return SweepProgress(
            resumed + self.added, self.total, resumed, left if self.missing else 0.0, self.failed
        )
