"""Read anyone's labels for a data set: rows of tours or actions in an npy or npz file, or lines
that end with "output" and a tour."""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.readers.data.line_sets import numbers_and_tour
from gpu_hdpso.readers.data.streams import LineStream, array_streams, opened_stream
from gpu_hdpso.warning import WarningText

ROWS = ("actions", "tours")
CLAIMS = ("costs", "lengths")
# What --output writes beside them.
OUR_OTHERS = (
    "indices",
    "feasible",
    "route_numbers",
    "values",
    "vehicles",
    "lower_bounds",
    "optimal",
)


class Labels(NamedTuple):
    """Those of some instances."""

    rows: list[np.ndarray]
    claims: dict[str, np.ndarray]  # the costs and the lengths that the file states
    numbers: list[np.ndarray] | None  # of the instances, if the file repeats them


class LabelFile:
    def __init__(self, path: str, files: ExitStack) -> None:
        self.path = path
        self.warnings: list[WarningText] = []
        with naming(path):
            self.streams = array_streams(path, files)
            if self.streams:
                self._choose_arrays()
            else:
                self.lines = LineStream(opened_stream(path, files))
                self.count = self.lines.count

    def indices(self, instances: int) -> np.ndarray:
        """Give the instance of each label, in a data set of this size."""
        with naming(self.path):
            if "indices" not in self.streams:
                if self.count != instances:
                    raise InputError(f"it has {self.count:,} labels, for {instances:,} instances")
                return np.arange(instances)
            indices = _whole(self.streams["indices"].rows(0, self.count).ravel(), "indices")
            if (np.diff(indices, prepend=-1, append=instances) <= 0).any():
                raise InputError(f"its indices must rise, from 0 to at most {instances - 1}")
            return indices

    def _choose_arrays(self) -> None:
        streams = self.streams
        names = [name for name in ROWS if name in streams] or list(streams)
        if names[0] not in ROWS and len(names) > 1:
            raise InputError(
                f"it has no array actions or tours, only {shown(', '.join(names), 200)}"
            )
        self.rows = streams[names[0]]
        if len(self.rows.shape) != 2:
            raise InputError(
                f"labels need a row for each instance, not the shape {self.rows.shape}"
            )
        self.count = self.rows.shape[0]
        for name in (*CLAIMS, "indices"):
            if name in streams and streams[name].shape not in ((self.count,), (self.count, 1)):
                shape = streams[name].shape
                raise InputError(f"{name} has the shape {shape}, for {self.count:,} labels")
        if unread := [name for name in streams if name not in (*names, *CLAIMS, *OUR_OTHERS)]:
            text = f"{self.path}: these arrays are ignored: {shown(', '.join(unread), 200)}."
            self.warnings.append(WarningText(text, "unused-input"))

    def read(self, first: int, count: int) -> Labels:
        with naming(self.path):
            return self._in_arrays(first, count) if self.streams else self._in_lines(first, count)

    def _in_arrays(self, first: int, count: int) -> Labels:
        rows = _whole(self.rows.rows(first, count), self.rows.name)
        stated = (stream for name, stream in self.streams.items() if name in CLAIMS)
        claims = {stream.name: stream.rows(first, count).ravel() for stream in stated}
        return Labels(list(rows), claims, None)

    def _in_lines(self, first: int, count: int) -> Labels:
        """A tour is closed there, and mostly counts from 1."""
        rows = []
        numbers = []
        for number, line in self.lines.lines(first, count):
            try:
                if "output" not in line:
                    raise InputError('it lacks the word "output", which a tour follows')
                own, tour = numbers_and_tour(line)
                rows.append(_whole(tour, "its tour"))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            numbers.append(own)
        return Labels(rows, {}, numbers)


def _whole(values: np.ndarray, name: str) -> np.ndarray:
    is_whole = (np.abs(values) < 2**53) & (values == np.rint(values))
    if not is_whole.all():
        raise InputError(f"{name} holds {values[~is_whole][0]}, which is no whole number")
    return values.astype(np.int64)
