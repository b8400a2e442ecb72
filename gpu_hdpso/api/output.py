"""`save` and `plot`: what the command line's --output and --plot do."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.result import Result
from gpu_hdpso.writers.arrays import is_npz, npz_bytes
from gpu_hdpso.writers.atomic import check_writable, write_atomically
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.output import check_format, write_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save(
    result: Result | Sequence[Result], path: FilePath, *, instance: Instance | None = None
) -> None:
    """Writes a route, or the best of several runs, in the format of the path's ending.

    That is .csv, .xlsx, .html, .json, .geojson, .gpx or .tour. An .npz file gets the `tours` and
    `lengths` of all the results, which may be those of `solve_batch`.

    `instance` is needed only for a result that has been pickled.
    """
    if is_npz(path):
        results = _listed(result)
        sources = (vars(one).get("_source") for one in (results[0], results[-1]))
        check_writable(path, [source[0][source[1]].provenance.path for source in sources if source])
        write_atomically(path, npz_bytes(results))
        return
    outcome = _outcome(result, instance, path)
    check_format(os.fspath(path), outcome.instance)
    write_output(os.fspath(path), outcome)


def plot(
    result: Result | Sequence[Result],
    path: FilePath | None = None,
    *,
    instance: Instance | None = None,
) -> Figure:
    """A figure of the route, its convergence and diversity, with a band for the runs of each
    method. It is also saved if given a .png, .svg or .pdf path."""
    from gpu_hdpso.plots.canvas import save_figure
    from gpu_hdpso.plots.solution import solution_figure

    return save_figure(solution_figure(_outcome(result, instance, path)), path)


def _listed(given: Result | Sequence[Result]) -> list[Result]:
    results: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("the first argument must be a Result, or a list of runs on one instance")
    return results


def _outcome(
    given: Result | Sequence[Result], instance: Instance | None, path: FilePath | None
) -> Outcome:
    results = _listed(given)
    instance = instance or results[0].instance
    for result in results:
        is_whole = len(result.tour) == instance.cities
        if not is_whole or not math.isclose(
            result.settings.problem(instance).total_length(result.routes), result.length
        ):
            raise InputError(
                f"a result is not of {instance.name}; those of several instances are saved as .npz"
            )
    if path is not None:
        check_writable(path, [instance.provenance.path])
    return Outcome(instance, results)
