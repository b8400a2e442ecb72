"""Keep a results file open for appending: locked, checked, and whole after any failure."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.locking import try_lock
from gpu_hdpso.sweeps.records import Record, read_records

SECONDS_BETWEEN_SYNCS = 2.0


class ResultsFile:
    def __init__(self, path: str | os.PathLike[str], visit: Callable[[Record], None]) -> None:
        """Call `visit` on each run already there. Changes nothing unless all of them are ours."""
        self.path = path
        self.synced = monotonic()
        with naming(path):
            flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self.descriptor = os.open(path, flags, 0o666)
            try:
                if not stat.S_ISREG(os.fstat(self.descriptor).st_mode):
                    raise InputError(
                        "it is not a regular file, so a sweep could not resume from it"
                    )
                if not try_lock(self.descriptor):
                    raise InputError(
                        "another sweep is writing to it; wait, or choose another output"
                    )
                self._recover(visit)
            except BaseException:
                os.close(self.descriptor)
                raise

    def __enter__(self) -> ResultsFile:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with naming(self.path):
                os.fsync(self.descriptor)
        finally:
            os.close(self.descriptor)

    def append(self, lines: bytes) -> None:
        written = 0
        try:
            while written < len(lines):
                written += os.write(self.descriptor, memoryview(lines)[written:])
            self.size += written
            if monotonic() - self.synced > SECONDS_BETWEEN_SYNCS:
                lines = b""
                self.synced = monotonic()
                os.fsync(self.descriptor)
        except OSError as error:
            with suppress(OSError):  # if this fails too, the next start cuts the torn line off
                os.ftruncate(self.descriptor, self.size + lines.rfind(b"\n", 0, written) + 1)
            raise InputError(
                f"{self.path}: {error.strerror}. The runs written so far are safe; make room and "
                "run the same command to go on"
            ) from None

    def _recover(self, visit: Callable[[Record], None]) -> None:
        self.size = 0
        with open(self.descriptor, "rb", closefd=False) as file:
            for record, end in read_records(file):
                visit(record)
                self.size = end
            file.seek(max(self.size - 1, 0))
            lacks_line_end = self.size and file.read(1) != b"\n"
        if self.size < os.fstat(self.descriptor).st_size:
            os.ftruncate(self.descriptor, self.size)
        if lacks_line_end:
            self.size += os.write(self.descriptor, b"\n")
