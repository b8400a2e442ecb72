"""This module holds `shortest_route`, `solve`, `solve_many` and `solve_batch`."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from typing_extensions import Unpack

from gpu_hdpso.api.grouping import Groups
from gpu_hdpso.api.loading import load_all, load_one
from gpu_hdpso.api.progress_bar import describe_search, reporting
from gpu_hdpso.api.request import Loader, Request, make_requests, with_lists_for_each
from gpu_hdpso.api.result_warnings import add_warnings, announce_warnings
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.batching.sizing import check_results_fit
from gpu_hdpso.checks import one_of
from gpu_hdpso.engine.certifying import certify_all, search_settings
from gpu_hdpso.engine.driver import Driver
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import BatchOptions, Certify, Options, spelled_out
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.objects import is_one_object, lists_instances
from gpu_hdpso.search.batch_results import BatchResults
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result


@spelled_out
def shortest_route(
    source: Any = None,
    /,
    *,
    seed: int = 0,
    certify: Certify = "auto",
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Finds a short route with `edge`, and proves what it cheaply can about it.

    `source` is a file, a frame, an array or anything else that `load` takes. The result's `stops`
    are in order, `optimal` says whether it is proved shortest, and `lower_bound` how short any
    route could be. The options are those of `solve`. With rules it runs `ruin`, and the result's
    `routes`, `schedules` and `feasible` tell the plan.
    """
    if source is None:  # the first parameter may also be named stops
        source = options.pop("stops", None)
    return Call(source, load_one, [seed], options, usual="edge").run(progress, certify)[0]


