import numpy as np
import pytest
from generated import clustered, drilling, random_arcs, stacker_crane
from helpers import random_points, started
from peers import full_matrix

from gpu_hdpso import Instance
from gpu_hdpso.geometry.candidate_lists import candidate_list, plane_first


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (clustered(800), {}),
        (Instance.from_matrix(full_matrix(clustered(200)), fixed_edges=[(3, 4)]), {"open": True}),
        (stacker_crane(100), {"start": 2, "end": 9}),
        (random_arcs(4), {}),
        (drilling(300), {"open": True}),
        (random_points(300, "haversine"), {"neighbours": 64, "open": True}),
        (random_points(300, "MAN_3D", axes=3), {"neighbours": 1}),
        (Instance.from_coordinates(np.arange(400).reshape(-1, 2) // 100), {}),
    ],
    ids=str,
)
def test_the_kernel_finds_what_looking_at_every_city_does(kernel_backend, instance, options):
    search = started(kernel_backend, instance, strategy="edge", particles=1, **options)
    plan = search.plan
    backend = search.backend
    while search.cities_listed < plan.cities:
        search.cities_listed = search.list_candidates(search.cities_listed)
    points = None if plan.weights.points is None else plane_first(plan.weights.points)[0]
    expected = [
        candidate_list(plan.weights.only(0), points, city, plan.width, plan.form.directed)
        for city in range(plan.cities)
    ]
    assert backend.download(search.structs[0].fields["neighbours"].array)[0].tolist() == expected
