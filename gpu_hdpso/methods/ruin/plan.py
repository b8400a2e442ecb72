"""Plan ruin and recreate for a stack of problems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.methods.ruin import first_plan, scales
from gpu_hdpso.methods.ruin.groups import Groups
from gpu_hdpso.methods.ruin.neighbours import neighbour_lists, sort_keys
from gpu_hdpso.methods.ruin.tables import Encoding, structs
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import Units, Weights
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings

MOVES = 64  # of a particle in an iteration
PILOT_ITERATIONS = 8  # of the first round, which measures the pace
# In a fleet many near routes are full or busy, so the candidate lists are longer.
FLEET_WIDENING = 3
# Against a move that begins a new route, and against one that trades vehicles. A large vehicle is
# never the cheapest for one stop, so vehicles of several sizes need both often. Work moves from
# one depot to another mostly by a new route.
SIZES_ODDS = {"opening_odds": 4, "trading_odds": 1}
DEPOTS_ODDS = {"opening_odds": 16, "trading_odds": 4}
USUAL_ODDS = {"opening_odds": 64, "trading_odds": 4}
TAIL_ODDS = 4  # against a move that exchanges the tails of two routes
# The first temperature in 256ths of the mean leg, and how often a round halves it. Where only a
# capacity makes the routes, their long legs to the depot make the mean leg a poor measure.
COOLINGS = {
    "loads": {"heat": 96, "halvings": 6},
    "usual": {"heat": 256, "halvings": 5},
    "whole routes": {"heat": 448, "halvings": 5},
}


class Needs(NamedTuple):
    """What a problem asks of a RuleSet of the kernels."""

    timing: int
    dimensions: int
    has_peaks: bool

    def are_met_by(self, other: "Needs") -> bool:
        return all(own <= offered for own, offered in zip(self, other, strict=True))


@dataclass(frozen=True, kw_only=True)
class RuinPlan(Plan):
    """The fields of each member's RuinInstance. Its `weights` have the units of the objective."""

    lengths: Weights
    own_tables: dict[str, np.ndarray]  # with an axis for the members first
    shared_tables: dict[str, np.ndarray | None]
    numbers: dict[str, Any]  # each for all members, or an array with one for each
    needs: Needs
    fallback: np.ndarray  # [member]

    @cached_property
    def cities(self) -> int:
        """The length of the kernels' BEST_PLAN."""
        return self.nodes + self.numbers["routes"]

    @property
    def size(self) -> int:
        return self.numbers["stops"] + self.numbers["routes"]

    @property
    def nodes(self) -> int:
        return self.numbers["cities"] + self.numbers["routes"]

    @property
    def member_bytes(self) -> int:
        own = sum(table[0].nbytes for table in self.own_tables.values())
        return own + super().member_bytes

    @cached_property
    def first_size(self) -> int:
        return PILOT_ITERATIONS


def ruin_plan(
    problem: StackedProblem, settings: Settings, first_tours: np.ndarray | None
) -> RuinPlan:
    rules = problem.judge.rules
    stops = np.array(problem.stop_rows, np.int32)
    groups = Groups(problem)
    encoding = Encoding(problem, groups.leaders)
    lengths = scales.whole_lengths(problem.stack, encoding.longest, encoding.scale)
    is_symmetric = problem.instance.symmetric
    follows = groups.follows()
    times = encoding.visit_times()
    windows = times if rules.windows is not None else None
    goods = encoding.goods()
    vehicles = encoding.vehicles()
    cities = _cities(problem, encoding, groups)
    count = _neighbour_count(problem, settings)
    neighbours = neighbour_lists(
        lengths, stops, count, is_symmetric, windows, groups.matrix(follows)
    )
    to_depot = _to_depot(lengths, encoding)
    loads = (goods["delivered"] + np.maximum(goods["change"], 0)).sum(axis=2)
    visits, fallback = _beginnings(problem, groups, first_tours)
    needs = _needs(problem, encoding, groups)

    zeros = np.zeros(len(lengths), np.int64)
    units = Units(encoding.cost_scale, zeros, zeros + 2 * lengths.cities, zeros + RUIN.BROKEN)
    return RuinPlan(
        settings=settings,
        form=CycleForm.of(problem.instance, False, None, None, None),
        weights=replace(lengths, units=units),
        first_tour=None,
        lengths=lengths,
        own_tables={
            "city_data": cities,
            "visit_times": times,
            "goods": goods,
            "vehicles": vehicles,
            "neighbours": neighbours,
            "sort_keys": sort_keys(to_depot, loads, windows, cities["absence"]),
            "first_visits": visits,
        },
        shared_tables={"allowed": encoding.allowed, "stop_cities": stops, "follows": follows},
        numbers={
            "forbidden": scales.forbidden_lengths(encoding.longest, encoding.scale),
            **encoding.prices(),
            "cities": lengths.cities,
            "stops": len(stops),
            "routes": problem.most_routes,
            "kinds": len(encoding.kinds),
            "width": neighbours.shape[2],
            "most_windows": times.shape[2],
            "dimensions": goods.shape[2],
            "group_words": 0 if follows is None else follows.shape[1],
            "is_symmetric": is_symmetric,
            "is_balanced": rules.is_balanced,
            "has_optional_stops": rules.has_optional_stops,
            "has_breaks": any(vehicle.break_ for vehicle in encoding.kinds),
            **COOLINGS[_bound_by(problem, needs)],
            **_odds(problem, vehicles),
            "tail_odds": TAIL_ODDS if _may_exchange_tails(problem, encoding, follows) else 0,
            "exchanges": follows is not None
            and not (needs.timing or needs.has_peaks or problem.kept_rows),
        },
        needs=needs,
        fallback=fallback,
    )


