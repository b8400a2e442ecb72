"""The scratch memory of a worker of edge, in words. A checked build asserts that it suffices."""

from functools import lru_cache, partial
from typing import NamedTuple

from gpu_hdpso.backends.binding.jobs import CACHE_LINE_WORDS, round_up
from gpu_hdpso.backends.binding.scratch import taken_words
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.methods.edge.plan import EdgePlan

_taken_by = partial(taken_words, "edge.cu")


class JobSizes(NamedTuple):
    """The fields of an EdgeJob on which the lengths of arrays depend."""

    cities: int
    width: int
    region_size: int
    block_size: int
    max_cuts: int


def proposing_words(plan: EdgePlan) -> int:
    job = JobSizes(plan.cities, plan.width, plan.region_size, plan.block_size, plan.max_cuts)
    return _proposing_words(job)


def settling_words(plan: EdgePlan) -> int:
    return _settling_words(plan.cities, min(plan.cities, plan.regions * plan.proposal_rows))


def worker_words(plan: EdgePlan) -> int:
    return max(proposing_words(plan), settling_words(plan))


@lru_cache(64)
def _proposing_words(job: JobSizes) -> int:
    polishing = _taken_by("propose_polishing", job=job)
    most = max(polishing, _kicking_words(job), _following_words(job))
    return round_up(most, CACHE_LINE_WORDS)


def _kicking_words(job: JobSizes) -> int:
    size = job.region_size
    task = _taken_by("propose_kicking", job=job, size=size)
    cell = _taken_by("Cell", job=job, size=size)
    tours = 2 * _taken_by("new_tour", cities=size)  # the cell's, and the one that is kept
    ascent = _taken_by("Ascent", cities=size, ASCENT_WIDTH=EDGE.ASCENT_WIDTH)
    return task + cell + tours + ascent


def _following_words(job: JobSizes) -> int:
    visits = min(job.block_size + EDGE.MAX_STRAYS, job.cities)
    cycles = min(EDGE.MAX_BLOCK_CYCLES, visits // 2)
    walk = _taken_by(
        "Walk", most_visits=visits, most_cycles=cycles, STRAY_BUCKETS=EDGE.STRAY_BUCKETS
    )
    tracing = _taken_by("Walk", "passing", most_visits=visits, most_differing=job.block_size)
    e_sets = _taken_by("ESetSearch", job=job, count=cycles, entries=2 * visits)
    return walk + max(tracing, e_sets + _taken_by("Offspring", job=job))


@lru_cache(64)
def _settling_words(cities: int, most_cuts: int) -> int:
    building = _taken_by("construct", cities=cities)
    moving = _taken_by("MoveSet", bit_words=-(-cities // 32), most_cuts=most_cuts)
    return round_up(max(building, moving), CACHE_LINE_WORDS)
