"""Recognising a Python object. No library is imported in order to ask."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.arrays import read_array
from gpu_hdpso.readers.documents import is_nested_table, read_document
from gpu_hdpso.readers.frames import is_frame, read_frame
from gpu_hdpso.readers.graphs import read_networkx, read_sparse
from gpu_hdpso.readers.hints import Hints


def is_one_instance(source: Any) -> bool:
    """Though it can be iterated over."""
    is_labelled = isinstance(source, Instance | Mapping) or hasattr(source, "columns")
    return is_labelled or _is_graph(source) or _is_sparse(source)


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
