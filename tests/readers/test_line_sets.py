"""A data set may have one instance on each line."""

import numpy as np
import pytest

from gpu_hdpso import solve_batch


@pytest.mark.parametrize("ending", ["", " output 1 3 2 5 4 1"])
@pytest.mark.parametrize("shape", [(5, 2), (5, 5)])
def test_one_instance_a_line(write, caplog, shape, ending):
    numbers = np.random.default_rng(0).random((3, *shape)) * (1 - np.eye(*shape) * (shape[1] == 5))
    text = "".join(" ".join(map(repr, one.ravel().tolist())) + ending + "\n" for one in numbers)
    instances = [result.instance for result in solve_batch(write(text), iterations=0)]
    assert [one.numbers.tolist() for one in instances] == numbers.tolist()
    assert bool(caplog.text) == (not ending)
    assert not ending or instances[0].origin.reference == instances[0].tour_length([0, 2, 1, 4, 3])
