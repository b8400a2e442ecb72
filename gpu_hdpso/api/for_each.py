"""Tell a keyword's value for each instance of a batch from one value for all."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.tensors import on_host

# The keywords that name cities, and so mean something else on each instance.
CITY_KEYWORDS = ("start", "end", "initial_tour")
# The levels of lists that a rule has for one instance. With more, it has an entry for each.
RULE_DEPTHS = {
    "routes": 0,
    "speed": 0,
    "capacity": 0,
    "shift": 1,
    "service": 1,
    "demand": 1,
    "pickup": 1,
    "prize": 1,
    "priority": 1,
    "skills": 1,
    "windows": 2,
    "after": 2,
}


class ForEach(list[Any]):
    """A keyword's value for each instance."""


def with_lists_for_each(options: Mapping[str, Any]) -> dict[str, Any]:
    """Mark a list of starts, of ends or of tours as having an entry for each instance."""
    marked = dict(options)
    for name in CITY_KEYWORDS:
        given = on_host(options.get(name))
        if hasattr(given, "tolist"):
            given = given.tolist()
        if isinstance(given, Iterable) and not isinstance(given, str):
            given = list(given)
            is_one_tour = name == "initial_tour" and all(isinstance(c, Real) for c in given)
            marked[name] = given if is_one_tour else ForEach(given)
    for name, depth in RULE_DEPTHS.items():
        given = on_host(options.get(name))
        if _depth(given) > depth:
            marked[name] = ForEach(given)
    for name in ("vehicles", "shipments", "keep"):
        if _has_a_list_for_each(name, on_host(options.get(name))):
            marked[name] = ForEach(options[name])
    return marked


def _has_a_list_for_each(name: str, given: Any) -> bool:
    """The entries of one instance's shipments are lists themselves."""
    if not isinstance(given, list | tuple | np.ndarray):
        return False
    entries = [entry for entry in given if isinstance(entry, list | tuple | np.ndarray)]
    if name == "shipments":
        return any(not len(entry) or _depth(entry[0]) for entry in entries)
    return bool(entries)


def _depth(value: Any) -> int:
    """Count the levels of lists in a value. A dict of stops to earlier ones counts as two."""
    if isinstance(value, Mapping):
        return 2
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value), default=0)
    return getattr(value, "ndim", 0)


def check_counts(options: Mapping[str, Any], instances: int) -> None:
    for name, given in options.items():
        if isinstance(given, ForEach) and len(given) != instances:
            raise InputError(
                f"{name} has {len(given):,} entries, and there are {instances:,} instances"
            )


def own_value(given: Any, index: int) -> Any:
    return given[index] if isinstance(given, ForEach) else given


def own_options(options: Mapping[str, Any], index: int) -> dict[str, Any]:
    picked = {name: own_value(given, index) for name, given in options.items()}
    return {name: value for name, value in picked.items() if value is not None}