@spelled_out
def solve(
    instance: Any,
    *,
    seed: int = 0,
    certify: Certify = "none",
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solves one instance with one seed. For the shortest tours pass strategy="edge"; the default
    is the paper's "nearest".

    The keywords mirror the command line's flags. One that is None has the default named here.

    Args:
        instance: An Instance, or anything that `load` takes.
        seed: The same seed gives the same tour on every backend.
        certify: "bound" sets the result's `lower_bound`, "proof" also tries to prove it `optimal`,
            and "auto" does what is cheap. A time limit covers this too.
        progress: True for a bar, or a function to call with a Progress several times a second.

    Keyword Args:
        strategy (str | Mutation): "none", "reversion", "ant", "nearest" (the default) or "edge",
            or your own Mutation, or the path of its .cuh file. With rules it is "ruin".
        effort (str): How hard edge tries when there is no time limit: "quick", "normal" (the
            default) or "thorough".
        particles (int): The swarm's size. The default is 100, and edge chooses its own.
        restarts (list[int]): The sizes of edge's later swarms, as `Result.replay` gives them.
        iterations (int): The default is 1,000. Edge runs until it has converged.
        time_limit (float): Seconds for the whole call, set-up included. The default is no limit.
        target (float): A length at which to stop. The default is none.
        open (bool): Whether the route ends without going home. The default is False.
        start (int | str): The first city, as a 0-based row number, as an id or a name in a str,
            or as a coordinate.
        end (int | str): The last city. Naming one makes the route open.
        initial_tour (list[int] | Result | str): A tour, or its file. The result is never worse.
            Stops are matched by name or id, so some may have gone or come since.
        uncross (bool): Whether to remove crossings at the end. The default is False.
        routes (int): The most routes, each from the start. The default is 1, or with a capacity
            as many as are needed.
        objective (str): "total", or "longest" to balance the routes. That is the default unless
            a deadline or a load could call for a second route.
        windows (str | array): When service may begin, as "opens,closes" columns or a pair a stop.
        service (str | array | float): How long each stop takes.
        shift (str | tuple): The working day, as in "8:00-17:00".
        speed (float): The pace over lengths, in km an hour. Plain times are then minutes.
        demand (str | array | float): Each stop's load.
        capacity (float): The most load on one route.
        after (str | list | dict): For each stop, those that must come earlier on its route.
        by (str | array): A column, each of whose values gets a route of its own.
        stops (str | list): The nodes of a network to visit, or coordinates near them.
        backend (str): "auto" (the default), "cuda", "native" or "numpy". It never changes a tour.
        threads (int): For native. The default is all cores.
        device (int): The GPU to use. The default is 0.
        metric (str): Replaces the instance's own, as "euclidean" does for the paper's lengths.
        revisit (bool): Whether a route may pass through a place again. The default is False.
        no_arc (float | str): The cost that means "no road". The default is none.
        optimum (float): A length to report gaps to. No search sees it.
        layout (str): Whether a table holds "points", a "matrix" or "edges". This and the
            keywords down to `drill_format` are inferred by default.
        columns (str | list): The coordinates or the cost, by header or by number from 1.
        separator (str): The character between cells.
        decimal (str): The decimal mark.
        encoding (str): The text's encoding.
        sheet (str): The sheet of a workbook, or the array of an .npz file.
        header (int): The line of the header, counted from 1, or 0 if there is none.
        skip_lines (str | list[int]): Lines that are no data, as in "2,7-9".
        keep_lines (str | list[int]): Lines that are data, whatever they look like.
        skip_missing (bool): Whether to leave out rows with no coordinates. A warning names them.
        roles (str | dict): What other columns hold, as in {"Shop": "name", 3: "ignore"}.
        swap_axes (bool): Whether the two coordinates, or from and to, are the wrong way round.
        crs (str | int): The coordinate reference system of x and y, as in "EPSG:32633".
        unit (str): The unit of the lengths, or that of angles: "deg", "rad", "hours" or "E7".
        directed (bool): Whether a cost that is given for one direction holds for it alone.
        diagonal (bool): Whether a triangle of costs includes its diagonal.
        drill_format (str): A drill file's unit, zeros and digits, as in "METRIC,TZ,3.3".
        algorithm (str): "hdpso" (the default), or the paper's baselines "sa" and "ga".
        motion (str): "staged" (the default, eq. 9) or "merged" (eq. 7 and 8).
        current_best (bool): Whether the iteration's best tour attracts. The default is True.
        own_best (bool): Whether a particle's own best attracts. The default is True.
        global_best (bool): Whether the swarm's best attracts. The default is True.
        diversity_threshold (float): A particle below it is disturbed. The default is 0.2.
        q0 (float): The ant's chance of replacing the longest edge. The default is 0.25.
        q1 (float): The ant's chance of choosing the nearest city. The default is 0.5.
        neighbours (int): The candidate list's length: 2 for nearest and 12 for edge by default.
            An own mutation has 8.
        parameters (dict): Values for the parameters that an own mutation declares.

    Raises:
        InputError: A file, an array or an option cannot be used.
        BackendUnavailable: The backend that was named cannot run here.
        Interrupted: Ctrl-C was pressed. Its `results` hold the best tour so far.
    """
    return solve_many(instance, [seed], certify=certify, progress=progress, **options)[0]


@spelled_out
def solve_many(
    instance: Any,
    seeds: Iterable[int],
    *,
    certify: Certify = "none",
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """Gives one Result per seed, in order, computed in batches. Takes the options of `solve`.

    A time limit is for the whole call. Without one, each result is what `solve` gives for that
    seed alone.
    """
    return Call(instance, load_one, seeds, options).run(progress, certify)


@spelled_out
def solve_batch(
    instances: Any,
    seed: int = 0,
    *,
    certify: Certify = "none",
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[BatchOptions],
) -> BatchResults:
    """Gives one Result per instance, in order, computed in batches. Takes the options of `solve`.

    `instances` is an array of shape (count, cities, 2 or 3) or a stack of matrices, from NumPy,
    CuPy or torch; a list of anything that `solve` takes; or the path of a data set or a folder.
    `start`, `end`, `initial_tour` and each rule may be a list with an entry for every instance.

    The list that is returned also has `tours` and `lengths` as arrays. A time limit is for the
    whole call, and is shared out by size. Without one, each result is what `solve` gives for that
    instance alone. After Ctrl-C, Interrupted's `indices` say which instances have results.
    """
    call = Call(instances, _load_batch, [seed], with_lists_for_each(options))
    return BatchResults(call.run(progress, certify))


class Call:
    """This is one call of an entry point, read and checked. The command line makes it in the same
    way."""

    def __init__(
        self,
        source: Any,
        load: Loader,
        seeds: Iterable[int],
        options: Mapping[str, Any],
        usual: str | None = None,
    ) -> None:
        is_divided = options.get("by") is not None and load is load_one
        self.groups = Groups(source, load, seeds, options, usual) if is_divided else None
        self.request = (
            self.groups.request
            if self.groups
            else make_requests(source, load, seeds, [options], usual)[0]
        )
        self.instances = [self.groups.instance] if self.groups else self.request.instances

    def run(self, progress: ProgressCallback | bool | None, certify: str) -> list[Result]:
        try:
            results = run_request(self.request, progress, certify)
        except Interrupted as stop:
            announce_warnings(self.request, stop.results)
            if self.groups:
                raise Interrupted(self.groups.joined(stop.results, stop.indices)) from None
            raise
        announce_warnings(self.request, results)
        return self.groups.joined(results, range(len(results))) if self.groups else results


def run_request(
    request: Request, progress: ProgressCallback | bool | None, certify: str = "none"
) -> list[Result]:
    """Runs a request. The results of the first instance come first, in the order of the seeds."""
    instances, seeds = request.instances, request.seeds
    one_of("certify", certify, get_args(Certify))
    _check_results_fit(request)

    def attach(results: dict[int, Result]) -> None:
        add_warnings(request, results)
        for run, result in results.items():
            result.attach(instances, run // len(seeds), request.reading)

    groups = groups_of(instances, seeds, request.settings)
    driver = Driver(request.execution)
    groups = [
        replace(
            g, settings=search_settings(g.problem, g.settings, certify, len(instances), len(seeds))
        )
        for g in groups
    ]
    try:
        with reporting(progress, describe_search) as show:
            results = driver.solve(groups, show, request.began)
        if certify != "none" and results:
            deadline = driver.clock.origin + (request.settings[0].time_limit or math.inf)
            certify_all(results, instances, len(seeds), certify, request.execution, deadline)
    except Interrupted as stop:
        attach(dict(zip(stop.indices, stop.results, strict=True)))
        raise
    attach(results)
    return list(results.values())


def _check_results_fit(request: Request) -> None:
    instances, seeds = request.instances, len(request.seeds)
    is_stack = isinstance(instances, Stack)
    cities = len(instances) * instances[0].cities if is_stack else sum(map(len, instances))
    for settings in request.settings[:1]:
        iterations = settings.iterations or (100 if is_stack else 1000)
        check_results_fit(seeds * len(instances), seeds * cities, iterations)


def _load_batch(source: Any, hints: Hints) -> Sequence[Instance]:
    """Refuses a single instance, whose rows would otherwise pass for many tiny ones."""
    source, kind = on_host(source), type(source).__name__
    if isinstance(source, np.ndarray) and source.dtype != object:
        if source.ndim != 3:
            raise InputError(
                "an array of instances needs the shape (count, cities, 2 or 3), or (count, cities, "
                f"cities) for matrices, not {source.shape}"
            )
    elif not isinstance(source, str | os.PathLike):
        is_iterable = isinstance(source, Iterable) and not is_one_object(source)
        if not is_iterable or not lists_instances(source := list(source), hints):
            raise InputError(
                f"solve_batch takes a list of instances or an array with three axes, not one "
                f"{kind} that is a single instance; give it to solve, or put it in a list"
            )
    return load_all(source, hints)
