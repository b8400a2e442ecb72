"""Values at the very edge of what is allowed."""

import numpy as np
import pytest

from gpu_hdpso import InputError, Instance
from gpu_hdpso.problem.metrics import kept_together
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
