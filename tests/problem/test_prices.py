import numpy as np
import pytest
from generated import random_arcs
from scipy.optimize import linear_sum_assignment

from gpu_hdpso import Instance
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.prices import reduced
from gpu_hdpso.problem.encoding.weights import integer_weights
from gpu_hdpso.problem.stack import Stack


@pytest.mark.parametrize("seed", range(12))
def test_prices_change_no_tours_length(seed):
    random = np.random.default_rng(seed)
    costs = random.integers(-5, 40, (12, 12)) * (1.0 if seed % 2 else 0.37)
    costs[random.random((12, 12)) < 0.1 * (seed % 3)] = np.inf
    costs[3, 5] = 7
    instance = Instance.from_matrix(costs, fixed_edges=[(3, 5)] if seed % 4 > 1 else [])
    route = CycleForm.of(instance, seed > 5, 1 if seed > 8 else None, None)
    before = integer_weights(Stack.of([instance]), route, split=True)
    after = reduced(integer_weights(Stack.of([instance]), route, split=True))
    cycles = route.repaired(np.array([random.permutation(route.nodes) for _ in range(50)]))
    tours = np.stack([2 * cycles, 2 * cycles + 1], axis=2).reshape(50, -1)
    old = before.units.lengths(before.tour_sums(tours))
    new = after.units.lengths(after.tour_sums(tours))
    assert np.array_equal(old, new)
    assert np.isfinite(old).any()
    assert np.array_equal(before.table < 0, after.table < 0)


def test_the_prices_account_for_nearly_all_of_the_assignment_bound():
    instance = random_arcs(200)
    before = integer_weights(
        Stack.of([instance]), CycleForm.of(instance, False, None, None), split=True
    )
    costs = instance.matrix + 1e12 * np.eye(200)
    bound = costs[linear_sum_assignment(costs)].sum()
    assert 0.97 * bound < before.units.offset - reduced(before).units.offset <= bound
