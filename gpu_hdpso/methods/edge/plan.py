"""The plan of the edge strategy: its numbering of cities, its regions and its swarms."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gpu_hdpso.geometry.boxes import box_trees
from gpu_hdpso.geometry.candidate_lists import plane_first
from gpu_hdpso.geometry.hilbert import hilbert_orders
from gpu_hdpso.geometry.neighbours import nearest_neighbour_tours
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.common.method import first_cycles
from gpu_hdpso.methods.edge.branch_and_bound import branched_cycle
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.deadline import OutOfTime
from gpu_hdpso.problem.encoding.prices import reduced
from gpu_hdpso.problem.encoding.weights import Weights, integer_weights
from gpu_hdpso.problem.stack import picked
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.settings import Settings

MAX_EDGE_PLACES = 1 << 25  # particles times cities, which take about 0.8 GB
ENTROPY_UNIT = 1 << 20
GROWTH = 4  # how many times the first swarm's size a restart may have
TIMED_GROWTH = 256  # the same under a time limit
USEFUL_PARTICLES = 300  # and one for each city; beyond that, more restarts serve as well
REGION_CITIES = 1000
BLOCK_REGIONS = 5
MAX_CUTS = (1 << EDGE.CUT_BITS) - 2  # of an offspring
# The most edges that a lone AB-cycle may remove. Each can lead to a merge, which cuts two more.
MAX_AB_CYCLE = MAX_CUTS // 3
DEEP_WIDTH = 5
OFFSPRING = 20
DIRECTED_OFFSPRING = 12
LAST_KICKS = 6  # iterations of them after a swarm
LONE_KICKS = 120  # the same for a swarm of one
LATTICE_KICKS = 3
PILOT_PARTICLES = 5  # of a first swarm that only measures the pace
SCAN_RADIUS = 128
MERGE_RANGE = 50  # with no fixed edge
LOCKED_MERGE_RANGE = 10  # with one at every city
POTENTIAL_BITS = 12  # of a potential's fraction, where 64 bits have room for them
ORDERING_SHIFTS = (0.23, 0.59)


@dataclass(frozen=True, kw_only=True)
class EdgePlan(Plan):
    numbering: np.ndarray | None  # the route's number for each city of the search
    fallback_tour: np.ndarray  # the answer until the first particle is ready
    fallback_sums: np.ndarray
    start_tour: np.ndarray | None  # of the first particle, unless it begins with NO_TOUR
    tree_points: np.ndarray | None  # these and their boxes are searched for neighbours
    boxes: np.ndarray | None
    affordable: float  # the most particles that any hardware could run in the time
    wants_table: bool  # if the weights come without one, the backend fills it

    @property
    def has_table(self) -> bool:
        return self.wants_table

    @property
    def is_matrix(self) -> bool:
        return self.weights.points is None

    @property
    def width(self) -> int:
        """Give the number of a city's neighbours. The dummy city is everyone's, so it does not use
        one up."""
        return min((self.settings.neighbours or 0) + self.form.open, self.form.nodes - 1)

    @property
    def regions(self) -> int:
        """Give the number of regions that are searched at once. Without coordinates, close numbers
        say nothing of closeness."""
        return 1 if self.is_matrix else -(-self.cities // REGION_CITIES)

    @property
    def region_size(self) -> int:
        return -(-self.cities // self.regions)

    @property
    def blocks(self) -> int:
        """Give the number of larger regions in which AB-cycles are combined."""
        return -(-self.regions // BLOCK_REGIONS)

    @property
    def block_size(self) -> int:
        return -(-self.cities // self.blocks)

    @property
    def polishes_in_place(self) -> bool:
        return self.cities <= REGION_CITIES

    @cached_property
    def capacity(self) -> int:
        settings = self.settings
        if settings.restarts is not None:
            return max((self.particles, *settings.restarts))
        # A matrix may have forbidden arcs.
        may_restart = (
            self.is_matrix or settings.iterations is not None or settings.effort == "thorough"
        )
        growth = GROWTH if may_restart else 1
        if settings.time_limit is not None:
            growth = TIMED_GROWTH
        useful = max(GROWTH * self.particles, USEFUL_PARTICLES + self.cities)
        most = min(growth * self.particles, useful, self.affordable, MAX_EDGE_PLACES // self.cities)
        return max(self.particles, int(most))

    def most_kicks(self, sizes: np.ndarray) -> np.ndarray:
        """Give the iterations of kicks that end a round, for swarms of these sizes.

        They must not hide the pace of a pilot swarm. After a large swarm they are only for a
        lattice, which needs few. A swarm of one does nothing else.
        """
        is_large = sizes >= EDGE.LARGE_SWARM * self.regions
        wanted = np.where(is_large, LATTICE_KICKS, np.where(sizes > PILOT_PARTICLES, LAST_KICKS, 1))
        last = np.minimum(wanted, self.cities // 8)
        return np.where(sizes == 1, LONE_KICKS, last)

    @property
    def kicks_long_edges(self) -> bool:
        return self.width > EDGE.LONG_RANK and not self.form.directed

    @property
    def potential_shift(self) -> np.ndarray:
        """Give for each member the number of bits by which kicks raise the weights to add
        potentials. It is -1 for directed costs, whose prices do the same work."""
        room = np.minimum(np.maximum(57 - np.frexp(self.weights.lock)[1], 0), POTENTIAL_BITS)
        return np.full_like(room, -1) if self.form.directed else room

    @property
    def polishing_steps(self) -> int:
        """Give the most steps of a move that polishes a first tour. A swarm gains more from variety
        than from good first tours. With directed costs most steps are barred, so long moves pay on
        a small instance."""
        return EDGE.MAX_STEPS if self.form.directed and self.polishes_in_place else 1

    @property
    def offspring(self) -> int:
        """Give how many are tried for each region of a particle in an iteration."""
        return DIRECTED_OFFSPRING if self.form.directed else OFFSPRING

    @property
    def deep_width(self) -> int:
        """Give the neighbours tried for a step's second new edge, after a move's first step."""
        return self.width if self.form.directed else min(self.width, DEEP_WIDTH + self.form.open)

    def orderings(self) -> np.ndarray:
        """Give each ordering's cities and each city's rank, by [member][ordering]. Cells are
        stretches of these curves, which are shifted against each other so that no border stays."""
        points = self.weights.points
        shifts = ORDERING_SHIFTS if self.regions > 1 else ()
        orderings = np.empty((len(self.weights), 1 + len(shifts), 2, self.cities), np.int32)
        plain = np.arange(self.cities)
        orderings[:, 0] = plain
        for index, shift in enumerate(shifts, 1):
            assert points is not None
            orders = hilbert_orders(points, shift)
            orderings[:, index, 0] = orders
            np.put_along_axis(orderings[:, index, 1], orders, plain, axis=1)
        return orderings

    @property
    def scan_radius(self) -> int:
        return self.cities if self.is_matrix else SCAN_RADIUS

    @property
    def max_ab_cycle(self) -> int:
        return min(self.cities, MAX_AB_CYCLE)

    @property
    def merge_range(self) -> int:
        """Keep a merge's cost from growing with the tour. Fixed edges lead away from a cut at once,
        and then nearly every city on the way has neighbours to try."""
        locked = 0 if self.form.directed else 2 * len(self.form.locks)
        narrowing = (MERGE_RANGE - LOCKED_MERGE_RANGE) * min(locked, self.cities) // self.cities
        return MERGE_RANGE - narrowing

    @property
    def max_cuts(self) -> int:
        return min(self.cities, MAX_CUTS)

    @property
    def proposal_rows(self) -> int:
        """Give a region's room: a row for each move and each edge that it removes, and one to
        end."""
        return max(self.max_cuts, self.region_size // 2) + 2


@lru_cache(16)
def entropy_steps(capacity: int) -> np.ndarray:
    """Give, for each count c, by how much c log c grows when one more particle takes an edge. A
    move adds as many edges as it removes, so the swarm's size cancels out of the entropy that it
    loses. Counters that edges share can reach twice that size."""
    counts = np.arange(2 * capacity + 3)
    return np.rint(ENTROPY_UNIT * np.diff(counts * np.log(np.maximum(counts, 1)))).astype(np.int32)


def edge_plan(
    problem: StackedProblem,
    settings: Settings,
    first_tours: np.ndarray | None,
    wants_table: bool,
    deadline: float,
    affordable: float,
) -> EdgePlan:
    stack = problem.stack
    form = problem.route(directed=not problem.instance.nearly_symmetric)
    firsts = first_cycles(problem, form, first_tours)
    weights = integer_weights(stack, form, split=form.directed)
    numbering = None if weights.points is None else hilbert_orders(weights.points)
    rough = _rough_cycles(form, weights, numbering) if firsts is None else firsts
    if numbering is not None:
        weights = weights.reordered(numbering)
        rough = _renumbered(rough, numbering)
    fallback = _split(rough, form)
    start_tour = None if firsts is None else fallback
    if form.directed:
        # Out of time, the driver too will take the fallback tour and no step.
        with suppress(OutOfTime):
            weights = reduced(weights, deadline)
            if settings.particles != 1:  # which a time limit chooses when it is very short
                start_tour = _with_branched_tours(start_tour, weights, form, rough, deadline)
    tree_points = None if weights.points is None else plane_first(weights.points)
    return EdgePlan(
        settings=settings,
        form=form,
        weights=weights,
        first_tour=None if firsts is None else fallback,
        numbering=numbering,
        fallback_tour=fallback,
        fallback_sums=weights.tour_sums(fallback, np.arange(len(stack))[:, None]),
        start_tour=start_tour,
        tree_points=tree_points,
        boxes=None if tree_points is None else np.ascontiguousarray(box_trees(tree_points)),
        affordable=affordable,
        wants_table=wants_table,
    )


def _with_branched_tours(
    given: np.ndarray | None, weights: Weights, form: CycleForm, rough: np.ndarray, deadline: float
) -> np.ndarray | None:
    """Give each member the tour that branch and bound finds, unless the user's is as short."""
    assert weights.table is not None
    tours = np.full((len(weights), weights.cities), EDGE.NO_TOUR) if given is None else given.copy()
    for member, table in enumerate(weights.table):
        cycle = branched_cycle(table, rough[member], deadline)
        if cycle is None:
            continue
        tour = _split(cycle[None], form)[0]
        to_beat = np.inf if given is None else weights.tour_sums(given[member], member)
        if weights.tour_sums(tour, member) < to_beat:
            tours[member] = tour
    return tours


def _rough_cycles(form: CycleForm, weights: Weights, numbering: np.ndarray | None) -> np.ndarray:
    """Give the Hilbert curve, or without coordinates the nearest-neighbour tour."""
    if numbering is not None:
        return form.repaired(numbering)
    assert weights.table is not None
    return form.repaired(nearest_neighbour_tours(weights.table))


def _renumbered(cycles: np.ndarray, numbering: np.ndarray) -> np.ndarray:
    if cycles is numbering:
        return np.tile(np.arange(cycles.shape[1]), (len(cycles), 1))
    return picked(np.argsort(numbering), cycles)


def _split(cycles: np.ndarray, form: CycleForm) -> np.ndarray:
    """With directed costs, put each city's entrance and exit in its place."""
    if not form.directed:
        return cycles
    return np.stack([2 * cycles, 2 * cycles + 1], axis=2).reshape(len(cycles), -1)
