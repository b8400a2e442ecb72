"""Work a problem with rules out into the integers of kernels/ruin/state.cuh."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.encoding.weights import Units, Weights, table_blocks
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.precedence import ancestors, in_order, linked_groups
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings

MOVES = 64  # of a particle in an iteration
PILOT_ITERATIONS = 8  # of the first round, which measures the pace
NEVER = 1 << 50
HORIZON_BITS = 31
DEMAND_BITS = 22
OUTLIER = (
    1 << 16
)  # times the median cost. A costlier arc counts as that, or it would take all bits.
WAIT_SHARE = 5  # a wait counts a fifth of travel when neighbours are chosen, as in Vidal's HGS
# In a large fleet most near routes are full or busy, so the candidate lists are longer.
FLEET_STOPS = 250
FLEET_WIDENING = 3


class Tables(NamedTuple):
    """The arrays of one instance. City 0 is the depot, and the stops follow."""

    costs: np.ndarray
    costs_into: np.ndarray
    city_data: np.ndarray  # [city][opens, closes, service, demand]
    neighbours: np.ndarray
    sort_keys: np.ndarray


@dataclass(frozen=True, kw_only=True)
class RuinPlan(Plan):
    """The plan of ruin and recreate. Its `cities` are the nodes of the search: a depot for each
    route, and then the stops."""

    constraints: Constraints
    rows: np.ndarray  # the instance's row of each city
    routes: int
    tables: Tables  # with an axis for the members first
    load_limit: int
    follows: np.ndarray | None  # [later][earlier]
    partners: np.ndarray | None
    fallback: list[int]  # the stops in an order that keeps precedence

    @property
    def member_bytes(self) -> int:
        return sum(table[0].nbytes for table in self.tables)

    @cached_property
    def first_size(self) -> int:
        return PILOT_ITERATIONS

    @property
    def fallback_nexts(self) -> np.ndarray:
        """Until the first iteration has ended, one route has all stops."""
        nexts = np.arange(self.cities)
        ring = [0, *(city + self.routes - 1 for city in self.fallback)]
        nexts[ring] = np.roll(ring, -1)
        return nexts


def ruin_plan(problem: StackedProblem, settings: Settings) -> RuinPlan:
    rules = problem.constraints or Constraints()
    rows = np.array([problem.depot, *problem.stop_rows])
    city_of = {row: city for city, row in enumerate(rows.tolist()) if city}
    pairs = [(city_of[a], city_of[b]) for a, b in rules.after or () if {a, b} <= city_of.keys()]
    follows = ancestors(pairs, len(rows)) if pairs else None
    demands, load_limit = _loads(rules, rows)
    is_large_fleet = len(rows) > FLEET_STOPS and problem.most_routes > 1 and not rules.is_balanced
    width = (settings.neighbours or 0) * (FLEET_WIDENING if is_large_fleet else 1)
    members = [problem.only(member) for member in range(len(problem.stack))]
    scaled = [_tables(member, rows, demands, follows, width) for member in members]
    scales = np.array([scale for scale, _ in scaled])
    tables = _stacked([own for _, own in scaled])

    nodes = len(rows) - 1 + problem.most_routes
    zeros = np.zeros(len(members), np.int64)
    units = Units(scales, zeros, zeros + nodes, zeros + RUIN.BROKEN)
    ordered = in_order(pairs)
    return RuinPlan(
        settings=settings,
        route=problem.route(),
        weights=Weights(nodes, units, zeros, table=tables.costs),
        first_tour=None,
        constraints=rules,
        rows=rows,
        routes=problem.most_routes,
        tables=tables,
        load_limit=load_limit,
        follows=follows,
        partners=_partners(pairs, len(rows)) if pairs else None,
        fallback=[*ordered, *sorted(set(city_of.values()) - set(ordered))],
    )


def _stacked(members: list[Tables]) -> Tables:
    """Give each table an axis for the members. Symmetric costs are held only once."""

    def stack(arrays: tuple[np.ndarray, ...]) -> np.ndarray:
        return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)

    tables = Tables._make(map(stack, zip(*members, strict=True)))
    is_symmetric = all(own.costs is own.costs_into for own in members)
    return tables._replace(costs_into=tables.costs) if is_symmetric else tables


def _scale(largest: float, bits: int) -> float:
    """Give a factor under which `largest` fits in so many bits. It holds as many factors of ten as
    there is room for, up to six, so that numbers with a few decimals stay exact."""
    room = 2.0**bits / largest if largest > 1e-290 else 1.0
    tens = 10.0 ** min(max(math.floor(math.log10(room)), 0), 6)
    return math.ldexp(tens, math.frexp(room / tens)[1] - 1)


def _up(values: np.ndarray) -> np.ndarray:
    """Round up, so that routes that keep the integer rules keep the true ones. What is whole but
    for the last bits of a float stays."""
    return np.ceil(values - 1e-5)


def _loads(rules: Constraints, rows: np.ndarray) -> tuple[np.ndarray, int]:
    if rules.demand is None or rules.capacity is None:
        return np.zeros(len(rows)), 0
    demands = np.append(0.0, rules.demand[rows[1:]])
    scale = _scale(demands.max(), DEMAND_BITS)
    return _up(demands * scale), int(np.minimum(-_up(np.array(-rules.capacity * scale)), NEVER))


def _costs(problem: Problem, rows: np.ndarray) -> np.ndarray:
    instance = problem.instance
    costs = np.empty((len(rows), len(rows)))
    for _, block in table_blocks(1, len(rows)):
        costs[block] = instance.distances(rows[block, None], rows)
    if problem.open:
        costs[:, 0] = 0 if problem.end is None else instance.distances(rows, problem.end)
    np.fill_diagonal(costs, 0)
    return costs


def _times(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """Give [city][opens, closes, service] in units of cost, counted from the day's beginning."""
    rules = problem.constraints
    times = np.tile([0, np.inf, 0], (len(rows), 1))
    if rules is None or not rules.is_timed:
        return times
    leaves, ends = rules.working_day(problem.depot)
    if rules.windows is not None:
        times[:, :2] = rules.windows[rows] - leaves
    if problem.open and problem.end is not None:
        ends = min(ends - rules.service_at(problem.end), rules.window(problem.end)[1])
    times[0, :2] = 0, ends - leaves
    times[:, 2] = 0 if rules.service is None else rules.service[rows]
    return np.maximum(times, 0) / (rules.pace or 1)


