"""Edge's defaults, the size of its first swarm, and what its runs are expected to take."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_MATRIX_CITIES, check_matrix_size
from gpu_hdpso.methods.common.decode import found_tours
from gpu_hdpso.methods.edge import decode
from gpu_hdpso.methods.edge.plan import MAX_EDGE_PLACES, PILOT_PARTICLES, EdgePlan, edge_plan
from gpu_hdpso.methods.edge.rounds import EFFORT_LEVELS, Restarts, first_swarm_size
from gpu_hdpso.problem.distances.metrics import METRICS, Norm
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.search.decoding import Found
from gpu_hdpso.search.method import Forecast, Method
from gpu_hdpso.search.plan import Budget
from gpu_hdpso.search.settings import Settings

TINY_CITIES = 12  # a quick swarm does not miss their optimum
FASTEST_HARDWARE = 32  # times the core of `plane_particle_seconds`; it bounds a restart's memory
ARC_SECONDS = 4e-8  # to weigh, price and list one arc of a directed matrix
DIRECTED_SHARE = 0.2  # of an effort's seconds, since a larger swarm gains little there
FEWEST_DIRECTED_PARTICLES = 10  # with time for fewer, kicks alone do as well
SWARM_ITERATIONS = 80  # in which a swarm converges, roughly
# A GPU is as fast as a core for every so many regions of particles in flight, until it is full.
REGIONS_PER_CORE = 50
MOST_GPU_CORES = 4
# Many runs hide each other's waiting, and add a core for every so many particles.
BATCH_PARTICLES_PER_CORE = 1500
MOST_BATCH_GPU_CORES = 30


class Edge(Method):
    usual = Settings(strategy="edge", neighbours=12)
    searches = {
        "cuda": "gpu_hdpso.methods.edge.cuda:CudaEdge",
        "native": "gpu_hdpso.methods.edge.native:NativeEdge",
        "numpy": "gpu_hdpso.methods.edge.reference.search:NumpyEdge",
    }
    uses = ("strategy", "neighbours", "effort", "restarts")
    revision = 5
    table_cities = 700
    is_slow_in_numpy = True
    per_run = (*Method.per_run, "particles")

    def check(self, problem: Problem, settings: Settings) -> None:
        super().check(problem, settings)
        if settings.evaluations is not None:
            raise InputError(
                "edge does most of its work between evaluations, so it takes no budget of them; "
                "give it a time limit"
            )
        instance = problem.instance
        if self.splits_cities(instance):
            check_matrix_size(instance.cities, "edge on asymmetric costs", MAX_MATRIX_CITIES // 2)

    def swarm_size(self, problem: Problem, settings: Settings, runs: float) -> int:
        cities = self.searched_cities(problem)
        seconds_each = self._particle_seconds(problem)
        quick = _quick_size(problem.instance, cities)
        most = MAX_EDGE_PLACES / cities
        is_directed = self.splits_cities(problem.instance)
        if settings.time_limit is None:
            effort = EFFORT_LEVELS[settings.effort]
            factor = effort.factor if cities > TINY_CITIES else 1
            wanted = max(effort.fewest, factor * quick)
            seconds = effort.seconds * (DIRECTED_SHARE if is_directed else 1)
            return int(max(6, min(wanted, seconds / seconds_each, most)))
        setting_up = ARC_SECONDS * problem.nodes**2 if is_directed else 0.0
        fitting = (settings.time_limit - setting_up) / runs / seconds_each
        if is_directed and fitting < FEWEST_DIRECTED_PARTICLES:
            return 1
        return first_swarm_size(fitting, PILOT_PARTICLES, quick, most)

    def ending_early(self, problem: Problem, settings: Settings, runs: float) -> Settings:
        untimed = replace(settings, time_limit=None)
        size = settings.particles or self.swarm_size(problem, untimed, 1)
        if runs * size * self._particle_seconds(problem) >= (settings.time_limit or 0):
            return settings
        return replace(settings, particles=size, restarts=settings.restarts or ())

    def plan(
        self,
        problem: StackedProblem,
        settings: Settings,
        first_tours: np.ndarray | None,
        budget: Budget,
    ) -> EdgePlan:
        seconds = (settings.time_limit or math.inf) / budget.runs
        affordable = FASTEST_HARDWARE * seconds / self._particle_seconds(problem)
        wants_table = self.has_table(problem)
        return edge_plan(problem, settings, first_tours, wants_table, budget.deadline, affordable)

    def round_sizes(self) -> Restarts:
        return Restarts()

    def decode(
        self, problem: StackedProblem, plan: EdgePlan, members: np.ndarray, best: np.ndarray
    ) -> Found:
        firsts = None
        if plan.first_tour is not None:
            firsts = decode.cycles(plan, plan.first_tour[members], members)
        return found_tours(problem, plan, members, decode.cycles(plan, best, members), firsts)

    def diversity(self, plan: EdgePlan, measures: np.ndarray) -> np.ndarray:
        return decode.diversity(plan, measures)

    def splits_cities(self, instance: Instance) -> bool:
        return not instance.nearly_symmetric

    def forecast(self, plan: EdgePlan, runs: int) -> Forecast:
        particles = runs * plan.particles
        of_other_runs = particles - plan.particles
        cores = max(
            min(particles * plan.regions / REGIONS_PER_CORE, MOST_GPU_CORES),
            min(of_other_runs / BATCH_PARTICLES_PER_CORE, MOST_BATCH_GPU_CORES),
        )
        swarms = plan.last_iteration / SWARM_ITERATIONS if plan.settings.has_limit else 1
        seconds_each = plane_particle_seconds(plan.cities) / 1.5  # that has time to spare
        return Forecast(cores, particles * swarms * seconds_each, compile_seconds=12.0)

    def starting_iterations(self, settings: Settings) -> int:
        return 1 if settings.particles == 1 else 2

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        """Each new tour of a particle counts once. A swarm has a diversity while it follows. The
        iteration before builds it, and kicks move only the leader."""
        first_size = settings.particles or 1
        swarm_sizes = np.array([size for size in (first_size, *restarts) if size > 1] or [1])
        follows = np.append(~np.isnan(diversity), False)
        begins = follows & ~np.roll(follows, 1)
        builds = np.roll(begins, -1)
        size = swarm_sizes[np.minimum(np.cumsum(begins), len(swarm_sizes)) - 1]
        counts = np.where(follows, size, np.where(builds, np.roll(size, -1), 1))
        counts[1:2] = max(first_size - 1, 1)  # the first particle came alone
        return np.append(0, counts[:-1])

    def _particle_seconds(self, problem: Problem) -> float:
        return plane_particle_seconds(self.searched_cities(problem)) * _slowdown(problem)


def plane_particle_seconds(cities: int) -> float:
    """Give a swarm's time to converge over its size, in a plane, on one core of a 2.4 GHz EPYC,
    with a third or more to spare."""
    return cities * 1e-6 * max(6.0, 2.2 * math.log10(cities) + 2.5)


def _quick_size(instance: Instance, cities: int) -> int:
    is_plain = instance.matrix is None and cities == instance.cities and not instance.fixed_edges
    # Few points are easy, and come by the thousand. Under ten, particles cost next to nothing.
    fewer = max(12, 8 + cities // 5) if is_plain and cities >= 10 else math.inf
    return int(min(fewer, 20 + cities // 10, 85))


def _slowdown(problem: Problem) -> float:
    instance = problem.instance
    if not instance.nearly_symmetric:
        slowdown = 0.8 + instance.cities / 6000  # of its entrances and exits
    elif instance.coordinates is None:
        slowdown = 1 + instance.cities / 4000  # finding a matrix's neighbours is quadratic
    elif METRICS[instance.metric].on_globe or instance.coordinates.shape[1] == 3:
        slowdown = 2.5
    else:
        slowdown = 1.0 if METRICS[instance.metric].norm == Norm.EUCLID else 1.3
    return slowdown * (1.8 if problem.open else 1.0)


METHOD = Edge()
