"""The scale of the integer weights, worked out by hand from docs/architecture.md."""

import numpy as np
import pytest

from gpu_hdpso import Instance
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import integer_weights
from gpu_hdpso.problem.stack import Stack


def weights(costs, split=False, **more):
    instance = Instance.from_matrix(costs, **more)
    return integer_weights(Stack.of([instance]), CycleForm.of(instance, False, None, None), split)


def flat(cities, cost, corner=None):
    costs = np.full((cities, cities), float(cost))
    costs[-1, -2] = costs[-2, -1] = corner or cost
    return costs


@pytest.mark.parametrize(
    ("costs", "fixed", "scale"),
    [
        (flat(4, 7), [], 1),
        (flat(4, 1.5), [], 2**50),  # 51 bits for an edge
        (flat(4, 1, 1.5), [], 2**50),
        (flat(512, 1.5), [], 2**49),  # 60 bits for a tour
        (flat(512, 1.5), [(0, 1)], 2**48),
        (flat(512, 1.5, np.inf), [], 2**40),  # a penalty outweighs a whole tour
        (flat(4, 2**52), [], 2**-2),
    ],
)
def test_the_scale_is_the_largest_that_cannot_overflow(costs, fixed, scale):
    assert weights(costs, fixed_edges=fixed).units.scale.tolist() == [scale]


def test_split_cities_have_a_lock_inside_and_arcs_from_exits_to_entrances():
    split = weights([[0, 1, 2], [3, 0, 4], [5, 6, 0]], split=True)
    cities = np.arange(6)
    lock = 3 * 6 + 1
    table = split.between(cities[:, None], cities)
    assert np.array_equal(table, table.T)
    assert split.partners[0, :, 0].tolist() == [1, 0, 3, 2, 5, 4]
    assert table[1::2, 0::2].tolist() == [[-lock, 1, 2], [3, -lock, 4], [5, 6, -lock]]
    assert set(table[::2, ::2].flat) == set(table[1::2, 1::2].flat) == {lock}
    assert split.units.lengths(split.tour_sums(cities)) == 1 + 4 + 5


def test_a_target_is_the_largest_sum_that_is_no_longer():
    whole = weights(flat(4, 7)).units
    real = weights(flat(4, 1.5)).units
    assert [whole.largest_sum_within(x)[0] for x in (27.9, 28, 1e300)] == [27, 28, 28]
    assert real.largest_sum_within(3.0)[0] == 3 * 2**50 + 4  # and a unit for each edge
