"""`solve`, `solve_many` and `solve_batch`."""

from __future__ import annotations

from collections.abc import Iterable
from time import perf_counter
from typing import Any

from typing_extensions import Unpack

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.engine.result_warnings import warn_about_batch, warn_about_route
from gpu_hdpso.keywords import Options, spelled_out
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import load_one
from gpu_hdpso.search.batch_request import batch_lots
from gpu_hdpso.search.lots import Request, lots_of
from gpu_hdpso.search.request import checked_seeds, resolve_settings
from gpu_hdpso.search.result import ProgressCallback, Result
from gpu_hdpso.writers.bar import describe_search, reporting


@spelled_out
def solve(
    instance: Any,
    *,
    seed: int = 0,
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """For the shortest tours pass strategy="edge"; the default is the paper's "nearest".

    `instance` is an Instance or anything that `load` takes. The options mirror the command line's
    flags:

    strategy: "none", "reversion", "ant", "nearest" or "edge".
    backend: "auto", "cuda", "native" or "numpy"; with `threads` and `device`. None of them
        changes the tour.
    particles, iterations, time_limit (seconds, set-up included), target (a length to stop at).
    open, start, end: a city is a 0-based row number (int), or an id or a name (str).
    initial_tour: row numbers, a Result or a file. The result is never worse.
    metric: replaces the instance's own, as with "euclidean" for the paper's lengths.
    revisit, no_arc, columns, layout and the other keywords of `load`.
    progress: True for a bar, or a function to call with a Progress several times a second.
    algorithm, motion, current_best, own_best, global_best, diversity_threshold, q0, q1,
        neighbours, uncross: the paper's baselines and design choices.

    Raises InputError or BackendUnavailable. Ctrl-C raises Interrupted, a KeyboardInterrupt whose
    `results` hold the best tour so far.
    """
    return solve_many(instance, [seed], progress=progress, **options)[0]


@spelled_out
def solve_many(
    instance: Any,
    seeds: Iterable[int],
    *,
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """One Result per seed, in order, computed in batches. Takes the options of `solve`.

    A time limit is for the whole call. Without one, each result is what `solve` gives for that
    seed alone.
    """
    began, settings = perf_counter(), dict(options)
    execution, hints = Execution.taken_from(settings), Hints.taken_from(settings)
    problem = load_one(instance, hints)
    resolved, runs = resolve_settings(problem, settings), checked_seeds(seeds)
    if not runs:
        return []
    with reporting(progress, describe_search) as show:
        results = Driver(execution).solve(lots_of([Request(problem, resolved, runs)]), show, began)
    warn_about_route(problem, results)
    return results


@spelled_out
def solve_batch(
    instances: Any,
    seed: int = 0,
    *,
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """One Result per instance, in order, computed in batches. Takes the options of `solve`.

    `instances` is an array of shape (count, cities, 2 or 3) or a stack of matrices, from NumPy,
    CuPy or torch; a list of anything that `solve` takes; or the path of a data set or a folder.
    A time limit is for the whole call. Without one, each result is what `solve` gives for that
    instance alone. After Ctrl-C, Interrupted's `indices` say whose its `results` are.
    """
    began, settings, (seed,) = perf_counter(), dict(options), checked_seeds([seed])
    execution, hints = Execution.taken_from(settings), Hints.taken_from(settings)
    with reporting(progress, describe_search) as show:
        results = Driver(execution).solve(batch_lots(instances, seed, hints, settings), show, began)
    warn_about_batch(results)
    return results
