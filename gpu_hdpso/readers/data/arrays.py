"""Read an array of points or of costs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.distances.metrics import SCIPY_NAMES, TENTHS, VECTOR_METRICS
from gpu_hdpso.problem.instance import Instance, float_array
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
        message = "layout='edges' or layout='points' says which"
        if are_ids(*values[:, :2].astype(int).T.tolist()):
            network = read_rows(values.tolist(), "an array", replace(hints, layout="edges"))
            return network.with_warnings(
                WarningText(f"its rows are taken as from, to and cost; {message}", "guessed-layout")
            )
        message = f"its rows could be 3-D points, or from, to and cost; {message}"
        if isinstance(array, list | tuple):  # which is more often a network than an array is
            raise InputError(message)
        return Instance.from_coordinates(values).with_warnings(
            WarningText(f"it is taken as points, but {message}", "guessed-layout")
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
