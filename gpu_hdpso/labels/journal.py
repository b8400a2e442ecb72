"""Keep the labels that are done in a file beside the output, from which a later run goes on.

Its first line is JSON that says what was asked. Each chunk then has a line of JSON and its labels.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.labels.job import Labelled
from gpu_hdpso.locking import try_lock
from gpu_hdpso.search.tally import Tally
from gpu_hdpso.warning import WarningText

SUFFIX = ".partial"
FORMAT = {"gpu_hdpso_labels": 1}
LONGEST_LINE = 1 << 22


class Entry(NamedTuple):
    labelled: Labelled
    start: int  # of its labels in the file
    size: int


class Journal:
    def __init__(self, output: str, identity: dict[str, Any]) -> None:
        self.path = Path(output + SUFFIX)
        self.entries: list[Entry] = []
        with naming(self.path):
            self.file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
            try:
                if not try_lock(self.file.fileno()):
                    raise InputError("another run is writing these labels; wait until it has ended")
                self._recover(FORMAT | identity)
            except BaseException:
                self.file.close()
                raise

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        """Keep the journal only if there is something to go on from."""
        self.file.close()
        if error is None or not self.entries:
            self.path.unlink(missing_ok=True)

    def append(self, labelled: Labelled, labels: bytes) -> Entry:
        facts = asdict(labelled) | {"size": len(labels), "checksum": zlib.crc32(labels)}
        facts["warnings"] = [(str(warning), warning.code) for warning in labelled.warnings]
        line = _line(facts)
        start = self.file.seek(0, os.SEEK_END) + len(line)
        try:
            self._write(line + labels)
        except OSError as error:
            raise InputError(
                f"{self.path}: {error.strerror}. The labels so far are safe; make room and run the "
                "same command to go on"
            ) from None
        self.entries.append(Entry(labelled, start, len(labels)))
        return self.entries[-1]

    def labels_of(self, entry: Entry) -> bytes:
        self.file.seek(entry.start)
        return self.file.read(entry.size)

    def _write(self, content: bytes) -> None:
        written = 0
        while written < len(content):
            written += self.file.write(memoryview(content)[written:])
        os.fsync(self.file.fileno())

    def _recover(self, header: dict[str, Any]) -> None:
        """Whatever follows the last whole chunk was torn by a crash, and is cut off."""
        with open(self.file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            first_line = file.readline(LONGEST_LINE)
            self.entries = list(_whole_entries(file))
        opening = _line(FORMAT)[: -len(b"1}\n")]
        if not (first_line.startswith(opening) or opening.startswith(first_line)):
            raise InputError(
                "it is no file of unfinished labels; move it, or choose another output"
            )
        if not self.entries:
            self.file.truncate(0)
            self._write(_line(header))
            return
        stored = json.loads(first_line)
        differing = [name for name in stored | header if stored.get(name) != header.get(name)]
        if differing:
            raise InputError(
                f"it holds labels that were made with another {', '.join(differing)}; run that "
                "command to go on with them, or delete the file to begin again"
            )
        self.file.truncate(self.entries[-1].start + self.entries[-1].size)


def _line(facts: dict[str, Any]) -> bytes:
    return json.dumps(facts).encode() + b"\n"


def _whole_entries(file: Any) -> Iterator[Entry]:
    while (line := file.readline(LONGEST_LINE)).endswith(b"\n"):
        try:
            facts = json.loads(line)
            start = file.tell()
            size = facts.pop("size")
            if facts.pop("checksum") != zlib.crc32(file.read(size)):
                return
            facts["tally"] = Tally(**facts["tally"])
            facts["warnings"] = [WarningText(*warning) for warning in facts["warnings"]]
            labelled = Labelled(**facts)
        except (ValueError, TypeError, KeyError, AttributeError):
            return
        yield Entry(labelled, start, size)
