"""The routes from which a search begins: those that the user gave, what is kept, or a cut tour."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.geometry.hilbert import hilbert_orders
from gpu_hdpso.geometry.neighbours import nearest_neighbour_tours
from gpu_hdpso.methods.ruin.groups import Groups
from gpu_hdpso.problem.problem import Problem

Routes = dict[int, list[int]]  # the stops of each vehicle, by its number

FEWEST_CUT_STOPS = 150  # with fewer, annealing finds the routes' shapes from any start
SHORTEST_PIECE = 3  # times the way to the farthest stop; shorter routes are shaped by that way


def starts_from_cut_tour(problem: Problem) -> bool:
    """Say whether the only task is to balance long routes. If their stops were inserted one by one
    they would all run through the same parts of the map, which small moves cannot mend."""
    balances = problem.objective == "longest" and problem.most_routes > 1
    return balances and len(problem.stop_rows) >= FEWEST_CUT_STOPS and not problem.judge.rules.kinds


def cut_tour(problem: Problem) -> list[list[int]]:
    """Cut a rough tour of the stops into a piece for each vehicle, all about equally long. Give
    none if the tour uses a forbidden arc, or if the pieces would be short."""
    instance = problem.instance
    stops = np.array(problem.stop_rows)
    if instance.matrix is None:
        assert instance.coordinates is not None
        order = hilbert_orders(instance.coordinates[None, stops])[0]
    else:
        costs = instance.matrix[np.ix_(stops, stops)]
        order = nearest_neighbour_tours(costs[None])[0]
    tour = stops[order]
    travelled = np.cumsum(instance.distances(tour[:-1], tour[1:]))
    depots = np.array(problem.fleet.depots, int)
    farthest = instance.distances(depots[:, None], stops).max(initial=0)
    if not SHORTEST_PIECE * farthest < travelled[-1] / problem.most_routes < np.inf:
        return []
    shares = np.arange(1, problem.most_routes) / problem.most_routes
    cuts = travelled.searchsorted(shares * travelled[-1]) + 1
    return [piece.tolist() for piece in np.split(tour, cuts)]


def first_routes(problem: Problem, groups: Groups, given: Sequence[Sequence[int]]) -> Routes:
    """`given` has the stops of each vehicle in turn. Those that break a rule which the search never
    breaks are left for it to insert."""
    fleet = problem.fleet
    routes = {number: list(stops) for number, stops in enumerate(given[: fleet.count]) if stops}
    kept = {
        fleet.numbers(kind, 1)[0]: list(vehicle.kept.rows)
        for kind, vehicle in enumerate(fleet.kinds)
        if vehicle.kept and vehicle.kept.rows
    }
    if not routes:
        return kept
    misplaced = _misplaced(problem, routes)
    if "kept" in misplaced:
        free = {
            n: [row for row in own if row not in problem.kept_rows] for n, own in routes.items()
        }
        routes = {n: own for n, own in free.items() if own and not fleet[n].kept} | kept
        misplaced = _misplaced(problem, routes)
    loose = {row for rows in misplaced.values() for row in rows}
    route_of = {row: number for number, stops in routes.items() for row in stops}
    for group in groups.groups:
        if not loose.isdisjoint(group) or len(set(map(route_of.get, group))) > 1:
            loose.update(group)
    loose -= problem.kept_rows
    left = {n: [row for row in stops if row not in loose] for n, stops in routes.items()}
    return {number: stops for number, stops in left.items() if stops}


def _misplaced(problem: Problem, routes: Routes) -> dict[str, list[int]]:
    whole = [problem.fleet[number].ends.around(stops) for number, stops in routes.items()]
    misplaced: dict[str, list[int]] = {}
    for violation in problem.measure(whole, list(routes)).violations:
        if violation.rule in ("skills", "order", "kept"):
            misplaced.setdefault(violation.rule, []).append(violation.city)
    return misplaced


def first_visits(problem: Problem, routes: Routes) -> list[tuple[int, int, int]]:
    """Give each stop as a FirstVisit, with the window and the break that its schedule has."""
    fleet = problem.fleet
    whole = [fleet[number].ends.around(stops) for number, stops in routes.items()]
    schedules = problem.measure(whole, list(routes)).schedules
    visits = []
    for index, (number, stops) in enumerate(routes.items()):
        for order, stop in enumerate(stops):
            place = order + (fleet[number].start is not None)
            mode = 0
            if schedules and schedules[index].windows:
                mode = 2 * schedules[index].windows[place] + (place == schedules[index].break_after)
            visits.append((stop, mode, -1 if order else fleet.kind_of(number)))
    return visits


def fallback_plan(problem: Problem, groups: Groups, routes: Routes) -> np.ndarray:
    """Give the answer until the first iteration has ended, in the form of the kernels' BEST_PLAN.
    The first route also has every stop that must be served and is on none."""
    cities = groups.cities
    placed = {row for stops in routes.values() for row in stops}
    is_required = problem.is_required
    rest = [row for row in problem.stop_rows if row not in placed and is_required[row]]
    rest.sort(key=lambda row: groups.ranks.get(row, 0))
    first = next(iter(routes), 0)
    plan = np.arange(cities + 2 * problem.most_routes, dtype=np.int32)
    for slot, (number, stops) in enumerate(
        (routes | {first: routes.get(first, []) + rest}).items()
    ):
        ring = [cities + slot, *stops]
        plan[ring] = ring[1:] + ring[:1]
        plan[cities + problem.most_routes + slot] = problem.fleet.kind_of(number)
    return plan
