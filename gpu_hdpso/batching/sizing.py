"""Work out how many runs fit in memory, and in the time between a sweep's writes."""

import math
from typing import NamedTuple

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.search.plan import Plan

PLAN_BYTES = 1 << 28  # on the host, for a batch, unless a backend needs larger batches
# What a crash may cost a sweep, unless one batch that fills the backend takes longer.
SWEEP_BATCH_SECONDS = 1.0
MAX_SWEEP_BATCH_RUNS = 1 << 11  # more short runs at once take more memory, and are no quicker


class TooLarge(InputError):
    """Not even one run fits in a backend's memory."""


class Memory(NamedTuple):
    """Says what a backend has, and what a plan needs there, in bytes."""

    backend: str
    free: int
    per_instance: int
    per_run: int
    most_per_run: float = math.inf  # however much is free
    plan_bytes: int = PLAN_BYTES

    def fitting_runs(self, plan: Plan, instances_per_run: float, sharers: int) -> int:
        """Count the runs that fit. `sharers` searches use this memory at once, as the threads of a
        cluster's worker do."""
        room = int(0.8 * self.free)
        if self.per_instance + self.per_run > room or self.per_run > self.most_per_run:
            raise self.too_large(plan)
        each = self.per_run + int(instances_per_run * self.per_instance)
        runs = (room // sharers - self.per_instance) // each
        if instances_per_run:
            runs = min(runs, int(self.plan_bytes / instances_per_run / plan.member_bytes))
        return runs

    def too_large(self, plan: Plan) -> TooLarge:
        room = min(0.7 * self.free - self.per_instance, 0.9 * self.most_per_run)
        fitting = int(plan.particles * room / self.per_run)
        needed = self.per_instance + self.per_run
        limit = f"has {size_text(self.free)} free"
        if self.per_run > self.most_per_run:
            limit = f"allows one run {size_text(self.most_per_run)}"
        elif needed < self.free:  # it ran out all the same
            fitting = min(fitting, plan.particles // 2)
        cure = "not even one particle fits"
        if fitting > 0:
            cure = f"about {fitting:,} particles would fit"
        cause = ""
        if self.per_instance > self.per_run:
            cause = f" ({size_text(self.per_instance)} for distances)"
        return TooLarge(
            f"one run of {plan.particles:,} particles on {plan.form.cities:,} cities needs "
            f"{size_text(needed)}{cause}, and the {self.backend} backend {limit}; {cure}"
        )


def sweep_batch_size(filling_runs: int, seconds_per_run: float) -> int:
    """Give a multiple of the number of runs that fills the backend."""
    affordable = int(min(SWEEP_BATCH_SECONDS / max(seconds_per_run, 1e-9), MAX_SWEEP_BATCH_RUNS))
    return filling_runs * max(1, affordable // filling_runs)


def check_results_fit(runs: int, cities: int, iterations: int) -> None:
    """Refuse a call whose results would not fit in memory. `cities` are those of all runs
    together."""
    needed = runs * (1000 + 16 * min(iterations, 1000)) + 8 * cities
    if needed > 1 << 26 and needed > (free := free_host_bytes()):
        raise InputError(
            f"the results of {runs:,} runs need {size_text(needed)} of memory and "
            f"{size_text(free)} is free; ask for at most {free * runs // needed:,} runs, or use a "
            "sweep, which writes them to a file"
        )
