import numpy as np
import pytest
from helpers import random_points

from gpu_hdpso import Instance, load
from gpu_hdpso.backends.selection import Execution, open_backend
from gpu_hdpso.diagnosis.agreement import operator_difference
from gpu_hdpso.methods.common.philox import RandomStream
from gpu_hdpso.methods.swarm.operator_kernels import KernelOperators
from gpu_hdpso.methods.swarm.reference import operators as reference
from gpu_hdpso.search.method import make_plan
from gpu_hdpso.search.settings import Settings

PAPER_TOUR = (
    "26 8 48 27 6 18 4 47 12 17 37 44 42 19 40 41 13 24 43 7 23 14 25 51 46 32 11 38 49 9 34 30 10 "
    "39 33 45 15 5 2 20 29 21 50 16 1 22 35 36 3 28 31"
)


@pytest.fixture
def op(backend):
    return reference if backend == "numpy" else KernelOperators(open_backend(backend, Execution()))


def as_printed(*cities):
    return np.array([cities]) - 1


def test_the_papers_example_of_applying_a_velocity(op):
    moved = op.apply(as_printed(2, 4, 5, 1, 3), as_printed(0, 2, 3, 0, 4))
    assert moved.tolist() == as_printed(5, 2, 3, 1, 4).tolist()


def test_the_papers_example_of_reversion(op):
    moved = op.reverse(as_printed(1, 5, 6, 4, 3, 2), np.array([1]), np.array([4]))
    assert moved.tolist() == as_printed(1, 3, 4, 6, 5, 2).tolist()


def test_the_papers_example_of_the_nearest_move_with_one_more_move(op):
    eil51 = load("eil51", "euclidean")
    tour = list(map(int, PAPER_TOUR.split()))
    plan = make_plan(eil51, Settings()).only(0)
    moved = op.nearest_move(as_printed(*tour), plan.weights, plan.neighbours)
    lengths = [eil51.tour_length(as_printed(*tour)[0])]
    for city, after in ((25, 13), (14, 25), (50, 9), (48, 23)):
        tour.remove(city)
        tour.insert(tour.index(after) + 1, city)
        lengths.append(eil51.tour_length(as_printed(*tour)[0]))
    assert moved.tolist() == as_printed(*tour).tolist()
    assert [lengths[0], *lengths[3:]] == pytest.approx([516.0470, 495.8586, 495.081], abs=5e-4)


def test_a_window_wraps_and_a_merge_follows_its_coins(op):
    velocity = np.array([[4, 3, -1, 1, 0]])
    assert op.window(velocity, np.array([4]), np.array([2])).tolist() == [[4, -1, -1, -1, 0]]
    coins = np.array([[True, False, True, False, True]])
    assert op.merge(velocity, np.array([[2, 2, 2, -1, -1]]), coins).tolist() == [[4, 2, 2, 1, 0]]


@pytest.mark.parametrize("cities", [1, 2, 3, 5, 64, 65, 200])
def test_operators_keep_permutations_and_adding_a_difference_arrives(op, cities):
    random = np.random.default_rng(cities)
    rows = 37
    plan = make_plan(random_points(cities), Settings(strategy="ant")).only(0)
    a, b = random.permuted(np.tile(np.arange(cities), (2, rows, 1)), axis=2)
    first, second = np.maximum(random.integers(-cities, cities, (2, rows, cities)), -1)
    places = random.integers(0, cities, (2, rows))
    words = random.integers(0, 2**32, (4, rows))
    assert np.array_equal(op.apply(b, op.subtract(a, b)), a)
    improved = op.nearest_move(a, plan.weights, plan.neighbours)
    assert (op.lengths(improved, plan.weights) <= op.lengths(a, plan.weights)).all()
    for moved in (
        op.apply(a, op.window(op.merge(first, second, a < b), *places)),
        op.reverse(a, *places),
        op.ant_move(a, plan.weights, plan.wheel, plan.neighbours, plan.ant_odds, words),
        improved,
    ):
        assert (np.sort(moved) == np.arange(cities)).all()


@pytest.mark.parametrize("cities", [3, 4, 9, 40])
def test_the_nearest_move_on_lists_follows_the_rule_on_places(cities):
    instance = Instance.from_matrix(np.random.default_rng(cities).integers(0, 30, (cities, cities)))
    plan = make_plan(instance, Settings()).only(0)
    tours = np.random.default_rng(0).permuted(np.tile(np.arange(cities), (30, 1)), axis=1)
    found = reference.nearest_move(tours, plan.weights, plan.neighbours)
    for tour, moved in zip(tours.tolist(), found.tolist(), strict=True):
        for place in range(cities):
            city = tour[place]
            for near in plan.neighbours[city]:
                if tour[(place + 1) % cities] == near:
                    break
                trial = [other for other in tour if other != near]
                trial.insert(trial.index(city) + 1, near)
                if instance.tour_length(trial) < instance.tour_length(tour):
                    tour = trial
                    break
        assert moved == tour


def test_the_ant_picks_cities_with_the_odds_of_eq_10_and_11():
    line = Instance.from_coordinates([[0, 0], [1, 0], [3, 0], [7, 0]])
    plan = make_plan(line, Settings(strategy="ant")).only(0)
    rows = 40_000
    words = np.random.default_rng(0).integers(0, 2**32, (4, rows))
    tours = np.tile(np.arange(4), (rows, 1))
    moved = reference.ant_move(
        tours, plan.weights, plan.wheel, plan.neighbours, plan.ant_odds, words
    )
    # Only city 0 after city 3 gives this order; 3 has the longest edge, and 0 is not its nearest.
    expected = (0.25 + 0.75 * 7 / 14) * 0.5 * (1 / 7) / (1 / 7 + 1 / 6 + 1 / 4)
    assert (moved == [1, 2, 3, 0]).all(axis=1).mean() == pytest.approx(expected, abs=0.005)


def test_each_thin_kernel_equals_numpy(kernel_backend):
    assert operator_difference(open_backend(kernel_backend, Execution())) is None


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ("0 0 0 0", "0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff " * 4, "f" * 16, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            "243f6a88 85a308d3 13198a2e 03707344",
            "299f31d0a4093822",
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_philox_gives_its_published_vectors(counter, key, expected):
    block, particle, iteration, purpose = (int(word, 16) for word in counter.split())
    words = RandomStream(int(key, 16), iteration, particle).draw(purpose, block)
    assert " ".join(f"{word:08x}" for word in words) == expected
