import numpy as np
import pytest
from helpers import random_points

from gpu_hdpso import Instance
from gpu_hdpso.geometry.hilbert import hilbert_orders
from gpu_hdpso.geometry.neighbours import nearest_neighbours
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import integer_weights
from gpu_hdpso.problem.stack import Stack


def weights_of(instance):
    return integer_weights(Stack.of([instance]), CycleForm.of(instance, False, None, None))


def clusters():
    random = np.random.default_rng(0)
    return Instance.from_coordinates(
        random.normal(0, 1, (40, 50, 2)).cumsum(1).reshape(-1, 2)
        + np.repeat(random.random((40, 2)) * 1e4, 50, 0)
    )


@pytest.mark.parametrize(
    "instance",
    [
        random_points(2000, "EUC_2D"),
        random_points(2000, "haversine"),
        random_points(2000, axes=3),
        clusters(),
    ],
    ids=repr,
)
def test_the_tree_finds_the_same_neighbours_as_the_table(instance):
    weights = weights_of(instance)
    assert np.array_equal(
        nearest_neighbours(weights, 2), nearest_neighbours(weights.tabulated(), 2)
    )


def test_the_kernels_great_circle_series_equals_haversine():
    instance = Instance.from_coordinates(
        np.random.default_rng(0).uniform([-90, -180], [90, 180], (100, 2)), "haversine"
    )
    weights = weights_of(instance).tabulated()
    cities = np.arange(100)
    expected = instance.distances(cities[:, None], cities)
    assert weights.table[0] / weights.units.scale == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("axes", "side"), [(2, 16), (2, 32), (3, 4), (3, 16)])
def test_the_hilbert_curve_takes_unit_steps_through_a_grid(axes, side):
    grid = np.indices((side,) * axes).reshape(axes, -1).T.astype(float)
    assert (np.abs(np.diff(grid[hilbert_orders(grid[None])[0]], axis=0)).sum(axis=1) == 1).all()
