"""This module judges, without starting CUDA, whether a call holds enough parallel work for a GPU.

The GPU's side comes from scripts/gpu_projection.py, for a card between a T4 and an RTX 4090.
"""

from typing import Any

from gpu_hdpso.search.edge_plan import EdgePlan
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.ruin_plan import MOVES
from gpu_hdpso.search.strategies import strategy_of
from gpu_hdpso.search.strategies.edge import edge_particle_seconds
from gpu_hdpso.search.strategies.ruin import MOVE_SECONDS, MOVES_A_STOP

START_SECONDS = 1.0  # importing CuPy and making a context
COMPILE_SECONDS = {"swarm": 4.0, "edge": 12.0, "ruin": 2.0}  # by NVRTC, for one variant
PLACE_SECONDS = 2e-8  # on one core, for a city of a particle in one of the paper's iterations
# A GPU is as fast as a core for every so many particles in flight, until it is full. Each region
# of a particle of edge counts as one.
SWARM_PARTICLES_PER_CORE, SWARM_CORES = 100, 100
EDGE_PARTICLES_PER_CORE, EDGE_CORES = 50, 4
# Many runs of edge hide each other's waiting, and add a core for every so many particles.
EDGE_BATCH_PARTICLES_PER_CORE, EDGE_BATCH_CORES = 1500, 30
RUIN_PARTICLES_PER_CORE, RUIN_CORES = 60, 15
EDGE_ITERATIONS = 80  # in which a swarm converges, roughly


def _swarm_workload(plan: Plan, particles: int) -> tuple[float, float]:
    """Says how many cores a GPU is worth, and the seconds that one core takes for a particle."""
    cores = min(particles / SWARM_PARTICLES_PER_CORE, SWARM_CORES)
    return cores, plan.last_iteration * plan.cities * PLACE_SECONDS


def _goes_on(plan: Plan) -> bool:
    """Says whether a limit ends the run, and not its own effort."""
    return plan.settings.iterations is not None or plan.settings.time_limit is not None


def _edge_workload(plan: EdgePlan, particles: int) -> tuple[float, float]:
    cores = max(
        min(particles * plan.regions / EDGE_PARTICLES_PER_CORE, EDGE_CORES),
        min((particles - plan.particles) / EDGE_BATCH_PARTICLES_PER_CORE, EDGE_BATCH_CORES),
    )
    swarms = plan.last_iteration / EDGE_ITERATIONS if _goes_on(plan) else 1
    return cores, swarms * edge_particle_seconds(plan.cities) / 1.5  # it has time to spare


def _ruin_workload(plan: Plan, particles: int) -> tuple[float, float]:
    usual = MOVES_A_STOP[plan.settings.effort] * plan.cities
    moves = plan.last_iteration * MOVES if _goes_on(plan) else usual
    return min(particles / RUIN_PARTICLES_PER_CORE, RUIN_CORES), moves * MOVE_SECONDS


WORKLOADS: dict[str, Any] = {
    "swarm": _swarm_workload,
    "edge": _edge_workload,
    "ruin": _ruin_workload,
}


def why_not_a_gpu(plan: Plan, runs: int, threads: int, is_compiled: bool = True) -> str | None:
    particles = runs * plan.particles
    cores, particle_seconds = WORKLOADS[kernels := strategy_of(plan.settings).kernels](
        plan, particles
    )
    cpu = f"{threads} CPU thread" + ("s" if threads > 1 else "")
    if cores <= threads:
        return f"a GPU is projected to be no faster than {cpu} on so few particles at once."
    seconds = particles * particle_seconds / threads
    seconds = min(seconds, plan.settings.time_limit or seconds)
    work, saved = f"about {seconds:.2g} s of work on {cpu}", seconds * (1 - threads / cores)
    if saved <= START_SECONDS:
        return f"{work} would not repay starting CUDA."
    if not is_compiled and saved <= START_SECONDS + COMPILE_SECONDS[kernels]:
        return f"{work} would not repay compiling for it, which --backend cuda does once."
    return None
