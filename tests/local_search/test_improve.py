"""`improve` on plain tours: its promises, its moves, and what it refuses."""

import os
import signal
import threading

import numpy as np
import pytest
from generated import nearest_neighbour_tours, tight_clusters, unit_squares

from gpu_hdpso import InputError, improve, solve, solve_batch
from gpu_hdpso.local_search import selection
from gpu_hdpso.local_search.native import NativeImprover

SETTINGS = [{}, {"kicks": 6}, {"moves": "2-opt"}, {"moves": "or-opt"}]
KINDS = ["plane", "space", "lattice", "symmetric", "rounded", "directed", "barred", "whole"]


@pytest.fixture(autouse=True)
def nothing_is_kept():
    vars(selection._thread).clear()


def instances_of(kind, cities, count=2):
    random = np.random.default_rng([KINDS.index(kind), cities])
    costs = random.random((count, cities, cities))
    distances = matrices_of(random.random((count, cities, 2)))
    return {
        "plane": random.random((count, cities, 2), np.float32),
        "space": random.normal(0, 1e6, (count, cities, 3)),
        "lattice": random.integers(0, 4, (count, cities, 2)),
        "symmetric": distances,
        "rounded": distances * (1 + 1e-7 * costs),
        "directed": costs,
        "barred": np.where(costs < 0.2, np.inf, np.where(costs > 0.9, 1e30, costs)),
        "whole": random.integers(0, 5, (count, cities, cities), np.int32),
    }[kind]


def layout_of(kind):
    return "points" if kind in KINDS[:3] else "matrix"


def matrices_of(points):
    points = points.astype(float)
    return np.linalg.norm(points[:, :, None] - points[:, None], axis=3)


def random_tours(count, samples, cities):
    return np.random.default_rng(0).permuted(
        np.tile(np.arange(cities), (count, samples, 1)), axis=2
    )


