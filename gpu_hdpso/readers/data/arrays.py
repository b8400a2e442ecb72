"""Read arrays of points or of costs, in memory or in NumPy's files. Nothing is ever unpickled."""

import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, numbering, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.account import unexplained
from gpu_hdpso.problem.distances.metrics import SCIPY_NAMES, TENTHS, VECTOR_METRICS
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.data.line_sets import reference_length
from gpu_hdpso.readers.data.records import read_rows
from gpu_hdpso.readers.hints import FOR_TABLES, Hints
from gpu_hdpso.readers.networks.costs import (
    from_triangle,
    inferred_matrix,
    refuse_distances_as_vectors,
)
from gpu_hdpso.readers.networks.graphs import look_like_arcs
from gpu_hdpso.readers.tables.ends import are_ids
from gpu_hdpso.warning import WarningText

SOLUTIONS = ("tours", "lengths")  # the arrays of an npz file that hold a set's references


def read_array(array: Any, hints: Hints) -> Instance:
    values = float_array(array, "an instance")
    metric = hints.metric
    layout = hints.layout
    if values.ndim == 1:
        return _read_condensed(values)
    is_square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if metric in VECTOR_METRICS and not hints.columns:
        refuse_distances_as_vectors(values, hints)
        return Instance.from_coordinates(values, metric)
    is_long = values.ndim == 2 and values.shape[1] > 3 and values.size and not hints.columns
    is_matrix = layout == "matrix" or (is_square and layout is None)
    if metric in SCIPY_NAMES and is_long and not is_matrix:
        return Instance.from_vectors(values, metric)
    is_steered = hints.given.keys() & {"columns", *FOR_TABLES} or (
        hints.swap_axes and not is_square
    )
    if values.ndim == 2 and values.size and (is_steered or layout == "edges"):
        return read_rows(values.tolist(), "an array", hints)
    if values.shape[1:] == (3,) and not (metric or layout) and look_like_arcs(values):
        doubt = "layout='edges' or layout='points' says which"
        if are_ids(*values[:, :2].astype(int).T.tolist()):
            network = read_rows(values.tolist(), "an array", replace(hints, layout="edges"))
            return network.with_warnings(
                WarningText(f"its rows are taken as from, to and cost; {doubt}", "guessed-layout")
            )
        doubt = f"its rows could be 3-D points, or from, to and cost; {doubt}"
        if isinstance(array, list | tuple):  # which is more often a network than an array is
            raise InputError(doubt)
        return Instance.from_coordinates(values).with_warnings(
            WarningText(f"it is taken as points, but {doubt}", "guessed-layout")
        )
    if is_square and len(values) in (2, 3) and metric is None and layout is None:
        raise InputError(
            f"a {len(values)} x {len(values)} array could be points or a matrix; use "
            "Instance.from_coordinates or Instance.from_matrix, or give the layout points or matrix"
        )
    if layout == "matrix" and not (is_square and values.size):
        return Instance.from_matrix(values)  # which says what is wrong
    if layout == "matrix" or (is_square and len(values) not in (0, 2, 3) and layout is None):
        return inferred_matrix(values, None, hints.directed, "an array")
    return Instance.from_coordinates(values, metric or "euclidean")


def needs_no_guess(stack: np.ndarray, hints: Hints) -> bool:
    """Say whether reading each instance of a stack alone would neither change nor question it."""
    if hints != Hints(hints.metric, hints.layout) or hints.layout == "edges" or not stack.size:
        return False
    if hints.metric in (*VECTOR_METRICS, TENTHS) or (
        hints.metric in SCIPY_NAMES and stack.shape[2] > 3
    ):
        return False
    if stack.shape[1] != stack.shape[2]:
        return True
    return bool(((stack > 0) | np.eye(stack.shape[1], dtype=bool)).all())


def for_stack(array: Any, hints: Hints) -> Hints:
    """The members of an array with three axes are points or matrices, and never lists of arcs."""
    is_open = (
        array.ndim == 3 and array.shape[1] != array.shape[2] and not (hints.layout or hints.columns)
    )
    return replace(hints, layout="points") if is_open else hints


def _read_condensed(distances: np.ndarray) -> Instance:
    """Read the upper triangle row by row, as from SciPy's pdist."""
    cities = (1 + math.isqrt(1 + 8 * len(distances))) // 2
    if cities * (cities - 1) != 2 * len(distances) or not len(distances) or (distances < 0).any():
        raise InputError(
            f"an array of shape {distances.shape} is no condensed distance matrix; "
            "coordinates need one row per city and 2 or 3 columns"
        )
    check_matrix_size(cities, "a condensed matrix")
    costs = from_triangle(distances, cities, upper=True, diagonal=False)
    return Instance.from_matrix(costs).with_provenance(summary="a condensed distance matrix")


