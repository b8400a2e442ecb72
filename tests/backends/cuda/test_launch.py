"""The launch wrapper refuses what CuPy would pass on in silence."""

import numpy as np
import pytest

from gpu_hdpso import load
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.search.planning import make_plan
from gpu_hdpso.search.settings import Settings


@pytest.fixture
def search(gpu):
    plan = make_plan(load("eil51"), Settings())
    return Selection(Execution("cuda"), plan).backend.start(plan, np.zeros(1, np.uint64))


def test_arguments_are_counted_and_typed(search):
    fused, job = search.backend.kernels["swarm_fused"], search.job
    for arguments, message in (
        ((job,), "takes 2"),
        ((job, 0.5), "not float"),
        ((1, 1), "SwarmJob"),
    ):
        with pytest.raises(TypeError, match=message):
            fused(1, 32, *arguments)
    with pytest.raises(OverflowError):
        fused(1, 32, job, 2**31)


@pytest.mark.parametrize(
    ("blocks", "threads", "shared", "message"),
    [
        (0, 32, 0, "grid"),
        (2**31, 32, 0, "grid"),
        (1, 2048, 0, "threads"),
        (1, 33, 0, "warps"),
        (1, 32, 2**20, "shared"),
    ],
)
def test_shapes_are_checked_against_the_device(search, blocks, threads, shared, message):
    with pytest.raises(ValueError, match=message):
        search.backend.kernels["swarm_fused"](blocks, threads, search.job, 1, shared=shared)


def test_arrays_must_have_the_declared_type_be_contiguous_and_be_on_the_device(search):
    backend = search.backend
    for change, message in (
        ({"neighbours": backend.empty((51, 2), np.int64)}, "points to i32"),
        ({"neighbours": backend.empty((2, 51), np.int32).T}, "contiguous"),
        ({"neighbours": np.zeros((51, 2), np.int32)}, "on GPU 0"),
        ({"extra": 1}, "unknown fields"),
    ):
        with pytest.raises(TypeError, match=message):
            backend.pack("swarm.cu", "SwarmJob", **search.job.fields | change)
