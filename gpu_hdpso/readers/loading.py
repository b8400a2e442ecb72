"""`load`: the one way from a name, a path or an object to an Instance."""

from __future__ import annotations

import gc
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_hdpso.errors import InputError, shown, suggestions
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.paths import with_shortest_paths
from gpu_hdpso.readers.content import read_content
from gpu_hdpso.readers.costs import with_marker_warning, without_arcs
from gpu_hdpso.readers.folders import instance_files
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.objects import read_object
from gpu_hdpso.readers.source import naming, read_bytes
from gpu_hdpso.resources import data_folder

log = logging.getLogger("gpu_hdpso")

FOLDER_VARIABLE = "GPU_HDPSO_INSTANCES"
SUFFIXES = (".tsp", ".atsp", ".tsp.gz", ".atsp.gz", ".csv", ".xlsx")


def load(
    source: Any,
    metric: str | None = None,
    *,
    layout: str | None = None,
    columns: str | int | Sequence[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    no_arc: float | str | None = None,
    revisit: bool = False,
    optimum: float | None = None,
) -> Instance:
    """Reads a file ("-" is standard input), a data frame, a dict of name to point, a networkx
    graph, a sparse matrix, a condensed vector of distances, or an array.

    A name that is not a file is looked up among the bundled instances, then in the folder
    GPU_HDPSO_INSTANCES. `metric` replaces the input's own. `no_arc` is the cost that stands for
    "no road". With `revisit`, costs become shortest paths. `optimum` is only for reported gaps.
    The other keywords are needed only where a table is ambiguous, and the error then names the
    one that settles it.
    """
    table = {"layout": layout, "columns": columns, "separator": separator, "decimal": decimal}
    costs = {"no_arc": no_arc, "revisit": revisit, "optimum": optimum}
    return load_one(source, Hints.of(metric, encoding=encoding, sheet=sheet, **table, **costs))


def load_one(source: Any, hints: Hints) -> Instance:
    instance = read_one(source, hints)
    return instance if instance is source else announced([instance])[0]


def read_one(source: Any, hints: Hints) -> Instance:
    """Its warnings are still to be announced."""
    if isinstance(source, Instance):
        if not (hints.metric or hints.revisit or hints.optimum or hints.no_arc is not None):
            return source
        return _adapted(source._noting(warnings=()), hints)  # they were said when it was loaded
    if not isinstance(source, str | os.PathLike):
        return _adapted(read_object(source, hints), hints)
    instances = _read_file(path := _path_of(source), hints)
    if len(instances) != 1:
        with naming(path):
            raise InputError(
                f"it is a data set of {len(instances):,} instances; give it to the sweep command "
                "or to solve_batch"
            )
    return instances[0]


def load_set(source: str | os.PathLike[str], hints: Hints) -> list[Instance]:
    """Each instance of a folder, of a data set, or of any file that `load` reads."""
    name = os.fspath(source)
    if not os.path.isdir(name) or name in _known():
        return announced(_read_file(_path_of(source), hints))
    title = Path(name).resolve().name
    return announced(
        one._noting(data_set=one.origin.data_set or title)
        for path in instance_files(Path(name))
        for one in _read_file(str(path), hints)
    )


def announced(instances: Iterable[Instance]) -> list[Instance]:
    """Warns of each guess once, however many instances needed it, and then forgets it."""
    found, names = list(instances), dict[str, list[str]]()
    for index, instance in enumerate(found):
        for warning in instance.origin.warnings:
            names.setdefault(warning, []).append(instance.name)
            found[index] = instance._noting(warnings=())
    for warning, (first, *others) in names.items():
        log.warning("%s: %s.", first + f" and {len(others):,} more" * bool(others), warning)
    return found


def _adapted(instance: Instance, hints: Hints) -> Instance:
    instance = instance._with_metric(hints.metric)
    if isinstance(hints.no_arc, float):
        instance = without_arcs(instance, hints.no_arc)
    if hints.revisit:
        instance = with_shortest_paths(with_marker_warning(instance))
    return instance._noting(optimum=hints.optimum) if hints.optimum else instance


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


def _read_file(path: str, hints: Hints) -> list[Instance]:
    name = "stdin" if path == "-" else Path(path.removesuffix(".gz")).stem
    with naming(path), _no_garbage_collection():
        instances = read_content(read_bytes(path), hints)
        is_set, place = len(instances) > 1, None if path == "-" else path
        named = (
            replace(instance, name=f"{name}#{index}" if is_set else name)
            for index, instance in enumerate(instances)
        )
        return [
            _adapted(one._noting(path=place, data_set=name if is_set else None), hints)
            for one in named
        ]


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


def _path_of(source: str | os.PathLike[str]) -> str:
    return "-" if source == "-" else str(locate(os.fspath(source)))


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
