"""Read instances from named arrays, as an npz file holds them: points or matrices, perhaps their
rules, and perhaps their solutions."""

import io
import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, numbering, shown
from gpu_hdpso.problem.account import Part, unexplained
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data import rule_arrays
from gpu_hdpso.readers.data.arrays import for_stack, read_array
from gpu_hdpso.readers.data.line_sets import reference_length
from gpu_hdpso.readers.data.npy import array_in, read_header
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.warning import WarningText

SOLUTIONS = ("tours", "lengths")  # the arrays that hold a set's references

Shapes = Mapping[str, tuple[int, ...]]
ArrayNamed = Callable[[str], np.ndarray]


class Contents(NamedTuple):
    """The names of a file's arrays, by their use."""

    instances: list[str]
    rules: dict[str, str]
    solution: str | None
    unread: list[str]

    @property
    def used(self) -> list[str]:
        return [*self.instances, *self.rules.values(), *filter(None, [self.solution])]

    def account(self) -> list[Part]:
        note = f"only {shown(self.instances[0])} is read, and as plain tours"
        if self.rules:
            note = f"only {', '.join(self.used)} are read"
        return [unexplained(f"the array {shown(name)}", note) for name in self.unread]


def read_npy(content: bytes, hints: Hints) -> list[Instance]:
    return _instances([array_in(content)], "a NumPy array", hints, None)


def read_npz(files: Mapping[str, bytes], hints: Hints) -> list[Instance]:
    arrays = {name.removesuffix(".npy"): file for name, file in files.items()}
    shapes = {name: read_header(io.BytesIO(file)).shape for name, file in arrays.items()}
    contents = contents_of(shapes, hints.sheet)
    instances = read_named(contents, lambda name: array_in(arrays[name]), hints)
    return with_unread(instances, contents)


def with_unread(instances: list[Instance], contents: Contents) -> list[Instance]:
    account = contents.account()
    return [one.with_account(*account) for one in instances] if account else instances


def contents_of(shapes: Shapes, sheet: str | None) -> Contents:
    """With `sheet`, that array alone is read, as plain tours."""
    solutions = [name for name in SOLUTIONS if name in shapes and name != sheet]
    others = {name: shape for name, shape in shapes.items() if name not in solutions}
    if not others:
        return Contents(_chosen(shapes, sheet), {}, None, [])
    places = {name: own for name, own in others.items() if name not in rule_arrays.ALL_NAMES}
    has_points = any(len(shape) == 3 and shape[2] in (2, 3) for shape in places.values())
    rules = rule_arrays.rule_names(others) if has_points and sheet is None else {}
    names = _chosen(places if rules else others, sheet)
    unread = [name for name in others if name not in (*names, *rules.values())]
    if rules:  # a plan is no reference for a tour
        return Contents(names, rules, None, unread + solutions)
    return Contents(names, rules, solutions[0] if solutions else None, unread)


def read_named(
    contents: Contents, array_named: ArrayNamed, hints: Hints, first: int | None = None
) -> list[Instance]:
    """If the arrays are a part of a data set, `first` is the index at which it begins."""
    names = contents.instances
    if contents.rules:
        return _with_rules(contents, array_named, hints, first or 0)
    what = "an npz array" if names[1:] else f"the npz array {shown(names[0])}"
    instances = _instances(list(map(array_named, names)), what, hints, first)
    if contents.solution:
        return _with_references(instances, contents.solution, array_named)
    return instances


def _with_rules(
    contents: Contents, array_named: ArrayNamed, hints: Hints, first: int
) -> list[Instance]:
    points = array_named(contents.instances[0])
    arrays = {}
    for rule, name in contents.rules.items():
        array = array_named(name)
        check_count(name, array.shape, len(points))
        arrays[rule] = array if array.size > 1 else np.full(len(points), array.item())
    summary = f"the arrays {', '.join(contents.used)}"
    instances = []
    for index, own in enumerate(points):
        entries = {rule: array[index] for rule, array in arrays.items()}
        with numbering(first + index):
            rules = rule_arrays.RuleArrays(entries, contents.rules)
            instance = rules.instance(own, hints.metric or "euclidean")
        instances.append(instance.with_provenance(summary=summary))
    return instances


def check_count(name: str, shape: tuple[int, ...], count: int) -> None:
    """One number holds for all instances."""
    if math.prod(shape) != 1 and shape[0] != count:
        raise InputError(f"the array {shown(name)} has the shape {shape}, for {count:,} instances")


def _with_references(
    instances: list[Instance], name: str, array_named: ArrayNamed
) -> list[Instance]:
    """Tours are measured here, so they are preferred to lengths. An array that does not fit the
    instances is passed over with a warning, since solving needs neither."""
    try:
        rows = np.atleast_1d(array_named(name))
        rows = rows[None] if name == "tours" and rows.ndim == 1 else rows
        if len(rows) != len(instances) or (name == "lengths" and rows.size != len(rows)):
            raise InputError(f"its shape {rows.shape} does not fit {len(instances):,} instances")
        references = [
            reference_length(one, row[row >= 0]) if name == "tours" else float(row.item())
            for one, row in zip(instances, rows, strict=True)
        ]
    except InputError as error:
        text = f"the array {name} is not used for reference, since {error}"
        return [instance.with_warnings(WarningText(text, "unused-input")) for instance in instances]
    return [
        instance.with_provenance(reference=length if math.isfinite(length) else None)
        for instance, length in zip(instances, references, strict=True)
    ]


def _instances(
    arrays: list[np.ndarray], what: str, hints: Hints, first: int | None
) -> list[Instance]:
    """Read one array, or the instances of a data set if it has three axes."""
    if arrays[0].dtype == bool:
        raise InputError("it holds bool values; save a plain array of real numbers")
    is_set = arrays[0].ndim == 3 or len(arrays) > 1
    rows: Iterable[np.ndarray] = arrays[0] if arrays[0].ndim == 3 else arrays
    instances = []
    for index, row in enumerate(rows, first or 0):
        with numbering(index if is_set else None):
            instance = read_array(row, for_stack(arrays[0], hints))
        kind = "points" if instance.matrix is None else "costs, from row to column"
        summary = instance.provenance.summary.replace("an array", f"{what} of {kind}")
        instances.append(instance.with_provenance(summary=summary))
    return instances


def _chosen(all_shapes: Shapes, key: str | None) -> list[str]:
    """Give the names of the arrays that hold the instances."""
    if key is not None and key not in all_shapes:
        raise InputError(f"it has no array {shown(key)}, only {shown(', '.join(all_shapes), 200)}")
    shapes = {name: shape for name, shape in all_shapes.items() if key in (None, name)}
    unnamed = [name for name, shape in shapes.items() if name[:4] == "arr_" and len(shape) == 2]
    if len(unnamed) == len(all_shapes) > 1:  # from np.savez(file, *instances)
        return unnamed
    usable = [name for name, shape in shapes.items() if _could_be_instances(shape)]
    usable = [name for name in usable if len(shapes[name]) == 3] or usable or list(shapes)
    if len(usable) != 1:
        named = shown(", ".join(f"{name} {shapes[name]}" for name in usable), 200)
        raise InputError(f"it holds the arrays {named}; name one with --sheet")
    return usable


def _could_be_instances(shape: tuple[int, ...]) -> bool:
    return len(shape) in (2, 3) and shape[-1] in (2, 3, shape[-2])
