"""`improve`, which is local search on arrays of tours."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from gpu_hdpso.backends.selection import Execution, warn_once
from gpu_hdpso.checks import one_of, whole_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.kernel_constants import IMPROVE
from gpu_hdpso.limits import check_city_count, check_matrix_size, size_text
from gpu_hdpso.local_search.faults import refuse_faults
from gpu_hdpso.local_search.job import NUMBER_TYPES, KernelImprover
from gpu_hdpso.local_search.selection import improver_for
from gpu_hdpso.local_search.task import MOVES, Arrays, Task
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.settings import MAX_SEED
from gpu_hdpso.search.tour_arrays import TourArrays
from gpu_hdpso.tensors import Destination, as_cupy, converted, gpu_of, on_host

MAX_KICKS = 2**30


def improve(
    instances: Any,
    tours: Any,
    *,
    moves: Literal["lin-kernighan", "2-opt", "or-opt"] | None = None,
    kicks: int | None = None,
    neighbours: Any = None,
    layout: Literal["points", "matrix"] | None = None,
    effort: Literal["quick", "normal", "thorough"] | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    device: int | None = None,
) -> TourArrays:
    """Shorten many tours by local search. None gets longer, each keeps its first city, and all
    backends give the same.

    Arrays may be of NumPy, CuPy, torch or JAX. The answer has the shape, the library and the device
    of `tours`.

    Args:
        instances: Points of shape (instances, cities, 2 or 3), or matrices. With rules, a list of
            Problems, or a data set as its path or as a dict of its arrays.
        tours: Whole numbers of shape (instances, samples, cities) or (instances, cities). With
            rules they are rows of actions, in which 0 returns to the depot, and `ruin` runs from
            them.
        moves: "2-opt" ends only when no 2-opt move gains. "or-opt" also moves stretches of up to
            three cities. The default is edge's descent, "lin-kernighan".
        kicks: How often that descent is disturbed and made again. The default is 0.
        neighbours: Candidate lists of shape (instances, cities, k), with -1 for none. New edges are
            then looked for only there.
        layout: "points" or "matrix", for instances of two or three cities.
        effort: With rules, as for `solve`, but the default is "quick".
        iterations: With rules, as for `solve`.
        time_limit: With rules, seconds for the whole call.
        seed: For the kicks, and for `ruin`.
        backend: By default tours are improved where they are, on their GPU or on the CPU.
        threads: For native. The default is all cores.
        device: The GPU to use. The default is that of the arrays.

    Raises:
        InputError: An array or an option cannot be used. A bad entry is named by its index.
        BackendUnavailable: The backend that was named cannot run here.
    """
    execution = Execution(backend, threads, device)
    for_tours = {"moves": moves, "kicks": kicks, "neighbours": neighbours, "layout": layout}
    for_rules = {"effort": effort, "iterations": iterations, "time_limit": time_limit}
    if _are_problems(instances):
        from gpu_hdpso.local_search.plans import improve_plans

        _refuse_given(for_tours, "is for plain tours; with rules, give effort or time_limit")
        return improve_plans(instances, tours, seed, for_rules | vars(execution))
    _refuse_given(for_rules, "is for problems with rules; for shorter tours, give kicks")

    destination = Destination.of(tours)
    if destination == Destination():
        destination = Destination.of(instances)
    gpus = [gpu for gpu in map(gpu_of, (tours, instances)) if gpu is not None]
    improver = improver_for(execution, gpus[0] if gpus else None)
    given = Arrays(
        costs=_in_memory_of(improver, instances, "instances", "fiu"),
        tours=_in_memory_of(improver, tours, "tours", "iu"),
        neighbours=_in_memory_of(improver, neighbours, "neighbours", "iu"),
    )
    task = _checked_task(given, moves, kicks, layout, seed)
    found, lengths = _run(improver, task, given)
    lengths = destination.take(lengths.reshape(given.tours.shape[:-1]))
    return TourArrays(destination.take(found.reshape(given.tours.shape)), lengths, lengths)


def _are_problems(instances: Any) -> bool:
    if isinstance(instances, list | tuple):
        return bool(instances) and isinstance(instances[0], Problem | Instance | str | os.PathLike)
    return isinstance(instances, Problem | Instance | Mapping | str | os.PathLike)


def _refuse_given(options: Mapping[str, Any], complaint: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} {complaint}")


def _in_memory_of(improver: KernelImprover | None, values: Any, name: str, kinds: str) -> Any:
    """Give an array as the backend reads it. One that is already there is not copied."""
    if values is None and name == "neighbours":
        return None
    backend: Any = improver.backend if improver else None
    is_for_gpu = backend is not None and backend.name == "cuda"
    if is_for_gpu and gpu_of(values) == backend.gpu.number:
        with backend.on_device():
            return _checked_type(_viewed_on_gpu(values), name, kinds)
    try:
        array = np.asarray(on_host(values))
    except ValueError:
        raise InputError(f"{name} must be a regular array, whose rows have one length") from None
    array = _checked_type(array, name, kinds)
    if array.dtype.name not in NUMBER_TYPES or not (array.dtype.isnative and array.flags.aligned):
        array = array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
    return backend.upload(np.ascontiguousarray(array)) if is_for_gpu else array


def _viewed_on_gpu(values: Any) -> Any:
    """Short types, such as bfloat16, are widened by their own library."""
    type_name = str(getattr(values, "dtype", "float32")).rpartition(".")[2]
    if type_name not in NUMBER_TYPES and "float" in type_name:
        values = converted(values, "float32")
    elif type_name not in NUMBER_TYPES and "int" in type_name:
        values = converted(values, "int32" if type_name.endswith(("8", "16")) else "int64")
    return as_cupy(values)


def _checked_type(array: Any, name: str, kinds: str) -> Any:
    if array.dtype.kind not in kinds:
        wanted = "real" if "f" in kinds else "whole"
        raise InputError(f"{name} must be an array of {wanted} numbers, not of {array.dtype}")
    return array


def _checked_task(
    given: Arrays, moves: str | None, kicks: int | None, layout: str | None, seed: int
) -> Task:
    axes = _axes_of(given.costs.shape, layout)
    count, cities, _ = given.costs.shape
    check_city_count(cities)
    if axes != 2:
        check_matrix_size(cities, "improve on matrices or in three dimensions")
    shape = given.tours.shape
    if len(shape) not in (2, 3) or (shape[0], shape[-1]) != (count, cities):
        raise InputError(
            f"tours need the shape ({count}, {cities}) or ({count}, samples, {cities}), not {shape}"
        )
    task = Task(
        instances=count,
        samples=shape[1] if len(shape) == 3 else 1,
        cities=cities,
        axes=axes,
        given_width=_width_of(given.neighbours, count, cities),
        moves=MOVES[one_of("moves", "lin-kernighan" if moves is None else moves, list(MOVES))],
        kicks=whole_number("kicks", 0 if kicks is None else kicks, 0, MAX_KICKS),
        seed=whole_number("seed", seed, 0, MAX_SEED),
    )
    if task.kicks and task.is_plain:
        raise InputError(f"kicks go on from the default descent, so leave out moves={moves!r}")
    return task


def _axes_of(shape: tuple[int, ...], layout: str | None) -> int:
    """Give the number of the points' axes, or 0 for matrices."""
    if layout is not None:
        one_of("layout", layout, ("points", "matrix"))
    has_cities = len(shape) == 3 and shape[1] > 0
    may_be_points = has_cities and shape[2] in (2, 3) and layout != "matrix"
    may_be_matrices = has_cities and shape[1] == shape[2] and layout != "points"
    if not (may_be_points or may_be_matrices):
        raise InputError(
            "instances need the shape (instances, cities, 2 or 3) for points, or (instances, "
            f"cities, cities) for matrices, not {shape}"
        )
    if may_be_points and may_be_matrices:
        text = f"Instances of {shape[1]} x {shape[2]} numbers are taken as points; give layout."
        warn_once(text, "guessed-layout")
    return shape[2] if may_be_points else 0


