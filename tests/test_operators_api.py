"""`gpu_hdpso.operators`."""

import numpy as np
import pytest
from helpers import ROOT, random_points, run_python

from gpu_hdpso import InputError
from gpu_hdpso import operators as op

RANDOM = np.random.default_rng(0)
CITIES = 70
A, B, C = RANDOM.permuted(np.tile(np.arange(CITIES), (3, 9, 1)), axis=2)
INSTANCE = random_points(CITIES)
PLACES = RANDOM.integers(CITIES, size=(2, 9))
CALLS = {
    "apply": (A, op.subtract(B, C)),
    "subtract": (A[0], B),
    "window": (A, PLACES[0], CITIES),
    "merge": (op.window(A, *PLACES), op.window(B, 3, 40), RANDOM.random(A.shape) < 0.5),
    "reverse": (A, *PLACES),
    "ant_move": (A, INSTANCE, RANDOM.random((9, 4))),
    "nearest_move": (A, INSTANCE, 3),
    "lengths": (A, INSTANCE),
    "diversity": (A, B, C[0]),
}


def test_they_do_what_the_paper_says():
    assert np.array_equal(op.apply(B, op.subtract(A, B)), A)
    assert op.window([3, 2, 1, 0], 3, 2).tolist() == [3, op.EMPTY, op.EMPTY, 0]
    assert op.merge([0, -1, 2], [1, 1, 0], [True, True, False]).tolist() == [0, 1, 0]
    assert op.reverse([0, 1, 2, 3], 3, 1).tolist() == [0, 3, 2, 1]
    assert op.diversity([0, 1, 2], [0, 1, 2], [0, 2, 1]) == 4 / 9
    assert op.lengths(A, INSTANCE) == pytest.approx([INSTANCE.tour_length(tour) for tour in A])
    assert (op.lengths(op.nearest_move(A, INSTANCE), INSTANCE) < op.lengths(A, INSTANCE)).all()


@pytest.mark.parametrize("name", CALLS)
def test_cupy_arrays_go_through_the_kernels_to_the_same_result(gpu, monkeypatch, name):
    import cupy

    from gpu_hdpso.backends.cuda.backend import CudaBackend

    launched = []
    run = CudaBackend.run_threads
    monkeypatch.setattr(CudaBackend, "run_threads", lambda *a: launched.append(run(*a)))
    first, *rest = CALLS[name]
    found = getattr(op, name)(CudaBackend().upload(first), *rest)
    assert isinstance(found, cupy.ndarray)
    assert len(launched) == 1
    assert np.array_equal(found.get(), getattr(op, name)(first, *rest))


@pytest.mark.parametrize(
    ("name", "operands", "message"),
    [
        ("apply", ([0, 1, 1], [0, 0, 0]), "row 0 of tours"),
        ("apply", ([0, 1, 2], [0, 3, 0]), "from -1 to 2"),
        ("subtract", (A, B[:4]), "shape"),
        ("reverse", (A, 0.5, 1), "whole numbers"),
        ("lengths", (A, random_points(5)), "Instance of 70 cities"),
        ("ant_move", (A, INSTANCE, np.ones((9, 4))), "under 1"),
    ],
)
def test_bad_operands_are_refused(name, operands, message):
    with pytest.raises(InputError, match=message):
        getattr(op, name)(*operands)


def test_the_example_finds_a_short_tour():
    assert 426 <= float(run_python(ROOT / "examples/swarm_variant.py").stdout.split()[-1]) < 460
