"""Say whether the two directions of a matrix differ by no more than rounding."""

import numpy as np

# Of the largest squared cost: some 60 last bits of a float32. Libraries such as torch get a squared
# distance from a difference of products, so its error is the same for near and far places.
SQUARED_ERROR = 4e-6
# Of a tour's least possible length, if each leg met the largest difference in its row.
TOUR_ERROR = 3e-3
RELATIVE_ERROR = 1e-6  # of one cost, which is always rounding


def symmetric_within_rounding(matrices: np.ndarray) -> np.ndarray:
    """Test each matrix of a stack. Whole numbers have not been rounded."""
    mirrored = matrices.swapaxes(1, 2)
    first_rows = np.nan_to_num(matrices[:, :1], posinf=0)
    tolerated = TOUR_ERROR * np.abs(first_rows).max(axis=(1, 2))
    may_be = _differences(matrices[:, :1], mirrored[:, :1]).max(axis=(1, 2)) <= tolerated
    if not may_be.any():  # which spares a look at the rest of a plainly directed matrix
        return may_be
    differences = _differences(matrices, mirrored)
    costs = np.nan_to_num(matrices, posinf=0)
    worst = differences.max(axis=2)
    are_last_bits = (differences <= RELATIVE_ERROR * np.abs(costs)).all(axis=(1, 2))
    least = np.nan_to_num(costs.min(axis=2, where=costs > 0, initial=np.inf), posinf=0)
    is_harmless = worst.sum(axis=1) <= TOUR_ERROR * least.sum(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        differences *= costs
        squared_errors = 2 * differences.max(axis=(1, 2))
        are_products = squared_errors <= SQUARED_ERROR * costs.max(axis=(1, 2)) ** 2
    may_be &= (worst.max(axis=1) == 0) | (costs != np.floor(costs)).any(axis=(1, 2))
    return may_be & (are_last_bits | (are_products & is_harmless))


def _differences(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Two forbidden arcs do not differ."""
    differences = np.subtract(a, b, where=a != b, out=np.zeros(a.shape))
    return np.abs(differences, out=differences)