def length(matrix, tours):
    tours = np.asarray(tours)
    return matrix[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def two_opt_neighbours(tour):
    for turn in range(len(tour)):
        turned = tour[turn:] + tour[:turn]
        for size in range(2, len(tour)):
            yield turned[:size][::-1] + turned[size:]


def or_opt_neighbours(tour):
    for turn in range(len(tour)):
        turned = tour[turn:] + tour[:turn]
        for size in (1, 2, 3):
            stretch = turned[:size]
            rest = turned[size:]
            for cut in range(1, len(rest)):
                yield rest[:cut] + stretch + rest[cut:]
                yield rest[:cut] + stretch[::-1] + rest[cut:]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_a_tour_keeps_its_cities_and_its_first_and_never_gets_longer(kind, settings):
    for cities in (2, 3, 4, 5, 9, 60):
        instances = instances_of(kind, cities)
        matrices = matrices_of(instances) if layout_of(kind) == "points" else instances
        tours = random_tours(2, 3, cities)
        better = improve(instances, tours, layout=layout_of(kind), **settings)
        again = improve(instances, better.tours, layout=layout_of(kind), **settings)
        assert (np.sort(better.tours) == np.arange(cities)).all()
        assert (better.tours[..., 0] == tours[..., 0]).all()
        assert (again.lengths <= better.lengths).all()
        for matrix, given, found, lengths in zip(
            matrices, tours, better.tours, better.lengths, strict=True
        ):
            assert lengths == pytest.approx(length(matrix, found), rel=1e-12)
            assert (lengths <= length(matrix, given) * (1 + 1e-14)).all()
            assert cities < 60 or (lengths <= 0.7 * length(matrix, given)).all()


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_every_backend_gives_the_same_tours(kernel_backend, checked_build, kind, settings):
    for cities, has_lists in ((1, False), (3, False), (11, True), (34, False)):
        lists = np.random.default_rng(0).integers(-1, cities, (1, cities, 9)) if has_lists else None
        arguments = (instances_of(kind, cities, 1), random_tours(1, 2, cities))
        options = settings | {"layout": layout_of(kind), "neighbours": lists}
        found = improve(*arguments, backend=kernel_backend, **options)
        expected = improve(*arguments, backend="numpy", **options)
        assert found.tours.tolist() == expected.tours.tolist()
        assert found.lengths.tolist() == expected.lengths.tolist()


@pytest.mark.parametrize("kind", ["plane", "lattice", "rounded", "directed"])
@pytest.mark.parametrize("moves", ["2-opt", "or-opt"])
def test_plain_moves_end_only_when_none_gains(kind, moves):
    instances = instances_of(kind, 40, 4)
    if kind == "plane":  # two clusters, which no short candidate list leaves
        instances[:, ::2] += 5
    matrices = matrices_of(instances) if layout_of(kind) == "points" else instances
    better = improve(instances, random_tours(4, 1, 40)[:, 0], moves=moves)
    gains_by_stretches = []
    for matrix, tour, own in zip(matrices, better.tours.tolist(), better.lengths, strict=True):
        assert length(matrix, list(two_opt_neighbours(tour))).min() >= own - 1e-12
        gains_by_stretches.append(own - length(matrix, list(or_opt_neighbours(tour))).min())
    assert moves == "2-opt" or max(gains_by_stretches) < 1e-12
    assert moves == "or-opt" or kind == "lattice" or max(gains_by_stretches) > 1e-3
    assert improve(instances, better.tours, moves=moves).tours.tolist() == better.tours.tolist()


def test_each_setting_is_stronger_than_the_one_before():
    squares = unit_squares(30, 100)
    tours = nearest_neighbour_tours(squares, 4)
    best = solve_batch(squares, strategy="edge", effort="quick").lengths[:, None]
    order = [{"moves": "2-opt"}, {"moves": "or-opt"}, {}, {"kicks": 30}]
    gaps = [100 * (improve(squares, tours, **one).lengths / best - 1).mean() for one in order]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[2] < 2.5
    assert gaps[3] < 0.4


def test_the_descent_finds_the_ways_between_clusters():
    instance = tight_clusters(8)
    better = improve(instance.coordinates[None], random_tours(1, 8, instance.cities), kicks=50)
    assert better.lengths.mean() < 1.05 * solve(instance, strategy="edge").length


def test_a_matrix_that_rounding_made_asymmetric_is_searched_as_a_symmetric_one():
    exact = instances_of("symmetric", 60)
    rounded = exact + 1e-6 * np.random.default_rng(0).random(exact.shape)
    tours = random_tours(2, 4, 60)
    assert improve(rounded, tours).lengths == pytest.approx(improve(exact, tours).lengths, rel=1e-4)


def test_new_edges_are_looked_for_in_the_given_lists():
    squares = unit_squares(2, 50)
    tours = random_tours(2, 1, 50)[:, 0]
    nearest = np.argsort(matrices_of(squares))
    for settings in SETTINGS:
        with_none = improve(squares, tours, neighbours=nearest[..., :1], **settings)
        with_ten = improve(squares, tours, neighbours=nearest[..., :10], **settings)
        assert with_none.tours.tolist() == tours.tolist()
        assert (with_ten.lengths < 0.3 * with_none.lengths).all()


def test_the_answer_does_not_depend_on_the_batch_the_threads_or_the_strides(monkeypatch):
    squares = unit_squares(7, 30)
    tours = random_tours(7, 5, 30)
    expected = improve(squares, tours, kicks=3, threads=1).tours
    assert improve(squares[4:], tours[4:], kicks=3).tours.tolist() == expected[4:].tolist()
    assert improve(squares, tours[:, :1], kicks=3).tours.tolist() == expected[:, :1].tolist()
    assert improve(squares, tours, kicks=3, seed=1).tours.tolist() != expected.tolist()
    monkeypatch.setattr(NativeImprover, "working_bytes", lambda _: 40_000)
    strided = np.asfortranarray(squares), tours[..., ::-1].astype(np.int32)[..., ::-1]
    found = improve(*strided, kicks=3, threads=3).tours
    assert (found.dtype, found.tolist()) == (np.int32, expected.tolist())
    other_types = squares.astype(">f8").tolist(), tours.astype(np.uint8)
    assert improve(*other_types, kicks=3).tours.tolist() == expected.tolist()


def test_a_second_call_of_the_same_shape_sets_nothing_up(monkeypatch):
    prepared = []
    prepare = NativeImprover.prepare
    monkeypatch.setattr(NativeImprover, "prepare", lambda *own: prepared.append(prepare(*own)))
    tours = random_tours(3, 2, 20)
    first = improve(unit_squares(3, 20), tours)
    kept = first.tours.copy()
    second = improve(unit_squares(3, 20) ** 2, tours, kicks=2)
    assert len(prepared) == 1
    assert first.tours.tolist() == kept.tolist() != second.tours.tolist()


def test_ctrl_c_stops_endless_kicks():
    arguments = unit_squares(1, 50), random_tours(1, 1, 50)
    expected = improve(*arguments, kicks=5).tours
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        improve(*arguments, kicks=10**9)
    assert improve(*arguments, kicks=5).tours.tolist() == expected.tolist()


def test_an_empty_batch_has_an_empty_answer():
    assert improve(np.empty((0, 5, 2)), np.empty((0, 4, 5), int)).lengths.shape == (0, 4)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


POINTS = unit_squares(3, 6)
TOURS = np.tile(np.arange(6), (3, 2, 1))
MATRICES = matrices_of(POINTS)
LISTS = np.zeros((3, 6, 2), int)


@pytest.mark.parametrize(
    ("instances", "tours", "lists", "message"),
    [
        (POINTS, changed(TOURS, (2, 1, 4), 0), None, r"tours\[2, 1\] .* repeats 0 and lacks 4"),
        (
            POINTS,
            changed(TOURS, (1, 0, 4), 2**32 + 4)[:, 0],
            None,
            r"tours\[1\] .* holds 4294967300",
        ),
        (POINTS, changed(TOURS, (1, 0, 0), -1), None, r"tours\[1, 0\] .* holds -1"),
        (changed(POINTS, (2, 3, 1), np.nan), TOURS, None, r"points\[2, 3, 1\] is nan"),
        (changed(POINTS, (0, 3, 1), np.inf), TOURS, None, r"points\[0, 3, 1\] is inf"),
        (changed(MATRICES, (1, 2, 3), -1), TOURS, None, r"matrices\[1, 2, 3\] is -1"),
        (changed(MATRICES, (1, 2, 0), np.nan), TOURS, None, r"matrices\[1, 2, 0\] is nan"),
        (POINTS, TOURS, changed(LISTS, (1, 5, 1), 6), r"neighbours\[1, 5, 1\] is 6"),
    ],
)
def test_a_bad_entry_is_named_by_its_index(backend, instances, tours, lists, message):
    with pytest.raises(InputError, match=message):
        improve(instances, tours, neighbours=lists, backend=backend)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((POINTS[0], TOURS[0]), {}, r"instances need the shape .* not \(6, 2\)"),
        ((POINTS, TOURS[:2]), {}, r"tours need the shape \(3, 6\)"),
        ((POINTS, TOURS / 1), {}, "whole numbers, not of float64"),
        ((POINTS, [[0, 1], [0]]), {}, "regular array"),
        ((POINTS, TOURS), {"moves": "3-opt"}, "moves must be one of"),
        ((POINTS, TOURS), {"moves": "2-opt", "kicks": 1}, "leave out moves"),
        ((POINTS, TOURS), {"kicks": -1}, "at least 0"),
        ((POINTS, TOURS), {"neighbours": LISTS[0]}, "neighbours need the shape"),
        ((POINTS, TOURS), {"time_limit": 1}, "time_limit is for problems with rules"),
    ],
)
def test_what_cannot_be_used_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        improve(*arguments, **options)
