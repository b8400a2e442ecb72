"""`shortest_route`, `solve`, `solve_many` and `solve_batch`."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from typing_extensions import Unpack

from gpu_hdpso.api.call import Call
from gpu_hdpso.api.for_each import with_lists_for_each
from gpu_hdpso.api.garbage import rare_collections
from gpu_hdpso.api.loading import Source, load_all, load_one
from gpu_hdpso.api.request import Unnamed
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import BatchOptions, Certify, Options, spelled_out
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import holds_named_arrays
from gpu_hdpso.readers.objects import is_one_object, lists_instances
from gpu_hdpso.search.batch_results import BatchResults
from gpu_hdpso.search.result import ProgressCallback, Result
from gpu_hdpso.tensors import Destination, on_host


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
    """Find a short route with `edge`, and prove what it cheaply can about it.

    `source` is a Problem, or a file, a frame or anything else that `load` takes. The result's
    `stops` are in order, `optimal` says whether it is proved shortest, and `lower_bound` how short
    any route could be. The options are those of `solve`. With rules it runs `ruin`, and the
    result's `routes`, `schedules` and `feasible` tell the plan.
    """
    if source is None:  # the first parameter may also be named stops
        source = options.pop("stops", None)
    return Call(source, load_one, [seed], options, Unnamed.STRONGEST).run(progress, certify)[0]


@spelled_out
def solve(
    instance: Any,
    *,
    seed: int = 0,
    certify: Certify = "none",
    progress: ProgressCallback | bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solve one instance with one seed. For the shortest tours pass strategy="edge"; the default is
    the paper's "nearest".

    The keywords mirror the command line's flags. One that is None has the default named here.

    Args:
        instance: A Problem, an Instance, or anything that `load` takes. A keyword overrules that
            part of a Problem.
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
        evaluations (int): The most tours that a run evaluates. The default is no limit.
        time_limit (float): Seconds for the whole call, set-up included. The default is no limit.
        target (float): A length at which to stop. The default is none.
        open (bool): Whether the route ends without going home. The default is False.
        start (int | str): The first city, as a 0-based row number, as an id or a name in a str,
            or as a coordinate.
        end (int | str): The last city. Naming one makes the route open.
        initial_tour (list[int] | Result | str): A tour, or its file. The result is never worse.
            Stops are matched by name or id, so some may have gone or come since. With rules it is
            a plan: a Result, its routes or its file.
        keep (str | list | float): What stays of that plan: all up to a time, or some stops.
        uncross (bool): Whether to remove crossings at the end. The default is False.
        vehicles (str | list): A table of vehicles, as a file, a sheet or a frame; or a list of
            Vehicle.
        routes (int): The most routes, each from the start. The default is 1, or with a capacity
            as many as are needed.
        objective (str): "total", "longest", "duration" or "vehicles". The default is "longest"
            for several routes that no deadline or load could call for, and otherwise "total".
        windows (str | array): When service may begin, as "opens,closes" columns, or as a pair or a
            list of pairs for each stop.
        service (str | array | float): How long each stop takes.
        shift (str | tuple): The working day, as in "8:00-17:00".
        speed (float): The pace over lengths, in km an hour. Plain times are then minutes.
        demand (str | array | float): The goods from the start, with a column for each dimension.
        pickup (str | array | float): The goods that go to the end.
        capacity (float | list): The most load on board, in each dimension.
        shipments (str | list): A pickup, its delivery and its amount each, as a list or a table.
        skills (str | list): What each stop needs of its vehicle.
        prize (str | array | float): What leaving a stop out costs. If empty, it must be served.
        drop (bool): Whether to leave out as few stops as possible. The default is False.
        priority (str | array): With `drop`, the highest sum of these is served.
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
        algorithm (str): "hdpso" (the default), or a baseline: "sa", "ga", "acs" or "mmas". Those
            may be named as the strategy too.
        motion (str): "staged" (the default, eq. 9) or "merged" (eq. 7 and 8).
        current_best (bool): Whether the iteration's best tour attracts. The default is True.
        own_best (bool): Whether a particle's own best attracts. The default is True.
        global_best (bool): Whether the swarm's best attracts. The default is True.
        diversity_threshold (float): A particle below it is disturbed. The default is 0.2.
        q0 (float): The ant's chance of replacing the longest edge. The default is 0.25.
        q1 (float): The ant's chance of choosing the nearest city. The default is 0.5.
        neighbours (int): The candidate list's length: 2 for nearest and 12 for edge by default.
            An own mutation has 8.
        parameters (dict): Values for the parameters of a baseline, or of an own swarm.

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
    """Give one Result per seed, in order, computed in batches. It takes the options of `solve`.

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
    """Give one Result per instance, in order, computed in batches. It takes the options of `solve`.

    `instances` is an array of shape (count, cities, 2 or 3) or a stack of matrices, from NumPy,
    CuPy, torch or JAX; a list of anything that `solve` takes; a data set as its path or as a dict
    of its arrays; or a folder.
    `start`, `end`, `initial_tour` and each rule may be a list with an entry for every instance.

    The list that is returned also has `tours` and `lengths` as NumPy's arrays, and as `tensors` in
    the library of `instances`. A time limit is for the whole call, and is shared out by size.
    Without one, each result is what `solve` gives for that instance alone. After Ctrl-C,
    Interrupted's `indices` say which instances have results.
    """
    with rare_collections():
        call = Call(instances, load_batch, [seed], with_lists_for_each(options))
        results = BatchResults(call.run(progress, certify))
    results.destination = Destination.of(instances)
    return results


def load_batch(source: Any, hints: Hints) -> Sequence[Source]:
    """Refuse a single instance, whose rows would otherwise pass for many tiny ones."""
    kind = type(source).__name__
    source = on_host(source)
    if isinstance(source, np.ndarray) and source.dtype != object:
        if source.ndim != 3:
            raise InputError(
                "an array of instances needs the shape (count, cities, 2 or 3), or (count, cities, "
                f"cities) for matrices, not {source.shape}"
            )
    elif not (isinstance(source, str | os.PathLike) or holds_named_arrays(source)):
        is_iterable = isinstance(source, Iterable) and not is_one_object(source)
        source = list(source) if is_iterable else source
        if not is_iterable or not lists_instances(source, hints):
            raise InputError(
                f"solve_batch takes a list of instances or an array with three axes, not one "
                f"{kind} that is a single instance; give it to solve, or put it in a list"
            )
    return load_all(source, hints)
