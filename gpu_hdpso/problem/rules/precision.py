"""How far a sum may pass its limit, and still be an exact fit. The search allows half of that."""

from typing import Any

import numpy as np

TOLERANCE = 1e-10  # of a limit, for what adding up floats loses
FLOAT32_TOLERANCE = 2.0**-21  # for numbers that were rounded to single precision before we got them
FEW_BITS = 1024  # a multiple of one part in so many was not rounded, whatever its type


def tolerance(values: Any, has_members: bool = False) -> Any:
    """Give the tolerance that these numbers need, or that of each row along the first axis."""
    numbers = np.asarray(0.0 if values is None else values, float)
    numbers = numbers.reshape(len(numbers) if has_members else 1, -1)
    numbers = np.where(np.abs(numbers) < 1e38, numbers, 0.0)
    is_single = (numbers.astype(np.float32) == numbers).all(axis=1)
    was_rounded = is_single & (numbers * FEW_BITS % 1 != 0).any(axis=1)
    tolerances = np.where(was_rounded, FLOAT32_TOLERANCE, TOLERANCE)
    return tolerances if has_members else float(tolerances[0])


def excess(value: float, limit: float, *inputs: Any, size: float = 0.0) -> float:
    """Give by how much a value passes its limit, or 0 if that is within the precision of the inputs
    that it was added up from. `size` is that of other numbers that it was worked out with."""
    if not value > limit:
        return 0.0
    over = value - limit
    magnitude = abs(limit) + size
    if over <= TOLERANCE * magnitude:
        return 0.0
    if over > FLOAT32_TOLERANCE * magnitude:
        return over
    return 0.0 if max(map(tolerance, (limit, *inputs))) > TOLERANCE else over
