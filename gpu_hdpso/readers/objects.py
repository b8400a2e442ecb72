"""Recognising a Python object. No library is imported in order to ask."""

import math
from collections.abc import Mapping
from numbers import Number
from typing import Any

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.arrays import read_array
from gpu_hdpso.readers.documents import is_nested_table, read_document
from gpu_hdpso.readers.frames import is_frame, read_frame
from gpu_hdpso.readers.graphs import read_networkx, read_sparse
from gpu_hdpso.readers.hints import Hints


def is_one_object(source: Any) -> bool:
    """Whether it is a single instance although it can be iterated over."""
    is_labelled = isinstance(source, Instance | Mapping) or hasattr(source, "columns")
    return is_labelled or _is_graph(source) or _is_sparse(source)


def lists_instances(source: Any, hints: Hints) -> bool:
    """Whether it is a list of instances, and not of the rows, records or numbers of one."""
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
    return getattr(item, "ndim", None) == 1 and not is_frame(item)


def _is_record(item: Any) -> bool:
    """A number, a GeoJSON feature, or a dict with a plain field and no table in it."""
    if not isinstance(item, Mapping):
        return isinstance(item, Number)
    values = list(item.values())
    if item.get("type") == "Feature" or (len(values) == 1 and isinstance(values[0], Mapping)):
        return True
    has_field = any(isinstance(v, str | Number) and isinstance(k, str) for k, v in item.items())
    return has_field and all(_is_row(v) for v in values if isinstance(v, list | tuple))


def read_object(source: Any, hints: Hints) -> Instance:
    if is_frame(source):
        return read_frame(source, hints)
    if _is_graph(source):
        return read_networkx(source, hints)
    if _is_sparse(source):
        return read_sparse(source)
    if isinstance(source, Mapping) or is_nested_table(source):
        return read_document(source, hints)
    return read_array(source, hints)


def _is_graph(source: Any) -> bool:
    return hasattr(source, "is_directed") and hasattr(source, "adj")


def _is_sparse(source: Any) -> bool:
    return hasattr(source, "tocoo")
