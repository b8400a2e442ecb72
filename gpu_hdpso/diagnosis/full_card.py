"""Searches that keep all of a GPU's multiprocessors full, where warps get in each other's way."""

from collections.abc import Iterator
from typing import Any

from gpu_hdpso.api.loading import load, load_one
from gpu_hdpso.api.request import make_requests
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.diagnosis.cases import ONE_SEED, Case, points
from gpu_hdpso.methods.edge.plan import BLOCK_REGIONS, REGION_CITIES
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.plan import Plan

LARGE_SWARM = 8  # the fewest particles that combine AB-cycles
MOST_REGIONS = 4 * BLOCK_REGIONS  # which the CPU follows in a few seconds


def plan_for(instance: Instance, settings: dict[str, Any]) -> Plan:
    """Make the plan that `solve` would."""
    (request,) = make_requests(instance, load_one, [0], [settings])
    return make_plan(instance, request.settings[0])


def full_card_cases(backend: CudaBackend) -> Iterator[Case]:
    eil51 = load("eil51")
    fleet = {"particles": 4, "iterations": 3, "demand": 1, "capacity": 9, "after": {5: [9]}}
    for name, instance, settings in (
        ("nearest", eil51, {"strategy": "nearest", "iterations": 10}),
        ("ant in global memory", eil51, {"strategy": "ant", "particles": 1100, "iterations": 3}),
        ("edge", points(100), {"strategy": "edge", "particles": 8}),
        ("ruin", eil51, fleet),
    ):
        runs = _resident_runs(backend, instance, settings) + 1  # so that some blocks wait
        yield Case(
            f"{name}, {runs:,} seeds on a full card", instance, settings, range(runs), "native"
        )

    settings = {"strategy": "edge", "particles": LARGE_SWARM}
    regions = min(_resident_runs(backend, points(REGION_CITIES), settings), MOST_REGIONS)
    cities = max(regions, 2) * REGION_CITIES
    yield Case(f"edge, {cities:,} cities", points(cities), settings, ONE_SEED, "native")


def _resident_runs(backend: CudaBackend, instance: Instance, settings: dict[str, Any]) -> int:
    plan = plan_for(instance, settings)
    backend.prepare([plan])
    return backend.resident_runs(plan)
