"""Name the first thing in the arrays that cannot be used. The kernels only count such things."""

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.local_search.task import Arrays, Task


def refuse_faults(task: Task, arrays: Arrays, has_samples: bool) -> None:
    """The arrays are on the host. `has_samples` says whether the caller's tours had that axis."""
    _refuse_costs(task, arrays.costs)
    if arrays.neighbours is not None:
        is_faulty = (arrays.neighbours < -1) | (arrays.neighbours >= task.cities)
        rule = f"a neighbour is a city from 0 to {task.cities - 1}, or -1 for none"
        _refuse_first("neighbours", arrays.neighbours, is_faulty, rule)
    is_faulty = (np.sort(arrays.tours, axis=2) != np.arange(task.cities)).any(axis=2)
    if is_faulty.any():
        instance, sample = np.argwhere(is_faulty)[0]
        index = f"{instance}, {sample}" if has_samples else instance
        raise InputError(
            f"tours[{index}] is no permutation of 0 to {task.cities - 1}: "
            f"{_fault_of(arrays.tours[instance, sample])}"
        )


def _refuse_costs(task: Task, costs: np.ndarray) -> None:
    if task.axes:
        is_faulty = ~(np.abs(costs, dtype=np.float64) <= MAX_COORDINATE)
        _refuse_first("points", costs, is_faulty, "that is no usable coordinate")
    else:
        is_faulty = ~(costs >= 0) & ~np.eye(task.cities, dtype=bool)
        _refuse_first("matrices", costs, is_faulty, "a cost is 0 or more, or infinite for no arc")


def _refuse_first(name: str, values: np.ndarray, is_faulty: np.ndarray, rule: str) -> None:
    if is_faulty.any():
        place = np.unravel_index(is_faulty.argmax(), values.shape)
        raise InputError(f"{name}[{', '.join(map(str, place))}] is {values[place]}, but {rule}")


def _fault_of(tour: np.ndarray) -> str:
    strangers = tour[(tour < 0) | (tour >= len(tour))]
    if strangers.size:
        return f"it holds {strangers[0]}"
    visits = np.bincount(tour, minlength=len(tour))
    return f"it repeats {visits.argmax()} and lacks {visits.argmin()}"