def _width_of(neighbours: Any, count: int, cities: int) -> int:
    if neighbours is None:
        return 0
    most = IMPROVE.MAX_GIVEN_NEIGHBOURS
    shape = neighbours.shape
    if len(shape) != 3 or shape[:2] != (count, cities) or not 1 <= shape[2] <= most:
        raise InputError(f"neighbours need the shape ({count}, {cities}, 1 to {most}), not {shape}")
    return shape[2]


def _run(improver: KernelImprover | None, task: Task, given: Arrays) -> tuple[Any, Any]:
    if not given.tours.size:
        return np.empty(given.tours.shape, given.tours.dtype), np.empty(0)
    has_samples = given.tours.ndim == 3
    arrays = given if has_samples else given._replace(tours=given.tours[:, None])
    if improver is None:
        from gpu_hdpso.local_search.reference.search import improve_all

        refuse_faults(task, arrays, has_samples)
        return improve_all(task, arrays)
    try:
        answer = improver.run(task, arrays)
    except MemoryError:
        raise InputError(
            f"the {improver.backend.name} backend has {size_text(improver.backend.free_bytes())} "
            "free, which is too little for these tours; improve fewer at once"
        ) from None
    if answer is None:
        refuse_faults(task, Arrays(*map(improver.to_host, arrays)), has_samples)
        raise AssertionError("the kernels found a fault in the input that NumPy does not")
    return answer
