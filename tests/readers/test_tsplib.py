import gzip
import tracemalloc

import numpy as np
import pytest
from helpers import ROOT

from gpu_hdpso import InputError, load
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.readers.routes.tours import read_tour

COSTS = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def coordinate_file(metric, *rows, dimension=None):
    header = f"TYPE: TSP\nDIMENSION: {dimension or len(rows)}\nEDGE_WEIGHT_TYPE: {metric}\n"
    return header + "NODE_COORD_SECTION\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("name", "length"),
    [("pcb442", 221440), ("att532", 309636), ("gr666", 423710), ("ali535", 3370080)],
)
def test_the_check_values_of_the_tour_in_file_order(tsplib, name, length):
    instance = load(name)
    assert instance.tour_length(range(instance.cities)) == length


def test_every_optimal_tour_has_its_published_length(tsplib):
    tours = sorted(tsplib.glob("*.opt.tour"))
    assert tours
    for path in tours:
        instance = load(path.name.split(".")[0])
        assert instance.tour_length(read_tour(path, instance)) == known_optimum(
            instance.fingerprint
        ), path


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_all_nine_matrix_layouts(write, layout, numbers):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert np.array_equal(load(write(f"{header}EDGE_WEIGHT_SECTION\n{numbers}")).matrix, COSTS)


@pytest.mark.parametrize(
    ("metric", "distance"),
    [
        ("EUC_2D", 4),
        ("CEIL_2D", 5),
        ("MAN_2D", 6),
        ("MAX_2D", 3),
        ("EUC_3D", 9),
        ("MAN_3D", 13),
        ("MAX_3D", 8),
    ],
)
def test_each_metric_rounds_as_tsplib_does(write, metric, distance):
    rows = ("1 0 0 0", "2 2.4 -3.3 7.5") if "3D" in metric else ("1 0 0", "2 2.4 -3.3")
    assert load(write(coordinate_file(metric, *rows))).distances(0, 1) == distance


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (coordinate_file("EUC_2D", "1 0 0", "2 1 x"), "'x' on line 6"),
        (coordinate_file("EUC_2D", "1 0 0", "2 1"), "line 6 has 2 values"),
        (coordinate_file("EUC_2D", "1 0 0", "1 1 1"), "line 5 and line 6"),
        (coordinate_file("EUC_2D", "1 0 0", dimension=2), "has 1 cities, but DIMENSION is 2"),
        (coordinate_file("XRAY1", "1 0 0"), "XRAY1"),
        (coordinate_file("EUC_2D", "1 0 0", "2 1 1") + "\nFIXED_EDGES_SECTION\n1 3\n-1", "line 8"),
        ("TYPE: HCP\nDIMENSION: 3", "TYPE is HCP"),
        (coordinate_file("EUC_2D", "1 0 0", dimension=10**9), "limit of 1,000,000"),
        ("DIMENSION: 20000\nEDGE_WEIGHT_TYPE: EXPLICIT", "limited to 10,000"),
    ],
)
def test_a_fault_is_named_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write(text))


def test_gzip_is_known_by_content_and_a_bomb_takes_little_memory(write):
    packed = gzip.compress((ROOT / "instances/eil51.tsp").read_bytes())
    assert load(write(packed, "points.csv")).fingerprint == load("eil51").fingerprint
    bomb = write(gzip.compress(b"1 2\n" * 2_500_000) * 100)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than"):
        load(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_an_optimum_follows_the_data_and_not_the_name(write):
    text = (ROOT / "instances/eil51.tsp").read_text()
    assert known_optimum(load(write(text.replace("eil51", "mine"))).fingerprint) == 426
    assert (
        known_optimum(load(write(text.replace("1 37 52", "1 37 53"), "eil51.tsp")).fingerprint)
        is None
    )
    assert known_optimum(load("eil51", "euclidean").fingerprint) is None


def test_a_full_matrix_with_a_triangle_of_zeros_is_mirrored_if_the_type_is_symmetric(write):
    text = "TYPE: {}\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    text += "EDGE_WEIGHT_SECTION\n" + " ".join(map(str, np.triu(COSTS).flat))
    assert np.array_equal(load(write(text.format("TSP"))).matrix, COSTS)
    assert np.array_equal(load(write(text.format("ATSP"))).matrix, np.triu(COSTS))