def _tables(
    problem: Problem, rows: np.ndarray, demands: np.ndarray, follows: np.ndarray | None, width: int
) -> tuple[float, Tables]:
    costs = _costs(problem, rows)
    times = _times(problem, rows)
    is_allowed = np.isfinite(costs)
    sample = costs[:: 1 + len(rows) // 100]
    positive = sample[(sample > 0) & (sample < np.inf)]
    cap = OUTLIER * np.median(positive) if len(positive) else np.inf
    highest = min(costs.max(where=is_allowed, initial=0), cap)
    # A window that no route can outlast, such as one that closes at 1e9, is no limit.
    times[times[:, 1] > times[:, 0].max() + times[:, 2].sum() + len(rows) * highest, 1] = np.inf
    horizon = times.max(where=np.isfinite(times), initial=0)
    scale = _scale(max(highest, math.ldexp(horizon, RUIN.COST_BITS - HORIZON_BITS)), RUIN.COST_BITS)
    table = np.empty(costs.shape, np.int32)
    for _, block in table_blocks(1, len(rows)):
        scaled = _up(np.minimum(costs[block], highest) * scale)
        table[block] = np.where(is_allowed[block], scaled, RUIN.FORBIDDEN_COST)
    opens = _up(times[:, 0] * scale)
    service = _up(times[:, 2] * scale)
    closes = np.maximum(np.minimum(-_up(-times[:, 1] * scale), NEVER), opens)
    city_data = np.stack([opens, closes, service, demands], axis=1).astype(np.int64)
    into = table if np.array_equal(table, table.T) else np.ascontiguousarray(table.T)
    far = -np.minimum(table[0], into[0])
    keys = (closes - opens if horizon else far, far, -demands, opens if horizon else -far)
    sort_keys = np.array([np.unique(key, return_inverse=True)[1] for key in keys], np.int32)
    neighbours = _neighbours(table, into, city_data if horizon else None, follows, width)
    return scale, Tables(table, into, city_data, neighbours, sort_keys)


def _neighbours(
    costs: np.ndarray,
    into: np.ndarray,
    city_data: np.ndarray | None,
    follows: np.ndarray | None,
    count: int,
) -> np.ndarray:
    """Lists in turn each city's best predecessors and successors among the stops. An arc is worse
    by the wait or the lateness that it must cause, and worst if it breaks precedence."""
    cities = len(costs)
    everyone = np.arange(cities)
    count = max(0, min(count, cities - 2))
    if not count:
        return np.empty((cities, 0), np.int32)
    found = np.empty((cities, count, 2), np.int32)
    for side, table in enumerate((into, costs)):
        for _, block in table_blocks(1, cities):
            own = everyone[block, None]
            marks = table[block].astype(np.int64)
            a, b = (own, everyone) if side else (everyone, own)
            if city_data is not None:
                opens, closes, service, _ = city_data.T
                wait = opens[b] - (closes + service)[a] - marks
                late = (opens + service)[a] + marks - closes[b]
                marks += np.maximum(wait, 0) // WAIT_SHARE + np.maximum(late, 0)
            if follows is not None:
                marks[follows[a, b]] += 1 << 40
            marks[:, 0] = marks[np.arange(len(own)), own[:, 0]] = 1 << 42
            marks = marks * cities + everyone  # so that ties go to the lower city
            found[block, :, side] = np.sort(np.partition(marks, count - 1)[:, :count]) % cities
    return found.reshape(cities, -1)


def _partners(pairs: list[tuple[int, int]], cities: int) -> np.ndarray:
    partners = np.arange(cities, dtype=np.int32)
    for group in linked_groups(pairs):
        partners[group] = np.roll(group, -1)
    return partners
