"""Real tensors of torch and JAX, from the `tensors` extra. They are on the CPU."""

import pickle

import numpy as np
import pytest
from bench_neural import lengths_of, plain_two_opt
from generated import cvrp_set, nearest_neighbour_tours, unit_squares
from gpu_stages.improving import torch_two_opt

from gpu_hdpso import improve, solve_batch

pytestmark = pytest.mark.slow
POINTS = unit_squares(3, 30).astype(np.float32)
TOURS = nearest_neighbour_tours(POINTS, 2)


@pytest.mark.needs("torch")
def test_torch():
    import torch

    expected = improve(POINTS, TOURS)
    points = torch.tensor(POINTS, requires_grad=True)
    found = improve(points, torch.tensor(TOURS))
    assert torch.equal(found.tours, torch.tensor(expected.tours))
    assert torch.equal(found.lengths, torch.tensor(expected.lengths))
    for instances in (points.bfloat16(), points.half(), torch.cdist(points, points)):
        lengths = improve(instances, torch.tensor(TOURS)).lengths
        assert torch.allclose(lengths, found.lengths, rtol=0.05)

    results = solve_batch(points, strategy="edge", effort="quick")
    assert isinstance(results.tours, np.ndarray)
    assert torch.equal(
        pickle.loads(pickle.dumps(results)).tensors.tours, torch.tensor(results.tours)
    )

    arrays = {name: torch.tensor(array) for name, array in cvrp_set(2, 12).items()}
    labels = solve_batch(arrays, effort="quick").tensors
    again = improve(arrays, labels.tours)
    assert again.feasible.dtype == torch.bool
    assert torch.allclose(again.costs, labels.costs)


@pytest.mark.needs("jax")
def test_jax():
    import jax

    found = improve(jax.numpy.asarray(POINTS), jax.numpy.asarray(TOURS))
    assert isinstance(found.tours, jax.Array)
    assert found.tours.tolist() == improve(POINTS, TOURS).tours.tolist()
    halved = improve(jax.numpy.asarray(POINTS, "bfloat16"), TOURS)
    assert np.asarray(halved.lengths) == pytest.approx(np.asarray(found.lengths), rel=0.05)
    results = solve_batch(jax.numpy.asarray(POINTS), strategy="edge", effort="quick")
    assert isinstance(results.tensors.lengths, jax.Array)


@pytest.mark.needs("torch")
def test_the_peer_of_the_gpu_check_is_a_true_two_opt():
    import torch

    squares = unit_squares(20, 40)
    given = torch.tensor(squares), torch.tensor(nearest_neighbour_tours(squares))
    expected = plain_two_opt(squares, given[1][:, 0].numpy(), is_eager=False)
    assert torch_two_opt(*given)[:, 0].numpy() == pytest.approx(lengths_of(squares, expected))
