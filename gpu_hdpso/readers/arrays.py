"""Arrays of points or of costs, in memory or in NumPy's files. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.problem.metrics import MATRIX_METRICS
from gpu_hdpso.readers.source import check_unpacked_size, numbering

NPY_MAGIC = b"\x93NUMPY"


def read_array(array: Any, metric: str | None = None, layout: str | None = None) -> Instance:
    values = float_array(array, "an instance")
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if square and len(values) in (2, 3) and metric is None and layout is None:
        raise InputError(
            f"a {len(values)} x {len(values)} array could be points or a matrix; use "
            "Instance.from_coordinates or Instance.from_matrix, or give the metric euclidean or "
            "matrix"
        )
    is_matrix = square and (len(values) not in (2, 3) or metric in MATRIX_METRICS)
    if layout == "matrix" or (is_matrix and layout is None):
        return Instance.from_matrix(values)._with_metric(metric)
    return Instance.from_coordinates(values, metric or "euclidean")


def is_npz(content: bytes) -> bool:
    """For a zip file."""
    name_length = int.from_bytes(content[26:28], "little")
    return content[30 : 30 + name_length].endswith(b".npy")


def read_numpy_file(
    content: bytes, key: str | None, metric: str | None, layout: str | None
) -> list[Instance]:
    """An array with three axes is a data set."""
    is_npy = content.startswith(NPY_MAGIC)
    arrays, what = ([_array(content)], "a NumPy array") if is_npy else _chosen(content, key)
    rows: Iterable[np.ndarray] = arrays[0] if arrays[0].ndim == 3 else arrays
    instances = []
    for index, row in enumerate(rows):
        with numbering(index if arrays[0].ndim == 3 or len(arrays) > 1 else None):
            instance = read_array(row, metric, layout)
        kind = "points" if instance.matrix is None else "costs, from row to column"
        origin = replace(instance.origin, summary=f"{what} of {kind}")
        instances.append(replace(instance, origin=origin))
    return instances


def _chosen(content: bytes, key: str | None) -> tuple[list[np.ndarray], str]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
            files = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the npz data is damaged ({error})") from None
    if key is not None and key not in files:
        raise InputError(f"it has no array {shown(key)}, only {shown(', '.join(files), 200)}")
    shapes = {name: _header(file)[0] for name, file in files.items() if key in (None, name)}
    unnamed = [name for name, shape in shapes.items() if name[:4] == "arr_" and len(shape) == 2]
    if len(unnamed) == len(files) > 1:  # from np.savez(file, *instances)
        return [_array(file) for file in files.values()], "an npz array"
    usable = [name for name, shape in shapes.items() if _could_be_instances(shape)]
    usable = [name for name in usable if len(shapes[name]) == 3] or usable or list(shapes)
    if len(usable) != 1:
        named = shown(", ".join(f"{name} {shapes[name]}" for name in usable), 200)
        raise InputError(f"it holds the arrays {named}; choose one with --sheet")
    return [_array(files[usable[0]])], f"the npz array {shown(usable[0])}"


def _could_be_instances(shape: tuple[int, ...]) -> bool:
    return len(shape) in (2, 3) and shape[-1] in (2, 3, shape[-2])


def _header(content: bytes) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, whether it is in Fortran's order, the type, and where the numbers begin."""
    file, formats = io.BytesIO(content), np.lib.format
    try:
        is_first_version = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        return *read(file), file.tell()
    except Exception as error:  # the header is parsed as a Python literal
        raise InputError(f"the npy header is damaged ({str(error)[:100]})") from None


def _array(content: bytes) -> np.ndarray:
    """Not np.load, which allocates whatever a header claims."""
    shape, is_fortran, dtype, start = _header(content)
    if dtype.kind not in "iuf":
        what = "pickled objects, which are never opened" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"it holds {what}; save a plain array of real numbers")
    if not 0 < math.prod(shape) * dtype.itemsize <= len(content) - start or min(shape or [0]) < 1:
        raise InputError(f"its array of shape {shape} is empty or cut short")
    return np.ndarray(shape, dtype, content, start, order="F" if is_fortran else "C")
