"""Read the rules that name other stops."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.rules.cells import cells_of, is_blank


def precedence_pairs(instance: Instance, given: Any) -> tuple[tuple[int, int], ...]:
    """Take a column, an entry for each stop, or a dict of stop to the stops that come earlier."""
    if isinstance(given, Mapping):
        entries = [(instance.find(later), earlier) for later, earlier in given.items()]
    else:
        entries = list(enumerate(cells_of(instance, "after", given).values))
    rows = _rows_by_label(instance)
    pairs = set()
    for later, entry in entries:
        try:
            pairs |= {(rows.get(c) or instance.find(c), later) for c in _cities_in(entry, rows)}
        except InputError as error:
            raise InputError(f"the stops before {instance.label(later)}: {error}") from None
    return tuple(sorted(pairs))


def row_finder(instance: Instance) -> Callable[[Any], int]:
    """Give `Instance.find`, made quick for many calls."""
    rows = _rows_by_label(instance)
    return lambda city: (isinstance(city, str) and rows.get(city)) or instance.find(city)


def _rows_by_label(instance: Instance) -> dict[Any, int]:
    """Spare a search through all cities for each label that is an id, or a name of only one."""
    labels = instance.ids or instance.names or ()
    return {label: row for row, label in enumerate(labels)} if len({*labels}) == len(labels) else {}


def _cities_in(entry: Any, labels: Mapping[Any, int]) -> list[Any]:
    if is_blank(entry):
        return []
    if isinstance(entry, str):  # a name may hold a comma
        separator = "[;|]" if re.search("[;|]", entry) else ","
        parts = [entry] if entry in labels else re.split(separator, entry)
        return [part.strip() for part in parts if part.strip()]
    if isinstance(entry, np.ndarray) and entry.dtype == bool:
        return np.flatnonzero(entry).tolist()
    return list(entry) if isinstance(entry, Iterable) else [entry]
