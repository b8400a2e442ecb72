"""`load`: finding an instance by name or path, and recognising it by content."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gpu_hdpso.errors import InputError, shown, suggestions
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import metric_name
from gpu_hdpso.readers.source import decode, naming, read_bytes
from gpu_hdpso.readers.tables.grid import TableHints, split_text
from gpu_hdpso.readers.tables.reading import read_table
from gpu_hdpso.readers.tsplib import is_tsplib, read_tsplib
from gpu_hdpso.resources import data_folder

FOLDER_VARIABLE = "GPU_HDPSO_INSTANCES"
READER_KEYWORDS = ("layout", "columns", "separator", "decimal", "encoding", "sheet")
SUFFIXES = (".tsp", ".atsp", ".tsp.gz", ".atsp.gz", ".csv", ".xlsx")
ZIP_MAGIC, OLD_EXCEL_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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
    metric = None if metric is None else metric_name(metric)
    hints = TableHints.of(layout, columns, separator, decimal, metric)
    path = "-" if source == "-" else str(locate(os.fspath(source)))
    name = "stdin" if path == "-" else Path(path.removesuffix(".gz")).stem
    with naming(path), _no_garbage_collection():
        content = read_bytes(path)
        if content.startswith(OLD_EXCEL_MAGIC):
            raise InputError(
                "it is an .xls or a password-protected workbook; save it as xlsx or CSV"
            )
        if content.startswith(ZIP_MAGIC):
            from gpu_hdpso.readers.workbook import read_workbook

            instance = read_workbook(content, sheet, hints)
        else:
            text, used = decode(content, encoding)
            if is_tsplib(text):
                instance = read_tsplib(text, metric)
            else:
                instance = read_table(split_text(text, used, hints), hints)
        origin = replace(instance.origin, path=None if path == "-" else path)
        return replace(instance, name=name, origin=origin)._with_metric(metric)


def locate(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    folders = [str(data_folder("instances")), *filter(None, [os.environ.get(FOLDER_VARIABLE)])]
    known: dict[str, Path] = {}
    for folder in folders:
        for suffix in SUFFIXES:
            for path in sorted(Path(folder).glob("*" + suffix)):
                if path.name != "optima.csv":
                    known.setdefault(path.name.removesuffix(suffix), path)
                    known.setdefault(path.name, path)
    if name in known:
        return known[name]
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder, not a file")
    hint = suggestions(name, [short for short, path in known.items() if short != path.name])
    raise InputError(
        f"there is no file or instance called {shown(name, 200)}.{hint} The bundled instances are "
        f"berlin52, burma14 and eil51; {FOLDER_VARIABLE} may name a folder of more."
    )