def read_npy(content: bytes, hints: Hints) -> list[Instance]:
    return _instances([_array(content)], "a NumPy array", hints)


def read_npz(files: Mapping[str, bytes], hints: Hints) -> list[Instance]:
    arrays = {name.removesuffix(".npy"): file for name, file in files.items()}
    solutions = {name: arrays[name] for name in SOLUTIONS if name in arrays and name != hints.sheet}
    others = {name: file for name, file in arrays.items() if name not in solutions}
    names = _chosen(others or arrays, hints.sheet)
    what = "an npz array" if names[1:] else f"the npz array {shown(names[0])}"
    instances = _instances([_array(arrays[name]) for name in names], what, hints)
    if unread := [name for name in others if name not in names]:
        note = f"only {shown(names[0])} is read, and as plain tours"
        parts = [unexplained(f"the array {shown(name)}", note) for name in unread]
        instances = [instance.with_account(*parts) for instance in instances]
    return _with_references(instances, solutions) if others and solutions else instances


def _with_references(instances: list[Instance], solutions: Mapping[str, bytes]) -> list[Instance]:
    """Tours are measured here, so they are preferred to lengths. An array that does not fit the
    instances is passed over with a warning, since solving needs neither."""
    name, file = next(iter(solutions.items()))
    try:
        rows = np.atleast_1d(_array(file))
        rows = rows[None] if name == "tours" and rows.ndim == 1 else rows
        if len(rows) != len(instances) or (name == "lengths" and rows.size != len(rows)):
            raise InputError(f"its shape {rows.shape} does not fit {len(instances):,} instances")
        references = [
            reference_length(one, row[row >= 0]) if name == "tours" else float(row.item())
            for one, row in zip(instances, rows, strict=True)
        ]
    except InputError as error:
        doubt = f"the array {name} is not used for reference, since {error}"
        return [
            instance.with_warnings(WarningText(doubt, "unused-input")) for instance in instances
        ]
    return [
        instance.with_provenance(reference=length if math.isfinite(length) else None)
        for instance, length in zip(instances, references, strict=True)
    ]


def _instances(arrays: list[np.ndarray], what: str, hints: Hints) -> list[Instance]:
    """Read one array, or the instances of a data set if it has three axes."""
    rows: Iterable[np.ndarray] = arrays[0] if arrays[0].ndim == 3 else arrays
    instances = []
    for index, row in enumerate(rows):
        with numbering(index if arrays[0].ndim == 3 or len(arrays) > 1 else None):
            instance = read_array(row, for_stack(arrays[0], hints))
        kind = "points" if instance.matrix is None else "costs, from row to column"
        summary = instance.provenance.summary.replace("an array", f"{what} of {kind}")
        instances.append(instance.with_provenance(summary=summary))
    return instances


def _chosen(files: dict[str, bytes], key: str | None) -> list[str]:
    """Give the names of the arrays that hold the instances."""
    if key is not None and key not in files:
        raise InputError(f"it has no array {shown(key)}, only {shown(', '.join(files), 200)}")
    shapes = {name: _header(file)[0] for name, file in files.items() if key in (None, name)}
    unnamed = [name for name, shape in shapes.items() if name[:4] == "arr_" and len(shape) == 2]
    if len(unnamed) == len(files) > 1:  # from np.savez(file, *instances)
        return unnamed
    usable = [name for name, shape in shapes.items() if _could_be_instances(shape)]
    usable = [name for name in usable if len(shapes[name]) == 3] or usable or list(shapes)
    if len(usable) != 1:
        named = shown(", ".join(f"{name} {shapes[name]}" for name in usable), 200)
        raise InputError(f"it holds the arrays {named}; name one with --sheet")
    return usable


def _could_be_instances(shape: tuple[int, ...]) -> bool:
    return len(shape) in (2, 3) and shape[-1] in (2, 3, shape[-2])


def _header(content: bytes) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """Give the shape, whether it is in Fortran's order, the type, and where the numbers begin."""
    file = io.BytesIO(content)
    formats = np.lib.format
    try:
        is_first_version = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        return *read(file), file.tell()
    except Exception as error:  # the header is parsed as a Python literal
        raise InputError(f"the npy header is damaged ({str(error)[:100]})") from None


def _array(content: bytes) -> np.ndarray:
    """Read an npy file without np.load, which allocates whatever a header claims."""
    shape, is_fortran, dtype, start = _header(content)
    if dtype.kind not in "iuf":
        what = "pickled objects, which are never opened" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"it holds {what}; save a plain array of real numbers")
    if not 0 < math.prod(shape) * dtype.itemsize <= len(content) - start or min(shape or [0]) < 1:
        raise InputError(f"its array of shape {shape} is empty or cut short")
    return np.ndarray(shape, dtype, content, start, order="F" if is_fortran else "C")
