"""Recognise a Python object. No library is imported in order to ask."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Number
from typing import Any

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.data.arrays import read_array
from gpu_hdpso.readers.data.frames import is_frame, read_frame
from gpu_hdpso.readers.data.records import read_rows
from gpu_hdpso.readers.formats.documents import is_nested_table, read_document
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.geometries import holds_geometry, read_geometry
from gpu_hdpso.readers.networks.graphs import read_networkx, read_sparse
from gpu_hdpso.readers.text.headers import names_coordinates
from gpu_hdpso.readers.text.source import parsing


def is_one_object(source: Any) -> bool:
    """Say whether it is a single instance although it can be iterated over."""
    is_labelled = isinstance(source, Instance | Mapping) or hasattr(source, "columns")
    is_labelled |= hasattr(source, "geom_type") or (
        hasattr(source, "dims") and getattr(source, "ndim", 2) < 3
    )
    return is_labelled or _is_graph(source) or _is_sparse(source)


def lists_instances(source: Any, hints: Hints) -> bool:
    """Say whether it is a list of instances, and not of the rows, records or numbers of one."""
    if not isinstance(source, list | tuple):
        return False
    if not source or not all(map(_is_row, source)):
        return not source or not all(map(_is_record, source))
    # Flat lists may be condensed matrices, unless together they form a table that can be read.
    lengths = {len(row) for row in source}
    is_table = max(lengths) <= 3 or lengths == {len(source)} or is_nested_table(source)
    is_condensed = all(math.sqrt(8 * length + 1).is_integer() for length in lengths)
    return is_condensed and not (is_table or hints.columns or hints.layout == "edges")


def _is_row(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(cell is None or isinstance(cell, str | Number) for cell in item[-1:])
    has_fields = getattr(getattr(item, "dtype", None), "names", None)
    return getattr(item, "ndim", None) == 1 and not (is_frame(item) or has_fields)


def _is_record(item: Any) -> bool:
    """Say whether it is a number, a GeoJSON feature, or a dict with a plain field and no table in
    it."""
    if not isinstance(item, Mapping):
        is_point = not is_frame(item) and getattr(item, "geom_type", None) == "Point"
        return isinstance(item, Number) or is_point or _fields(item) is not None
    values = list(item.values())
    if item.get("type") == "Feature" or (len(values) == 1 and isinstance(values[0], Mapping)):
        return True
    has_field = any(isinstance(v, str | Number) and isinstance(k, str) for k, v in item.items())
    return has_field and all(_is_row(v) for v in values if isinstance(v, list | tuple))


def _fields(item: Any) -> Mapping[str, Any] | None:
    """Give the fields of a namedtuple, a dataclass or another plain object."""
    if hasattr(item, "_asdict"):
        return item._asdict()
    if is_dataclass(item) and not isinstance(item, type | Instance | Problem):
        return {field.name: getattr(item, field.name) for field in fields(item)}
    attributes = getattr(item, "__dict__", {})
    return attributes if names_coordinates(list(attributes)) and not is_frame(item) else None


def _as_record(item: Any) -> Any:
    """Give an object with named fields as a dict, also inside another. Anything else stays."""
    own = None if isinstance(item, str | Number) else _fields(item)
    return item if own is None else {key: _as_record(value) for key, value in own.items()}


def _plain(source: Any) -> Any:
    """Give another library's table or a list of objects, in a form that is read already."""
    if hasattr(source, "to_pydict"):  # pyarrow
        return source.to_pydict()
    if hasattr(source, "dims") and hasattr(source, "to_pandas"):  # xarray
        with parsing("the xarray cannot be made a frame"):
            return source.to_pandas()
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return {name: source[name].tolist() for name in names}
    if isinstance(source, Mapping) and source and _fields(next(iter(source.values()))):
        return {key: _as_record(value) for key, value in source.items()}
    if isinstance(source, list | tuple) and source and _fields(source[-1]):
        return list(map(_as_record, source))
    return source


def read_object(source: Any, hints: Hints) -> Instance:
    if holds_geometry(source):
        return read_geometry(source, hints)
    source = _plain(source)
    if is_frame(source):
        return read_frame(source, hints)
    if _is_graph(source):
        return read_networkx(source, hints)
    if _is_sparse(source):
        return read_sparse(source, hints)
    if isinstance(source, Mapping) or is_nested_table(source):
        return read_document(source, hints)
    has_rows = isinstance(source, list | tuple) and all(isinstance(r, list | tuple) for r in source)
    if has_rows and len(set(map(len, source))) == len(source) > 2:
        return read_rows(source, "a list of rows", hints)  # which may be a triangle
    return read_array(source, hints)


def _is_graph(source: Any) -> bool:
    return hasattr(source, "is_directed") and hasattr(source, "adj")


def _is_sparse(source: Any) -> bool:
    return hasattr(source, "tocoo")
