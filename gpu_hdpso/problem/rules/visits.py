"""Check that anyone's routes visit each stop once, between the right ends."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.schedule import NO_ROUTE, Violation
from gpu_hdpso.tensors import on_host

Routes = list[list[int]]


def given_routes(given: Any, cities: int, starts: Container[int | None]) -> Routes:
    """Give routes as lists of rows. One flat list is cut where it comes to one of the starts."""
    given = on_host(given)
    if isinstance(given, str) or not hasattr(given, "__iter__") or hasattr(given, "keys"):
        raise InputError(f"routes must be lists of row numbers, not {shown(given)}")
    items = list(given)
    if all(hasattr(item, "__iter__") and not isinstance(item, str) for item in items):
        return [_rows(item, cities, f"routes[{index}]") for index, item in enumerate(items)]
    return _cut_at_returns(_rows(items, cities, "the tour"), starts)


def used_routes(routes: Routes, ends: Ends, has_stops: bool) -> dict[int, list[int]]:
    """Give the routes of vehicles that are alike in the form of a result's, by their places in the
    list: the used ones, each with its ends. With no stop to serve, one is used all the same."""
    used = {index: route for index, route in enumerate(routes) if set(route).difference(ends.rows)}
    if not used and not has_stops and ends.start is None and routes:
        used = {0: routes[0]} if routes[0] else {}
    elif not used and not has_stops and ends.rows:
        used = {0: []}
    return {index: _with_ends(route, ends) for index, route in used.items()}


def _rows(given: Any, cities: int, place: str) -> list[int]:
    rows = given.tolist() if hasattr(given, "tolist") else list(given)
    for row in rows:
        is_number = isinstance(row, int | float | np.number) and not isinstance(row, bool)
        if not (is_number and 0 <= row < cities and row == int(row)):
            raise InputError(
                f"{place} has {shown(row)}, which is not a row number from 0 to {cities - 1}"
            )
    return list(map(int, rows))


def _cut_at_returns(tour: list[int], starts: Container[int | None]) -> Routes:
    cuts = [place for place, row in enumerate(tour) if row in starts]
    if len(cuts) < 2:
        return [tour]
    routes = [tour[first:end] for first, end in pairwise([0, *cuts, len(tour)])]
    return [route for route in routes if not all(row in starts for row in route)] or [tour[:1]]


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
    instance: Instance, routes: Routes, vehicles: Sequence[int], fleet: Fleet, may_repeat: bool
) -> Iterator[Violation]:
    """Find wrong ends, repeated stops, routes that have no vehicle, and lacking fixed edges."""
    visited: set[int] = set()
    depots = set(fleet.depots)
    for index, (route, number) in enumerate(zip(routes, vehicles, strict=True)):
        ends = fleet[number].ends
        if ends.start not in (None, route[0]):
            yield Violation("start", index, route[0], 1)
        if ends.end not in (None, route[-1]):
            yield Violation("end", index, route[-1], 1)
        visited.difference_update(ends.rows)  # every route has its own
        others = depots.difference(ends.rows)
        for row in () if may_repeat else route:
            if row in visited and row not in others:
                yield Violation("repeated", index, row, 1)
            visited.add(row)
        for row in others.intersection(ends.inside(route)):
            yield Violation("repeated", index, row, 1)
    taken: set[int] = set()
    lacking = []
    for index, number in enumerate(vehicles):
        if number in taken or number >= fleet.count:
            lacking.append(index)
        taken.add(number)
    if lacking:
        yield Violation("vehicles", lacking[0], routes[lacking[0]][0], len(lacking))
    yield from _missing_edges(instance, routes, fleet[0].ends.open)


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
