"""Read a data set in chunks of consecutive instances, so that memory does not grow with it."""

import hashlib
import io
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpu_hdpso.errors import naming
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data import line_sets
from gpu_hdpso.readers.data.named_arrays import Contents, check_count, contents_of, read_named
from gpu_hdpso.readers.data.streams import (
    DAMAGED,
    ArrayStream,
    LineStream,
    array_streams,
    opened_stream,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import as_stack, finished
from gpu_hdpso.readers.text.source import Text, parsing
from gpu_hdpso.readers.verdict import account_warnings
from gpu_hdpso.warning import WarningText

# A shorter text with no "output" is read whole, since it may be one of the other formats.
HEAD_BYTES = 1 << 24


@dataclass(frozen=True)
class Chunk(ABC):
    """Some instances as the file has them. It can be sent to another machine."""

    first: int
    count: int
    has_announced: ClassVar[bool] = False  # the warnings about how its instances were read

    @abstractmethod
    def instances(self, hints: Hints) -> Sequence[Instance]: ...

    @abstractmethod
    def content(self) -> list[bytes]:
        """Give all that its instances depend on."""

    def digest(self) -> str:
        digest = hashlib.sha256()
        for piece in self.content():
            digest.update(piece)
        return digest.hexdigest()[:24]


@dataclass(frozen=True)
class ArrayChunk(Chunk):
    path: str
    contents: Contents
    arrays: dict[str, np.ndarray]

    def instances(self, hints: Hints) -> Sequence[Instance]:
        (name, *others) = self.contents.used
        if not others and (stack := as_stack(self.arrays[name], hints)):
            return stack
        with naming(self.path):
            read = read_named(self.contents, self.arrays.__getitem__, hints, self.first)
            return finished(read, self.path, hints, self.first)

    def content(self) -> list[bytes]:
        forms = [(name, array.shape, array.dtype.str) for name, array in self.arrays.items()]
        return [repr(forms).encode(), *(array.tobytes() for array in self.arrays.values())]


@dataclass(frozen=True)
class LineChunk(Chunk):
    path: str
    lines: list[tuple[int, str]]
    has_tours: bool

    def instances(self, hints: Hints) -> Sequence[Instance]:
        with naming(self.path):
            read = line_sets.read_lines(self.lines, self.has_tours, hints.metric, self.first)
            return finished(read, self.path, hints, self.first)

    def content(self) -> list[bytes]:
        return [line.encode() for _, line in self.lines]


@dataclass(frozen=True)
class LoadedChunk(Chunk):
    loaded: list[Instance]
    has_announced = True

    def instances(self, hints: Hints) -> Sequence[Instance]:
        return self.loaded

    def content(self) -> list[bytes]:
        facts = []
        for one in self.loaded:
            rules = one.declared and one.declared.constraints.digest
            facts.append((one.fingerprint, rules, one.ids, one.names, one.provenance.rows))
        return [repr(own).encode() for own in facts]


class DataSet(ABC):
    count: int
    warnings: Sequence[WarningText] = ()  # about the whole, which its instances do not repeat

    @abstractmethod
    def read(self, first: int, most: int, most_bytes: float) -> Chunk: ...

    def chunk(self, first: int, most: int, most_bytes: float = math.inf) -> Chunk:
        """Give one instance at least. It is quickest from front to back."""
        return self.read(first, min(most, self.count - first), most_bytes)


class ArraySet(DataSet):
    def __init__(self, path: str, streams: dict[str, ArrayStream], contents: Contents) -> None:
        self.path = path
        self.count = streams[contents.instances[0]].shape[0]
        if contents.solution and streams[contents.solution].shape[:1] != (self.count,):
            contents = contents._replace(
                solution=None, unread=[*contents.unread, contents.solution]
            )
        self.contents = contents
        self.streams = [streams[name] for name in contents.used]
        self.warnings = account_warnings(contents.account())
        for stream in self.streams:
            stream.header.check(stream.file_bytes)
            check_count(stream.name, stream.shape, self.count)

    def read(self, first: int, most: int, most_bytes: float) -> Chunk:
        row_bytes = sum(stream.row_bytes for stream in self.streams)
        count = max(1, int(min(most, most_bytes / row_bytes)))
        with naming(self.path):
            arrays = {stream.name: stream.rows(first, count) for stream in self.streams}
        return ArrayChunk(first, count, self.path, self.contents, arrays)


class LineSet(DataSet):
    def __init__(self, path: str, stream: LineStream, has_tours: bool) -> None:
        self.path = path
        self.stream = stream
        self.has_tours = has_tours
        self.count = stream.count
        self.warnings = () if has_tours else (line_sets.GUESSED,)

    def read(self, first: int, most: int, most_bytes: float) -> Chunk:
        with naming(self.path):
            lines = self.stream.lines(first, most, most_bytes)
        return LineChunk(first, len(lines), self.path, lines, self.has_tours)


class LoadedSet(DataSet):
    """The instances of a folder, or of a file that can only be read whole."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self.instances = instances
        self.count = len(instances)

    def read(self, first: int, most: int, most_bytes: float) -> Chunk:
        loaded = []
        for index in range(first, first + most):
            loaded.append(self.instances[index])
            most_bytes -= loaded[-1].numbers.nbytes
            if most_bytes <= 0:
                break
        return LoadedChunk(first, len(loaded), loaded)


def streamed_set(path: str, hints: Hints, files: ExitStack) -> DataSet | None:
    """Open a file of several instances, if it can be read in chunks. `files` closes it."""
    if not os.path.isfile(path):
        return None
    with naming(path):
        streams = array_streams(path, files)
        found = _array_set(path, streams, hints) if streams else _line_set(path, hints, files)
    return found if found and found.count > 1 else None


def _array_set(path: str, streams: dict[str, ArrayStream], hints: Hints) -> DataSet | None:
    contents = contents_of({name: stream.shape for name, stream in streams.items()}, hints.sheet)
    is_set = len(streams[contents.instances[0]].shape) == 3
    return ArraySet(path, streams, contents) if is_set else None


def _line_set(path: str, hints: Hints, files: ExitStack) -> DataSet | None:
    if hints.layout or hints.columns or hints.nodes or hints.encoding:
        return None
    file = opened_stream(path, files)
    with parsing(DAMAGED):
        head = file.read(HEAD_BYTES) + file.readline(4 * HEAD_BYTES)
    text = io.StringIO(head.decode("utf-8-sig", "replace"), newline=None).read()
    first_line = line_sets.FIRST_LINE.match(text)
    if not first_line:
        return None
    has_tours = "output" in first_line[2]
    if not has_tours and len(head) < HEAD_BYTES:
        return None
    stream = LineStream(file)
    is_set = has_tours or line_sets.is_line_set(Text([text]), stream.count)
    return LineSet(path, stream, has_tours) if is_set else None