def _needs(problem: StackedProblem, encoding: Encoding, groups: Groups) -> Needs:
    timing = RUIN.WINDOWS if encoding.rules.is_timed else RUIN.UNTIMED
    is_limited = any(one.max_duration is not None or one.break_ for one in encoding.kinds)
    if is_limited or encoding.costs.per_time.any() or encoding.paces.min() < encoding.slowest:
        timing = RUIN.DURATIONS
    # Only the kernels with peaks price a pickup together with its delivery.
    has_pairs = any(len(group) == 2 for group in groups.leaders.values())
    return Needs(timing, encoding.load_scales.shape[1], has_pairs or encoding.has_peaks)


def _cities(problem: StackedProblem, encoding: Encoding, groups: Groups) -> np.ndarray:
    cities = structs("City", len(problem.stack), groups.cities)
    cities["windows"] = encoding.window_counts()
    groups.fill(cities)
    encoding.fill_absences(cities)
    for kept in (vehicle.kept for vehicle in encoding.kinds if vehicle.kept):
        cities["hold"][:, list(kept.promised)] = RUIN.PROMISED
        cities["hold"][:, list(kept.done)] = RUIN.DONE
    return cities


def _neighbour_count(problem: StackedProblem, settings: Settings) -> int:
    is_fleet = problem.most_routes > 1 and problem.objective != "longest"
    return (settings.neighbours or 0) * (FLEET_WIDENING if is_fleet else 1)


def _odds(problem: StackedProblem, vehicles: np.ndarray) -> dict[str, int]:
    if vehicles["has_relatives"].any():
        return SIZES_ODDS
    return DEPOTS_ODDS if len(problem.fleet.starts) > 1 else USUAL_ODDS


def _may_exchange_tails(
    problem: StackedProblem, encoding: Encoding, follows: np.ndarray | None
) -> bool:
    """A stop that is tied to another, to a vehicle or to a break cannot simply change its route.
    With several depots, the exchange gains nothing."""
    has_breaks = any(vehicle.break_ for vehicle in encoding.kinds)
    is_tied = follows is not None or encoding.allowed is not None or has_breaks
    return problem.most_routes > 1 and len(problem.fleet.starts) == 1 and not is_tied


def _bound_by(problem: StackedProblem, needs: Needs) -> str:
    """Say what mostly shapes the routes."""
    if problem.objective == "longest" or needs.timing == RUIN.DURATIONS:
        return "whole routes"
    has_capacity = any(vehicle.capacity is not None for vehicle in problem.vehicles)
    return "loads" if has_capacity and not needs.timing else "usual"


def _to_depot(lengths: Weights, encoding: Encoding) -> np.ndarray:
    """Give [member][city]: the length to the nearest start or end."""
    anywhere = lengths.cities - 1
    depots = np.array(sorted({*encoding.starts, *encoding.ends} - {anywhere}) or [anywhere])
    members = np.arange(len(lengths))[:, None, None]
    return lengths.between(depots[:, None], np.arange(lengths.cities), members).min(axis=1)


def _beginnings(
    problem: StackedProblem, groups: Groups, first_tours: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Give each member's FirstVisits, and its answer until the first iteration has ended."""
    count = len(problem.stack)
    cuts_tour = first_tours is None and first_plan.starts_from_cut_tour(problem)
    if first_tours is None and not problem.kept_rows and not cuts_tour:
        fallback = first_plan.fallback_plan(problem, groups, {})
        return np.full((count, 1, 3), -1, np.int32), np.tile(fallback, (count, 1))
    visits = np.full((count, groups.cities, 3), -1, np.int32)
    fallbacks = []
    for member in range(count):
        own = problem.only(member)
        given: Sequence[Sequence[int]] = ()
        if first_tours is not None:
            given = own.stops_by_vehicle(first_tours[member])
        elif cuts_tour:
            given = first_plan.cut_tour(own)
        routes = first_plan.first_routes(own, groups, given)
        if listed := first_plan.first_visits(own, routes):
            visits[member, : len(listed)] = listed
        fallbacks.append(first_plan.fallback_plan(own, groups, routes))
    return visits, np.stack(fallbacks)
