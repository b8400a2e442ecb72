import numpy as np
import pytest
from generated import clustered, drilling
from helpers import random_points

from gpu_hdpso import Instance
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.geometry.surroundings import by_quadrants, plane_first
from gpu_hdpso.search.planning import make_plan
from gpu_hdpso.search.settings import Settings


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (clustered(800), {}),
        (drilling(300), {"open": True}),
        (random_points(300, "haversine"), {"neighbours": 64, "open": True}),
        (random_points(300, "MAN_3D", axes=3), {"neighbours": 1}),
        (Instance.from_coordinates(np.arange(400).reshape(-1, 2) // 100), {}),
    ],
    ids=str,
)
def test_the_kernels_tree_finds_what_looking_at_every_city_does(kernel_backend, instance, options):
    plan = make_plan(instance, Settings(strategy="edge", particles=1, **options))
    backend = Selection(Execution(kernel_backend), plan).backend
    search = backend.start(plan, np.zeros(1, np.uint64))
    assert search.surround(0) == plan.cities
    points = plane_first(plan.weights.points)
    expected = [by_quadrants(plan.weights, points, city, plan.width) for city in range(plan.cities)]
    assert backend.download(search.job.fields["neighbours"]).tolist() == expected
