"""`load`: finding an instance by name or path, and recognising it by content."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_hdpso.errors import InputError, shown, suggestions
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import metric_name
from gpu_hdpso.readers.arrays import NPY_MAGIC, is_npz, read_numpy_file
from gpu_hdpso.readers.folders import instance_files
from gpu_hdpso.readers.line_sets import is_line_set, read_line_set
from gpu_hdpso.readers.source import decode, naming, read_bytes
from gpu_hdpso.readers.tables.grid import TableHints, split_text
from gpu_hdpso.readers.tables.reading import read_table
from gpu_hdpso.readers.tsplib import is_tsplib, read_tsplib
from gpu_hdpso.resources import data_folder

FOLDER_VARIABLE = "GPU_HDPSO_INSTANCES"
READER_KEYWORDS = ("layout", "columns", "separator", "decimal", "encoding", "sheet")
SUFFIXES = (".tsp", ".atsp", ".tsp.gz", ".atsp.gz", ".csv", ".xlsx")
ZIP_MAGIC, OLD_EXCEL_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PICKLE_MAGICS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Rows are many small lists with no cycles, and scanning them over and over is slow."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load(
    source: str | os.PathLike[str],
    metric: str | None = None,
    *,
    layout: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Reads a TSPLIB file, a table or a workbook; "-" is standard input.

    A name that is not a file is looked up among the bundled instances, then in the folder
    GPU_HDPSO_INSTANCES. `metric` replaces the file's own. The other keywords are needed only
    where a table is ambiguous, and the error then names the one that settles it.
    """
    hints = TableHints.of(layout, columns, separator, decimal, metric and metric_name(metric))
    path = "-" if source == "-" else str(locate(os.fspath(source)))
    instances = _read_file(path, hints, encoding, sheet)
    if len(instances) != 1:
        with naming(path):
            raise InputError(
                f"it is a data set of {len(instances):,} instances; give it to the sweep command "
                "or to solve_batch"
            )
    return instances[0]


def load_set(
    source: str | os.PathLike[str],
    metric: str | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    **hinted: Any,
) -> list[Instance]:
    """Each instance of a folder, of a data set, or of any file that `load` reads."""
    hints = TableHints.of(**hinted, metric=metric and metric_name(metric))
    name = os.fspath(source)
    if not os.path.isdir(name) or name in _known():
        return _read_file("-" if source == "-" else str(locate(name)), hints, encoding, sheet)
    title = Path(name).resolve().name
    return [
        replace(one, origin=replace(one.origin, data_set=one.origin.data_set or title))
        for path in instance_files(Path(name))
        for one in _read_file(str(path), hints, encoding, sheet)
    ]


def _read_file(
    path: str, hints: TableHints, encoding: str | None, sheet: str | None
) -> list[Instance]:
    name = "stdin" if path == "-" else Path(path.removesuffix(".gz")).stem
    with naming(path), _no_garbage_collection():
        instances = _read_content(read_bytes(path), hints, encoding, sheet)
        is_set, place = len(instances) > 1, None if path == "-" else path
        return [
            replace(
                instance,
                name=f"{name}#{index}" if is_set else name,
                origin=replace(instance.origin, path=place, data_set=name if is_set else None),
            )._with_metric(hints.metric)
            for index, instance in enumerate(instances)
        ]


def _read_content(
    content: bytes, hints: TableHints, encoding: str | None, sheet: str | None
) -> list[Instance]:
    if content.startswith(OLD_EXCEL_MAGIC):
        raise InputError("it is an .xls or a password-protected workbook; save it as xlsx or CSV")
    if content.startswith(PICKLE_MAGICS):
        raise InputError("it is a pickle, which is never opened; save the array with numpy.save")
    if content.startswith(NPY_MAGIC) or (content.startswith(ZIP_MAGIC) and is_npz(content)):
        return read_numpy_file(content, sheet, hints.metric, hints.layout)
    if content.startswith(ZIP_MAGIC):
        from gpu_hdpso.readers.workbook import read_workbook

        return [read_workbook(content, sheet, hints)]
    text, used = decode(content, encoding)
    if is_tsplib(text):
        return [read_tsplib(text, hints.metric)]
    if is_line_set(text):
        return read_line_set(text, hints.metric)
    return [read_table(split_text(text, used, hints), hints)]


def _known() -> dict[str, Path]:
    folders = [str(data_folder("instances")), *filter(None, [os.environ.get(FOLDER_VARIABLE)])]
    known: dict[str, Path] = {}
    for folder in folders:
        for suffix in SUFFIXES:
            for path in sorted(Path(folder).glob("*" + suffix)):
                if path.name != "optima.csv":
                    known.setdefault(path.name.removesuffix(suffix), path)
                    known.setdefault(path.name, path)
    return known


def locate(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if name in (known := _known()):
        return known[name]
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder, not a file; the sweep command solves all in one")
    hint = suggestions(name, [short for short, path in known.items() if short != path.name])
    raise InputError(
        f"there is no file or instance called {shown(name, 200)}.{hint} The bundled instances are "
        f"berlin52, burma14 and eil51; {FOLDER_VARIABLE} may name a folder of more."
    )
