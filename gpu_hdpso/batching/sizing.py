"""This module works out how many runs fit in memory, and in the time between a sweep's writes."""

from typing import NamedTuple

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import free_host_bytes, size_text
from gpu_hdpso.search.plan import Plan

MAX_PLAN_BYTES = 1 << 28  # on the host, for a batch
# What a crash may cost a sweep, unless one batch that fills the backend takes longer.
SWEEP_BATCH_SECONDS = 1.0
MAX_SWEEP_BATCH_RUNS = 1 << 11  # more short runs at once take more memory, and are no quicker


class TooLarge(InputError):
    """Not even one run fits in a backend's memory."""


class Memory(NamedTuple):
    """This says what a backend has, and what a plan needs there, in bytes."""

    backend: str
    free: int
    per_instance: int
    per_run: int

    def fitting_runs(self, plan: Plan, instances_per_run: float, sharers: int) -> int:
        """Counts the runs that fit. `sharers` searches use this memory at once, as the threads of a
        cluster's worker do."""
        room = int(0.8 * self.free)
        if self.per_instance + self.per_run > room:
            raise self.too_large(plan)
        each = self.per_run + int(instances_per_run * self.per_instance)
        runs = (room // sharers - self.per_instance) // each
        if instances_per_run:
            runs = min(runs, int(MAX_PLAN_BYTES / instances_per_run / plan.member_bytes))
        return runs

    def too_large(self, plan: Plan) -> TooLarge:
        name, free, tables, swarm = self
        most = plan.particles // 2 if tables + swarm < free else plan.particles
        fit = min(int(plan.particles * (0.7 * free - tables) / swarm), most)
        cure = f"about {fit:,} particles would fit" if fit > 0 else "not even one particle fits"
        cause = f" ({size_text(tables)} for distances)" if tables > swarm else ""
        return TooLarge(
            f"one swarm of {plan.particles:,} particles on {plan.route.cities:,} cities needs "
            f"{size_text(tables + swarm)}{cause}, and the {name} backend has {size_text(free)} "
            f"free; {cure}"
        )


def sweep_batch_size(filling_runs: int, seconds_per_run: float) -> int:
    """Gives a multiple of the number of runs that fills the backend."""
    affordable = int(min(SWEEP_BATCH_SECONDS / max(seconds_per_run, 1e-9), MAX_SWEEP_BATCH_RUNS))
    return filling_runs * max(1, affordable // filling_runs)


def check_results_fit(runs: int, cities: int, iterations: int) -> None:
    """Refuses a call whose results would not fit in memory. `cities` are those of all runs
    together."""
    needed = runs * (1000 + 16 * min(iterations, 1000)) + 8 * cities
    if needed > 1 << 26 and needed > (free := free_host_bytes()):
        raise InputError(
            f"the results of {runs:,} runs need {size_text(needed)} of memory and "
            f"{size_text(free)} is free; ask for at most {free * runs // needed:,} runs, or use a "
            "sweep, which writes them to a file"
        )
