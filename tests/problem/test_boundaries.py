"""Values at the very edge of what is allowed."""

import numpy as np
import pytest

from gpu_hdpso import InputError, Instance
from gpu_hdpso.problem.distances.metrics import kept_together
from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import integer_weights
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.settings import Settings


def test_longitudes_move_only_to_stay_together_across_the_antimeridian():
    assert kept_together(np.array([179.0, -178.0])).tolist() == [179, 182]
    assert kept_together(np.array([-10.0, 20.0])).tolist() == [-10, 20]


@pytest.mark.parametrize("shape", [(2, 3), (3, 2), (0, 0), (3,)])
def test_a_matrix_must_be_square(shape):
    with pytest.raises(InputError, match="square"):
        Instance.from_matrix(np.ones(shape))


def test_a_settings_range_includes_both_ends():
    assert [Settings(neighbours=count).neighbours for count in (1, 64)] == [1, 64]
    with pytest.raises(InputError, match="64"):
        Settings(neighbours=65)


def test_a_fixed_edge_with_three_ends_is_refused():
    with pytest.raises(InputError, match="two different"):
        Instance.from_matrix(np.ones((3, 3)), fixed_edges=[(0, 1, 1)])


def test_each_member_of_a_stack_looks_up_its_own_table():
    stack = Stack.of([Instance.from_matrix([[0, cost], [cost, 0]]) for cost in (3, 5)])
    weights = integer_weights(stack, CycleForm.of(stack.model, False, None, None))
    assert weights.between(np.array(0), np.array(1), np.arange(2)).tolist() == [3, 5]


@pytest.mark.parametrize("edge", [(0, 3), (-1, 0)])
def test_a_fixed_edge_must_lie_among_the_rows(edge):
    with pytest.raises(InputError, match="two different"):
        Instance.from_matrix(np.ones((3, 3)), fixed_edges=[edge])


def test_no_tour_of_split_cities_can_overflow():
    stack = Stack.of([Instance.from_matrix(np.random.default_rng(0).random((200, 200)))])
    weights = integer_weights(stack, CycleForm.of(stack.model, False, None, None), split=True)
    assert 400 * int(weights.lock[0]) < 2**60  # each of its 400 edges may weigh a lock
