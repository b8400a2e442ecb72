"""Check that anyone's routes visit each stop once, between the right ends."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.schedule import NO_ROUTE, Violation

Routes = list[list[int]]


class Ends(NamedTuple):
    """Where routes begin and end. None is anywhere, and a closed route has no `end`."""

    open: bool
    start: int | None
    end: int | None

    @classmethod
    def asked(cls, open: bool, start: int | None, end: int | None) -> "Ends":
        """Naming an end asks for an open route, unless it is the start again."""
        if not open and end == start:
            return cls(False, start, None)
        return cls(open or end is not None, start, end)

    @property
    def rows(self) -> list[int]:
        return [row for row in (self.start, self.end) if row is not None]


def listed_routes(given: Any, cities: int, ends: Ends, may_repeat: bool = False) -> Routes:
    """Put routes into the form of a result's: the used ones, each with its ends."""
    given = on_host(given)
    if isinstance(given, str) or not hasattr(given, "__iter__") or hasattr(given, "keys"):
        raise InputError(f"routes must be lists of row numbers, not {shown(given)}")
    items = list(given)
    if all(hasattr(item, "__iter__") and not isinstance(item, str) for item in items):
        routes = [_rows(item, cities, f"routes[{index}]") for index, item in enumerate(items)]
    else:
        tour = _rows(items, cities, "the tour")
        routes = [tour] if may_repeat else _cut_at_returns(tour, ends)
    used = [route for route in routes if set(route).difference(ends.rows)]
    if not used and ends.start is None and routes:
        used = [route for route in routes[:1] if route]
    elif not used and ends.rows:
        used = [[]]
    return [_with_ends(route, ends) for route in used]


def _rows(given: Any, cities: int, place: str) -> list[int]:
    rows = given.tolist() if hasattr(given, "tolist") else list(given)
    for row in rows:
        is_number = isinstance(row, int | float | np.number) and not isinstance(row, bool)
        if not (is_number and 0 <= row < cities and row == int(row)):
            raise InputError(
                f"{place} has {shown(row)}, which is not a row number from 0 to {cities - 1}"
            )
    return list(map(int, rows))


def _cut_at_returns(tour: list[int], ends: Ends) -> Routes:
    """One list may hold several routes, with the start between them."""
    if tour.count(ends.start) < 2:  # type: ignore[arg-type]
        return [tour]
    cuts = [place for place, row in enumerate(tour) if row == ends.start]
    return [tour[first:end] for first, end in pairwise([0, *cuts, len(tour)])]


def _with_ends(route: list[int], ends: Ends) -> list[int]:
    """A route need not name its ends. A closed one may begin anywhere, and repeat that row."""
    if ends.start is not None and ends.start not in route:
        route = [ends.start, *route]
    if ends.open:
        return route if ends.end is None or ends.end in route else [*route, ends.end]
    if len(route) > 1 and route[0] == route[-1]:
        route = route[:-1]
    return route if ends.start is None else turned_to(route, {ends.start})


def turned_to(route: list[int], starts: Container[int]) -> list[int]:
    """Begin a closed route at the first of these rows that it has."""
    first = next((place for place, row in enumerate(route) if row in starts), 0)
    return route[first:] + route[:first]


def wrong_starts(routes: Routes, starts: Container[int]) -> Iterator[Violation]:
    for index, route in enumerate(routes):
        if route[0] not in starts:
            yield Violation("start", index, route[0], 1)


def misplaced_visits(
    instance: Instance, routes: Routes, ends: Ends, vehicles: int, may_repeat: bool
) -> Iterator[Violation]:
    visited: set[int] = set()
    if ends.open and ends.start is not None:
        yield from wrong_starts(routes, {ends.start})
    for index, route in enumerate(routes):
        if ends.end not in (None, route[-1]):
            yield Violation("end", index, route[-1], 1)
        visited.difference_update(ends.rows)  # every route has them
        for row in route:
            if row in visited and not may_repeat:
                yield Violation("repeated", index, row, 1)
            visited.add(row)
    for row in sorted(set(range(instance.cities)) - visited):
        yield Violation("missing", NO_ROUTE, row, 1)
    if len(routes) > vehicles:
        yield Violation("vehicles", vehicles, routes[vehicles][0], len(routes) - vehicles)
    yield from _missing_edges(instance, routes, ends.open)


def _missing_edges(instance: Instance, routes: Routes, is_open: bool) -> Iterator[Violation]:
    if not instance.fixed_edges:
        return
    arcs = {arc for route in routes for arc in pairwise(route if is_open else route + route[:1])}
    for a, b in instance.fixed_edges:
        if (a, b) not in arcs and not (instance.symmetric and (b, a) in arcs):
            yield Violation("fixed_edge", NO_ROUTE, a, b)


def strays(routes: Routes, ends: Ends, group: Sequence[str | None]) -> Iterator[Violation]:
    """Find the stops that are on a route whose other stops are mostly of another group."""
    for index, route in enumerate(routes):
        stops = [row for row in route if row not in ends.rows]
        names = [group[row] for row in stops]
        usual = max(dict.fromkeys(names), key=names.count, default=None)
        for row, name in zip(stops, names, strict=True):
            if name != usual:
                yield Violation("group", index, row, stops[names.index(usual)])


def rows_by_group(
    instance: Instance, ends: Ends, group: Sequence[str | None]
) -> dict[str, list[int]]:
    """Give the rows of each group's route. Its fixed ends come first and last."""
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(group):
        if row in ends.rows:
            continue
        if name is None:
            raise InputError(
                f"{shown(instance.label(row))} is in no group; if all routes leave from there, "
                "make it the start"
            )
        groups.setdefault(name, []).append(row)
    if not groups:
        raise InputError("groups need a stop beside the ends")
    return {name: [*ends.rows[:1], *rows, *ends.rows[1:]] for name, rows in groups.items()}
