"""Open a data set, or a file of its labels, to be read in chunks."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from gpu_hdpso.api.loading import instance_of, load_all
from gpu_hdpso.api.options import Options
from gpu_hdpso.readers.data.labels import LabelFile, Labels
from gpu_hdpso.readers.data_sets import Chunk, DataSet, LoadedSet, streamed_set

__all__ = ["Chunk", "DataSet", "LabelFile", "Labels", "LoadedSet", "loaded_set", "open_streamed"]


def open_streamed(path: str, options: Mapping[str, Any], files: ExitStack) -> DataSet | None:
    """Give None unless the file holds several instances that can be read in chunks."""
    return streamed_set(path, Options.checked(options).hints, files)


def loaded_set(path: str, options: Mapping[str, Any]) -> LoadedSet:
    """Read a folder or any other input whole."""
    return LoadedSet(list(map(instance_of, load_all(path, Options.checked(options).hints))))
