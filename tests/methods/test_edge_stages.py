"""The checked native build beside the NumPy oracle: every particle, after every iteration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from generated import drilling, random_arcs, tight_clusters
from helpers import random_points, run_python, started

from gpu_hdpso import Instance
from gpu_hdpso.backends.base import CONVERGED
from gpu_hdpso.backends.binding.sources import declarations

pytestmark = pytest.mark.usefixtures("checked_build")

LATTICE = Instance.from_coordinates(np.mgrid[:9, :11].reshape(2, -1).T * 10.0, "EUC_2D")
STROKES = replace(random_points(90), fixed_edges=tuple((2 * i, 2 * i + 1) for i in range(30)))
FORBIDDEN = np.where(np.random.default_rng(0).random((60, 60)) < 0.4, np.inf, 0)
ROADS = Instance.from_matrix(
    random_points(60).distances(*np.ogrid[:60, :60]) + np.maximum(FORBIDDEN, FORBIDDEN.T)
)


def stage_of(swarm):
    if swarm["kicks"]:
        return "kicks"
    if swarm["started"] < swarm["size"]:
        return "start"
    return "E-sets" if swarm["combines"] else "single AB-cycles"


def stages_that_gained(instance, iterations=200, **settings):
    """Step both searches together. Return the stages in which some particle got shorter."""
    native = started("native", instance, strategy="edge", **settings)
    oracle = started("numpy", instance, strategy="edge", **settings)
    records = native.job.fields["records"].view(declarations("edge.cu").dtype("ParticleRecord"))
    gained = set()
    before = math.inf
    for iteration in range(iterations):
        stage = stage_of(native.swarm_records()[0, 0])
        traces = [search.advance(1, 1e6).tolist() for search in (native, oracle)]
        expected = [particle.length for particle in oracle.swarms[0].particles]
        assert records["length"].ravel()[: len(expected)].tolist() == expected, (stage, iteration)
        assert traces[0] == traces[1], stage
        assert native.status.tolist() == oracle.status.tolist(), stage
        if stage == "start" or sum(expected) < before:
            gained.add(stage)
        before = sum(expected)
        if native.status[0, CONVERGED]:
            break
    return gained


@pytest.mark.parametrize("instance", [random_points(200), drilling(120), STROKES, ROADS], ids=str)
def test_a_swarm_in_one_region(instance):
    assert stages_that_gained(instance, particles=8) >= {"start", "single AB-cycles"}


@pytest.mark.parametrize("block_regions", [2, 9])
def test_every_stage_in_many_regions_and_blocks(monkeypatch, block_regions):
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.REGION_CITIES", 70)
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.BLOCK_REGIONS", block_regions)
    gained = stages_that_gained(random_points(400, seed=1), particles=8)
    assert gained == {"start", "single AB-cycles", "E-sets", "kicks"}


def test_e_sets_that_need_more_cuts_than_there_is_room_for(monkeypatch):
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.MAX_CUTS", 12)
    monkeypatch.setattr("gpu_hdpso.methods.edge.plan.MAX_AB_CYCLE", 4)
    assert "E-sets" in stages_that_gained(random_points(200), particles=8)


@pytest.mark.parametrize(
    ("instance", "route"),
    [
        (LATTICE, {}),
        (random_points(150), {"open": True, "start": 3}),
        (STROKES, {}),
        (ROADS, {}),
        (tight_clusters(9), {}),
        (random_arcs(30), {}),
    ],
    ids=str,
)
def test_kicks_with_and_without_potentials(instance, route):
    assert "kicks" in stages_that_gained(instance, 6, particles=1, **route)


@pytest.mark.parametrize("instance", [LATTICE, random_points(40)], ids=str)
def test_a_large_swarm_is_kicked_only_on_a_lattice(instance):
    assert "single AB-cycles" in stages_that_gained(instance, particles=40)


def test_the_checked_build_stops_a_task_that_outgrows_its_scratch():
    code = (
        "import gpu_hdpso, gpu_hdpso.methods.edge.job as job\n"
        "job.proposing_words = lambda plan: 160\n"
        "gpu_hdpso.solve('eil51', strategy='edge', backend='native')"
    )
    done = run_python("-c", code)
    assert done.returncode
    assert "scratch.cuh" in done.stderr
