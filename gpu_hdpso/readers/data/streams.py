"""Read a file of arrays or of lines in pieces, from front to back, whatever its size."""

import gzip
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, cast

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_FILE_BYTES
from gpu_hdpso.readers.data import npy
from gpu_hdpso.readers.text.source import GZIP_MAGIC, parsing

ZIP_MAGIC = b"PK\x03\x04"
LONE_ARRAY = "arr_0"  # the name that the array of an npy file gets
DAMAGED = "it is damaged or cut short"


def opened_stream(path: str, files: ExitStack) -> IO[bytes]:
    file = files.enter_context(open(path, "rb"))  # noqa: SIM115
    is_packed = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    file.seek(0)
    return cast(IO[bytes], files.enter_context(gzip.GzipFile(fileobj=file))) if is_packed else file


class ArrayStream:
    """An npy file, or a member of an npz file."""

    def __init__(self, name: str, file: IO[bytes], file_bytes: int) -> None:
        self.name = name
        self.file = file
        self.file_bytes = file_bytes
        self.header = npy.read_header(file)
        self.shape = self.header.shape
        self.row_bytes = math.prod(self.shape[1:]) * self.header.dtype.itemsize
        self._whole: np.ndarray | None = None

    def rows(self, first: int, count: int) -> np.ndarray:
        """An array of one number has that for every row."""
        self.header.check(self.file_bytes)
        if math.prod(self.shape) == 1:
            return self._read_whole().reshape(1, *self.shape[1:]).repeat(count, axis=0)
        if self.header.is_fortran:
            return self._read_whole()[first : first + count]
        content = self._read(self.header.start + first * self.row_bytes, count * self.row_bytes)
        return np.frombuffer(content, self.header.dtype).reshape(count, *self.shape[1:])

    def _read_whole(self) -> np.ndarray:
        size = math.prod(self.shape) * self.header.dtype.itemsize
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"the array {shown(self.name)} is in Fortran's order, which cannot be read in "
                "pieces; save numpy.ascontiguousarray of it"
            )
        if self._whole is None:
            self._whole = npy.array_in(self._read(0, self.header.start + size))
        return self._whole

    def _read(self, start: int, size: int) -> bytes:
        with parsing(DAMAGED):
            self.file.seek(start)
            content = self.file.read(size)
        if len(content) < size:
            raise InputError(DAMAGED)
        return content


def array_streams(path: str, files: ExitStack) -> dict[str, ArrayStream]:
    """Give the arrays of an npy or npz file by name, and none for any other file."""
    file = opened_stream(path, files)
    with parsing(DAMAGED):
        head = file.read(len(npy.MAGIC))
        file.seek(0)
        if head == npy.MAGIC:
            size = 2**62 if isinstance(file, gzip.GzipFile) else os.path.getsize(path)
            return {LONE_ARRAY: ArrayStream(LONE_ARRAY, file, size)}
        if not head.startswith(ZIP_MAGIC):
            return {}
        archive = files.enter_context(zipfile.ZipFile(file))
        members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            return {}
        streams = {}
        for member in members:
            name = member.filename.removesuffix(".npy")
            own = files.enter_context(archive.open(member))
            streams[name] = ArrayStream(name, own, member.file_size)
        return streams


class LineStream:
    """The lines of a text that are not blank, each with its number from 1."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.count = sum(1 for _ in self._from_the_top())
        self._lines = self._from_the_top()
        self._next = 0

    def _from_the_top(self) -> Iterator[tuple[int, str]]:
        with parsing(DAMAGED):
            self.file.seek(0)
            for number, line in enumerate(self.file, 1):
                if line.strip():
                    yield number, line.decode("utf-8-sig", "replace")

    def lines(self, first: int, most: int, most_bytes: float = math.inf) -> list[tuple[int, str]]:
        """Give one line at least."""
        if first < self._next:
            self._lines = self._from_the_top()
            self._next = 0
        taken = []
        for line in self._lines:
            self._next += 1
            if self._next > first:
                taken.append(line)
                most_bytes -= len(line[1])
                if len(taken) == most or most_bytes <= 0:
                    break
        if not taken:
            raise InputError("it has become shorter while it was read")
        return taken
