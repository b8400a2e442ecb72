"""`save` and `plot`, which do what the command line's --output and --plot do."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gpu_hdpso.api.loading import instance_of
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.result import Result
from gpu_hdpso.writers.arrays import is_npz, npz_bytes
from gpu_hdpso.writers.atomic import check_writable, write_atomically
from gpu_hdpso.writers.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save(
    result: Result | Sequence[Result], path: FilePath, *, instance: Instance | Problem | None = None
) -> None:
    """Write a route, or the best of several runs, in the format of the path's ending.

    That is .csv, .xlsx, .html, .json, .geojson, .gpx, .drl, .tour, .sol, or .vroom.json for
    VROOM's reply. An .npz file gets the `tours`, `lengths`, `actions` and `costs` of all the
    results, which may be those of `solve_batch`.

    `instance` is needed only for a result that has been pickled.
    """
    from gpu_hdpso.writers.output import check_format, write_output

    if is_npz(path):
        results = _listed(result)
        # The results of a batch share one list of instances, and a pickled result has none.
        sources = [source[0] for one in results if (source := vars(one).get("_source"))]
        batches = {id(instances): instances for instances in sources}.values()
        check_writable(path, [path for instances in batches for path in input_paths(instances)])
        write_atomically(path, npz_bytes(results))
        return
    outcome = _outcome(result, instance, path)
    check_format(os.fspath(path), outcome.instance)
    write_output(os.fspath(path), outcome)


def plot(
    result: Result | Sequence[Result],
    path: FilePath | None = None,
    *,
    instance: Instance | Problem | None = None,
) -> Figure:
    """Draw the route and, for a study, its convergence and diversity, with a band for the runs of
    each method. The figure is also saved if given a .png, .svg or .pdf path."""
    from gpu_hdpso.plots.canvas import save_figure
    from gpu_hdpso.plots.solution import solution_figure

    return save_figure(solution_figure(_outcome(result, instance, path)), path)


def input_paths(instances: Sequence[Instance]) -> list[str]:
    """List the files that the instances were read from, which no output may replace."""
    read = [instances.model] if isinstance(instances, Stack) else instances
    return list({path: None for instance in read if (path := instance.provenance.path)})


def _listed(given: Result | Sequence[Result]) -> list[Result]:
    results: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("the first argument must be a Result, or a list of runs on one instance")
    return results


def _outcome(
    given: Result | Sequence[Result], instance: Instance | Problem | None, path: FilePath | None
) -> Outcome:
    results = _listed(given)
    instance = results[0].instance if instance is None else instance_of(instance)
    for result in results:
        is_whole = len(result.tour) + len(result.unserved) == instance.cities
        problem = result.settings.problem(instance)
        length = problem.measure(result.routes, result.vehicles).length if is_whole else math.nan
        if not math.isclose(length, result.length):
            raise InputError(
                f"a result is not of {instance.name}; those of several instances are saved as .npz"
            )
    if path is not None:
        check_writable(path, [instance.provenance.path])
    return Outcome(instance, results)
