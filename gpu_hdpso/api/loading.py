"""Turn whatever a user gives into instances or problems."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from typing_extensions import Unpack

from gpu_hdpso.api.stating import ASKING_KEYWORDS, hints_from, stated_problem
from gpu_hdpso.errors import InputError, numbering
from gpu_hdpso.keywords import KEYWORDS, PROBLEM_KEYWORDS, ProblemOptions, spelled_out
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.networks.markers import with_marker_warning
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.loading import read_all, read_one
from gpu_hdpso.readers.objects import lists_instances
from gpu_hdpso.search.settings import check_names
from gpu_hdpso.tensors import on_host
from gpu_hdpso.warning import WarningText, announce

Source = Instance | Problem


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
    """Read a file ("-" is standard input), a data frame, a dict of name to point, a networkx graph,
    a sparse matrix, a condensed vector of distances, or an array.

    A name that is not a file is looked up among the bundled instances, then in the folder
    GPU_HDPSO_INSTANCES. `metric` replaces the input's own. `no_arc` is the cost that stands for
    "no road". With `revisit`, costs become shortest paths. `optimum` is only for reported gaps.
    `stops` are the nodes of a network that are to be visited, or coordinates near them.
    The other keywords overrule what would be inferred, and `solve` describes them. An error or a
    warning names the one that settles it.
    """
    keywords = dict(locals())
    del keywords["source"]
    return instance_of(load_one(source, Hints.of(**keywords))[0])


@spelled_out
def load_problem(source: Any, **options: Unpack[ProblemOptions]) -> Problem:
    """Read an instance and what is asked of it, as the command line does.

    `source` is anything that `load` takes, or a Problem to change. The keywords are those of
    `solve` that say what to solve. Print the problem to see what was understood. Its `warnings`
    say what was guessed or left out.
    """
    check_names(options, PROBLEM_KEYWORDS, elsewhere=KEYWORDS)
    given = {name: value for name, value in options.items() if value is not None}
    (loaded,) = load_one(source, hints_from(given))
    problem = stated_problem(
        loaded, {name: given[name] for name in ASKING_KEYWORDS if name in given}
    )
    announce(*(one for one in problem.own_warnings() if one not in logged_guesses(loaded)))
    return problem


def logged_guesses(source: Source) -> tuple[WarningText, ...]:
    """Give the warnings that were logged when a problem was loaded."""
    return source.guesses if isinstance(source, Problem) else ()


def instance_of(source: Source) -> Instance:
    return source.instance if isinstance(source, Problem) else source


def load_one(source: Any, hints: Hints) -> Sequence[Source]:
    """Read exactly one instance or problem, and return it in a list as `load_all` would."""
    if isinstance(source, Problem):
        return [_reread(source, hints)]
    instance = read_one(source, hints)
    _announce([(source, instance)])
    return [instance]


def load_all(source: Any, hints: Hints) -> Sequence[Source]:
    """Read a data set, a folder, an array with three axes, a single instance or problem, or a list
    of any of these."""
    parts = source if lists_instances(source, hints) else [source]
    loaded: list[tuple[Any, Source]] = []
    for index, part in enumerate(parts):
        needs_number = len(parts) > 1 and not isinstance(part, str | os.PathLike)
        with numbering(index if needs_number else None):
            if isinstance(part, Problem):
                loaded.append((part, _reread(part, hints)))
                continue
            found = read_all(on_host(part), hints)
        if isinstance(found, Stack) and len(parts) == 1 and not hints.optimum:
            return found
        loaded += [(part, with_marker_warning(instance)) for instance in found]
    if hints.optimum and len(loaded) > 1:
        raise InputError(f"an optimum is for one instance, and there are {len(loaded):,}")
    _announce((part, one) for part, one in loaded if isinstance(one, Instance))
    return [one for _, one in loaded]


def _reread(problem: Problem, hints: Hints) -> Problem:
    """Apply the keywords that change an instance, such as `metric`, to that of a problem."""
    if hints.stops:
        raise InputError(
            "stops chooses a Problem's rows, so give it where the network is read, and not here"
        )
    instance = read_one(problem.instance, hints)
    if instance is problem.instance:
        return problem
    _announce([(problem.instance, instance)])
    return replace(problem, instance=instance).with_guesses(problem.guesses)


def _announce(instances: Iterable[tuple[Any, Instance]]) -> None:
    """Log each warning once, however many instances have it. A source that is an Instance had its
    own logged when it was loaded."""
    names: dict[WarningText, list[str]] = {}
    for source, instance in instances:
        for warning in instance.warnings:
            if not (isinstance(source, Instance) and warning in source.warnings):
                names.setdefault(warning, []).append(instance.name)
    for warning, (first, *others) in names.items():
        subject = f"{first} and {len(others):,} more" if others else first
        announce(warning.reworded(f"{subject}: {warning}."))
