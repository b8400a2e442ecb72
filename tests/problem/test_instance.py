"""The fingerprint, which stored results depend on, and the ends of a route."""

import hashlib
import struct

import numpy as np
import pytest

from gpu_hdpso import InputError, Instance
from gpu_hdpso.problem.encoding.cycle_form import CycleForm

POINTS = [(0, 0), (3, 4), (-1.5, 2), (7, 7)]


def digest(heading, numbers):
    packed = struct.pack(f"<{np.size(numbers)}d", *np.ravel(numbers))
    return hashlib.sha256(heading.encode() + packed).hexdigest()[:32]


def test_the_fingerprint_is_of_the_metric_the_shape_the_fixed_edges_and_the_numbers():
    points = Instance.from_coordinates(POINTS, "ATT", name="x", fixed_edges=[(2, 1), (0, 3)])
    assert points.fingerprint == digest("ATT (4, 2) [(0, 3), (2, 1)]", POINTS)
    matrix = Instance.from_matrix([[9, np.nan], [-0.0, 9]], names="ab")
    assert matrix.fingerprint == digest("matrix (2, 2) []", [0, np.inf, 0, 0])


@pytest.mark.parametrize(
    ("start", "end", "tour"),
    [
        (1, None, [1, 0, 2, 3]),
        (None, 1, [3, 2, 0, 1]),
        (None, 3, [1, 0, 2, 3]),
        (3, 1, [3, 2, 0, 1]),
    ],
)
def test_an_open_route_is_turned_to_its_ends_whichever_way_the_cycle_runs(start, end, tour):
    route = CycleForm.of(Instance.from_coordinates(POINTS), True, start, end)
    cycles = np.array([[2, 3, 4, 1, 0], [0, 1, 4, 3, 2]])  # 4 is the dummy city
    assert route.to_tours(cycles).tolist() == [tour, tour]


@pytest.mark.parametrize(
    ("start", "end", "cycle"),
    [
        (None, None, [2, 3, 0, 1]),
        (1, None, [1, 2, 3, 0]),
        (None, 2, [3, 0, 1, 2]),
        (None, 3, [0, 1, 2, 3]),
    ],
)
def test_a_closed_first_tour_is_cut_at_its_end_or_else_at_its_longest_leg(start, end, cycle):
    route = CycleForm.of(Instance.from_coordinates(POINTS), True, start, end)
    assert route.to_cycle(np.arange(4), np.array([1, 9, 1, 1])).tolist() == [*cycle, 4]


@pytest.mark.parametrize(
    ("fixed", "start", "end", "message"),
    [
        ([], 2, 2, "start and end at the same city"),
        ([(0, 1), (1, 2)], None, 1, "fixed edges and ends at 2"),
        ([(0, 1)], 0, 1, "no way to visit the other cities"),
    ],
)
def test_ends_that_no_route_can_keep_are_refused(fixed, start, end, message):
    with pytest.raises(InputError, match=message):
        CycleForm.of(Instance.from_coordinates(POINTS, fixed_edges=fixed), True, start, end)
