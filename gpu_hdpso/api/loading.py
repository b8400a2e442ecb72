"""This module turns whatever a user gives into one instance, or into several."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gpu_hdpso.errors import InputError, numbering
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.markers import with_marker_warning
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import read_all, read_one
from gpu_hdpso.readers.objects import lists_instances

log = logging.getLogger("gpu_hdpso")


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
    header: int | None = None,
    skip_lines: str | int | Iterable[int] | None = None,
    keep_lines: str | int | Iterable[int] | None = None,
    skip_missing: bool = False,
    roles: str | Mapping[Any, str] | None = None,
    swap_axes: bool | None = None,
    crs: str | int | None = None,
    unit: str | None = None,
    directed: bool | None = None,
    diagonal: bool | None = None,
    drill_format: str | None = None,
    stops: Any = None,
) -> Instance:
    """Reads a file ("-" is standard input), a data frame, a dict of name to point, a networkx
    graph, a sparse matrix, a condensed vector of distances, or an array.

    A name that is not a file is looked up among the bundled instances, then in the folder
    GPU_HDPSO_INSTANCES. `metric` replaces the input's own. `no_arc` is the cost that stands for
    "no road". With `revisit`, costs become shortest paths. `optimum` is only for reported gaps.
    `stops` are the nodes of a network that are to be visited, or coordinates near them.
    The other keywords overrule what would be inferred, and `solve` describes them. An error or a
    warning names the one that settles its doubt.
    """
    keywords = dict(locals())
    return load_one(keywords.pop("source"), Hints.of(**keywords))[0]


def load_one(source: Any, hints: Hints) -> Sequence[Instance]:
    """Reads exactly one instance, and returns it in a list as `load_all` would."""
    instance = read_one(source, hints)
    _announce([(source, instance)])
    return [instance]


def load_all(source: Any, hints: Hints) -> Sequence[Instance]:
    """Gives the instances of a data set, a folder, an array with three axes, a single instance, or
    a list of any of these."""
    parts = source if lists_instances(source, hints) else [source]
    instances: list[tuple[Any, Instance]] = []
    for index, part in enumerate(parts):
        needs_number = len(parts) > 1 and not isinstance(part, str | os.PathLike)
        with numbering(index if needs_number else None):
            found = read_all(on_host(part), hints)
        if isinstance(found, Stack) and len(parts) == 1 and not hints.optimum:
            return found
        instances += [(part, with_marker_warning(instance)) for instance in found]
    if hints.optimum and len(instances) > 1:
        raise InputError(f"an optimum is for one instance, and there are {len(instances):,}")
    _announce(instances)
    return [instance for _, instance in instances]


def _announce(instances: Iterable[tuple[Any, Instance]]) -> None:
    """Logs each doubt once, however many instances have it. A source that is an Instance already
    had its own logged when it was loaded."""
    names: dict[str, list[str]] = {}
    for source, instance in instances:
        for warning in instance.warnings:
            if not (isinstance(source, Instance) and warning in source.warnings):
                names.setdefault(warning, []).append(instance.name)
    for warning, (first, *others) in names.items():
        log.warning("%s: %s.", f"{first} and {len(others):,} more" if others else first, warning)
