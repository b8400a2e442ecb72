"""The launch wrapper refuses what CuPy would pass on in silence."""

import numpy as np
import pytest
from helpers import started

from gpu_hdpso import load


@pytest.fixture
def search(gpu):
    return started("cuda", load("eil51"))


def test_arguments_are_counted_and_typed(search):
    fused = search.backend.kernels["swarm_fused"]
    job = search.job
    for arguments, message in (
        ((job,), "takes 2"),
        ((job, 0.5), "not float"),
        ((1, 1), "SwarmBatch"),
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
        ({"matrix": backend.empty((51, 2), np.int64)}, "points to u32"),
        ({"matrix": backend.empty((2, 51), np.uint32).T}, "contiguous"),
        ({"matrix": np.zeros((51, 2), np.uint32)}, "on GPU 0"),
        ({"extra": 1}, "unknown fields"),
    ):
        with pytest.raises(TypeError, match=message):
            backend.pack("swarm.cu", "SwarmBatch", **search.job.fields | change)
