import numpy as np
import pytest
from generated import float32_distances

from gpu_hdpso import Instance, solve

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.random((200, 2))
COSTS = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
UPPER = np.triu(np.ones_like(COSTS), 1)


@pytest.mark.parametrize("scale", [1, 1e6])
def test_a_matrix_from_a_float32_product_is_searched_as_symmetric(scale):
    # Whether this machine's product rounds its halves apart or not, these errors are typical.
    errors = 2e-7 * RANDOM.uniform(-1, 1, COSTS.shape) * UPPER
    for costs in (float32_distances(POINTS * scale), scale * np.sqrt(COSTS**2 + errors)):
        instance = Instance.from_matrix(costs)
        result = solve(instance, strategy="edge", effort="quick")
        assert instance.nearly_symmetric
        assert result.settings.particles == 20 + 200 // 10
        assert result.length == instance.tour_length(result.tour)


@pytest.mark.parametrize(
    "costs",
    [
        COSTS * (1 + 1e-3 * UPPER),
        np.rint(COSTS * 1e9) + UPPER,
        np.where(COSTS > 0.2, 1e9, COSTS * (1 + 0.1 * UPPER)),
        np.where((COSTS > 1.2) & (UPPER > 0), np.inf, COSTS),
    ],
    ids=["a small slope", "whole numbers", "beside a huge marker", "forbidden one way"],
)
def test_a_true_difference_of_directions_is_kept(costs):
    assert not Instance.from_matrix(costs).nearly_symmetric
