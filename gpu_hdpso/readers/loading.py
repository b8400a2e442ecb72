"""Turn a name, a path or an object into instances."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, SeveralInstances, naming, numbering, shown, suggestions
from gpu_hdpso.problem.instance import Instance, float_array, normalise
from gpu_hdpso.problem.networks.markers import with_marker_warning, without_arcs
from gpu_hdpso.problem.networks.paths import with_shortest_paths
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.content import read_content
from gpu_hdpso.readers.data.arrays import for_stack, needs_no_guess
from gpu_hdpso.readers.data.named_arrays import contents_of, read_named, with_unread
from gpu_hdpso.readers.fleet.side_table import sheet_uses
from gpu_hdpso.readers.folders import instance_files
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.objects import read_object
from gpu_hdpso.readers.stops import at_stops
from gpu_hdpso.readers.text.source import opened
from gpu_hdpso.readers.verdict import judged
from gpu_hdpso.resources import data_folder
from gpu_hdpso.tensors import on_host

FOLDER_VARIABLE = "GPU_HDPSO_INSTANCES"
# These hints change an instance that has been read already.
CHANGES = ("metric", "swap_axes", "unit", "no_arc", "revisit", "optimum", "stops")
SUFFIXES = (".tsp", ".atsp", ".tsp.gz", ".atsp.gz", ".csv", ".xlsx")


def read_one(source: Any, hints: Hints) -> Instance:
    """Read one instance. The caller announces its warnings."""
    if isinstance(source, Instance):
        changes = [name for name in hints.given if name in CHANGES]
        return _adapted(source.with_settled(changes), hints) if changes else source
    if not isinstance(source, str | os.PathLike):
        return _adapted(judged(read_object(source, hints.for_network), hints), hints)
    path = _path_of(source)
    instances = _read_file(path, hints)
    if len(instances) != 1:
        raise SeveralInstances(
            f"{path}: it is a data set of {len(instances):,} instances; give --output LABELS.npz, "
            "or give it to the sweep command or to solve_batch"
        )
    return instances[0]


def read_all(source: Any, hints: Hints) -> Sequence[Instance]:
    """Read what `read_one` does, and also a folder, a data set or an array with three axes."""
    if holds_named_arrays(source):
        return _read_named_arrays(source, hints)
    if getattr(source, "ndim", None) == 3:
        return _read_stack(source, hints)
    if not isinstance(source, str | os.PathLike):
        return [read_one(source, hints)]
    name = os.fspath(source)
    if not os.path.isdir(name) or name in _known():
        return _read_file(_path_of(source), hints)
    title = Path(name).resolve().name
    return [
        one.with_provenance(data_set=one.provenance.data_set or title)
        for path in instance_files(Path(name))
        for one in _read_file(str(path), hints)
    ]


def _read_stack(array: Any, hints: Hints) -> Sequence[Instance]:
    """Copy an array with three axes, if possible without making an Instance for each row."""
    return as_stack(array, hints) or [
        _member(array, index, f"array#{index}", hints) for index in range(len(array))
    ]


def as_stack(array: Any, hints: Hints) -> Stack | None:
    """Give None if its instances must be read one by one, to make a guess or to name a fault."""
    with suppress(InputError):
        numbers = float_array(array, "an instance")
        if len(array) and needs_no_guess(numbers, for_stack(array, hints)):
            model = _member(array, 0, "array", hints)
            normalise(numbers, model.metric)
            return None if model.warnings else Stack(model, numbers)
    return None


def _member(array: Any, index: int, name: str, hints: Hints) -> Instance:
    with numbering(index if len(array) > 1 else None):
        instance = read_one(array[index], for_stack(array, hints))
    return replace(instance, name=name).with_provenance(data_set="array")


def holds_named_arrays(source: Any) -> bool:
    """Say whether it is a data set as a dict of arrays, such as np.load or a TensorDict gives."""
    if not isinstance(source, Mapping):
        return False
    return any(getattr(source[name], "ndim", None) == 3 for name in source.keys())  # noqa: SIM118


def _read_named_arrays(source: Mapping[str, Any], hints: Hints) -> list[Instance]:
    shapes = {str(name): tuple(np.shape(values)) for name, values in source.items()}
    contents = contents_of(shapes, hints.sheet)
    read = read_named(contents, lambda name: np.asarray(on_host(source[name])), hints)
    return finished(with_unread(read, contents), None, hints, 0)


def _adapted(instance: Instance, hints: Hints) -> Instance:
    if hints.stops:
        instance = at_stops(instance, hints, read_one)
        # These were for the roads, and must not be applied to the stops again.
        hints = replace(hints, swap_axes=None, no_arc=None, revisit=False)
    provenance = instance.provenance
    adapted = (
        instance.with_swapped_axes() if hints.swap_axes and not provenance.swapped else instance
    )
    adapted = adapted.with_metric(hints.metric)
    if hints.unit and (adapted.matrix is not None or not adapted.on_globe):
        adapted = adapted.with_provenance(unit=hints.unit)
    if isinstance(hints.no_arc, float) and hints.no_arc != provenance.no_arc:
        adapted = without_arcs(adapted, hints.no_arc)
    if hints.revisit:
        adapted = with_shortest_paths(with_marker_warning(adapted))
    if (provenance.optimum or provenance.reference) and adapted.fingerprint != instance.fingerprint:
        adapted = adapted.with_provenance(optimum=None, reference=None)  # they were for other costs
    return adapted.with_provenance(optimum=hints.optimum) if hints.optimum else adapted


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would scan a table's many small lists over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_file(path: str, hints: Hints) -> list[Instance]:
    with naming(path), _no_garbage_collection():
        with opened(path) as file:
            instances = read_content(file, hints.for_network)
        return finished(instances, path, hints, 0 if len(instances) > 1 else None)


def finished(
    instances: list[Instance], path: str | None, hints: Hints, first: int | None
) -> list[Instance]:
    """Name and judge what was read, and apply the hints. In a data set, `first` is the index of the
    first of these instances."""
    name = {None: "array", "-": "stdin"}.get(path) or Path(str(path).removesuffix(".gz")).stem
    place = None if path == "-" else path
    for index, instance in enumerate(instances):
        own_name = name if first is None else f"{name}#{first + index}"
        instance = judged(replace(instance, name=own_name), hints)
        instance = instance.with_provenance(path=place, data_set=None if first is None else name)
        instance = instance.with_settled(sheet_uses(dict(hints.side_tables), place))
        instances[index] = _adapted(instance, hints)
    return instances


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
    known = _known()
    if name in known:
        return known[name]
    if os.path.isdir(name):
        raise SeveralInstances(
            f"{name} is a folder, not a file; the sweep command solves all in one"
        )
    hint = suggestions(name, [short for short, path in known.items() if short != path.name])
    raise InputError(
        f"there is no file or instance called {shown(name, 200)}.{hint} The bundled instances are "
        f"berlin52, burma14 and eil51; {FOLDER_VARIABLE} may name a folder of more."
    )
