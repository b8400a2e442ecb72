"""Frames, dicts, graphs and sparse or condensed matrices."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import INPUTS, ROOT, run_python
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from gpu_hdpso import InputError, Instance, load, solve, solve_batch, sweep

POINTS = np.array([[1.5, 20], [30, -4.25], [5, 60], [7.5, 8], [0.1, 0.7]])
COSTS = np.array([[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]], float)
INF = np.inf
RING = [[0, 2, INF, 5], [2, 0, 3, INF], [INF, 3, 0, 4], [5, INF, 4, 0]]


def described(instance):
    return instance.fingerprint, [instance.label(city) for city in range(instance.cities)]


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pl.scan_csv])
@pytest.mark.parametrize(
    "name",
    "../../../examples/capitals lat_lon header_zh2 wkt one_cell_with_numbers long_qgis "
    "long_named_two_costs matrix_labelled triangle_zero_upper unit_square_no_header".split(),
)
def test_a_frame_gives_what_its_file_gives(read, name):
    path = INPUTS / f"{name}.csv"
    assert described(load(read(path))) == described(load(path))


def test_a_frames_labels_decide():
    frame = pd.DataFrame({"id": range(1, 6), "lon": POINTS[:, 1], "lat": POINTS[:, 0]})
    assert np.array_equal(load(frame[["lon", "lat"]], "haversine").coordinates, POINTS)
    planar = frame.rename(columns={"lat": "x", "lon": "y"})
    assert solve(planar, strategy="edge").length == solve(POINTS, strategy="edge").length
    assert load(planar.set_index("id").iloc[::-1]).label(0) == "5"
    with pytest.raises(InputError, match="data frame.*x is empty on line 3"):
        load(planar.replace(30, np.nan))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(POINTS),
        pd.DataFrame(POINTS, columns=[1, 2], index=[9, 3, 4, 1, 0]),
        pd.DataFrame(POINTS, index=list("ABCDE")),
        pl.DataFrame(POINTS, orient="row"),
    ],
)
def test_made_up_labels_are_not_data(frame):
    assert np.array_equal(load(frame).coordinates, POINTS)


@pytest.mark.parametrize("size", [4, 250])
@pytest.mark.parametrize("label", [int, "place {}".format])
def test_a_labelled_matrix_with_reordered_columns(size, label):
    costs = np.random.default_rng(0).random((size, size))
    labels = list(map(label, range(size)))
    frame = pd.DataFrame(costs * (1 - np.eye(size)), labels, labels)
    for given in (
        frame,
        frame[labels[::-1]],
        pd.read_csv(io.StringIO(frame.to_csv()), index_col=0),
    ):
        assert np.allclose(load(given).matrix, frame.to_numpy(), rtol=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        dict(zip("ABCDE", POINTS, strict=True)),
        {name: {"y": y, "x": x} for name, (x, y) in zip("ABCDE", POINTS, strict=True)},
        {"name": list("ABCDE"), "y": POINTS[:, 1], "x": POINTS[:, 0]},
        [
            {"name": name, "at": {"x": x, "y": y}}
            for name, (x, y) in zip("ABCDE", POINTS, strict=True)
        ],
        [(name, x, y) for name, (x, y) in zip("ABCDE", POINTS, strict=True)],
    ],
)
def test_named_points(given):
    assert described(load(given)) == described(Instance.from_coordinates(POINTS, names="ABCDE"))


def ring(kind=nx.Graph, key="weight"):
    graph = kind()
    graph.add_weighted_edges_from([(0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 0, 5)], key)
    return graph


@pytest.mark.parametrize(
    "given",
    [
        ring(),
        ring(key="km"),
        ring().to_directed(),
        nx.compose(ring(nx.MultiGraph), nx.MultiGraph([(0, 1, 1, {"weight": 9})])),
        {0: {1: 2, 3: 5}, 1: {2: 3}, 2: {3: 4}},
        {(0, 1): 2, (1, 2): 3, (2, 3): 4, (3, 0): 5},
        sparse.csr_array(np.nan_to_num(RING, posinf=0)),
        sparse.triu(np.nan_to_num(RING, posinf=0)),
        np.ma.masked_equal(np.nan_to_num(RING, posinf=77), 77),
    ],
)
def test_a_missing_entry_is_no_arc(given):
    instance = load(given)
    order = [instance.find(str(node)) for node in range(4)] if instance.ids else range(4)
    assert instance.matrix[order][:, order].tolist() == RING


def test_graphs_keep_their_direction_and_say_what_they_lack(caplog):
    assert load(ring(nx.DiGraph)).matrix[1, 0] == INF
    assert solve(nx.cycle_graph("ABCDE"), strategy="edge", start="C").length == 5
    assert "each costs 1" in caplog.text
    two_costs = ring(key="km")
    nx.set_edge_attributes(two_costs, 1, "minutes")
    with pytest.raises(InputError, match="columns='km'"):
        load(two_costs)
    assert solve(two_costs, strategy="edge", columns="minutes").length == 4
    two_costs.add_edge(0, 2)
    with pytest.raises(InputError, match="from '0' to '2' has no 'km'"):
        load(two_costs, columns="km")


def test_a_stored_zero_is_an_arc_and_a_huge_graph_is_refused_before_it_is_filled():
    assert load(sparse.coo_array(([0, 1], ([0, 1], [1, 0])))).matrix.tolist() == [[0, 0], [1, 0]]
    with pytest.raises(InputError, match="limited to 10,000"):
        load(sparse.eye(10**6))


def test_a_condensed_vector():
    assert np.array_equal(load(pdist(POINTS)).matrix, squareform(pdist(POINTS)))
    with pytest.raises(InputError, match="no condensed"):
        load(np.ones(7))


def test_a_triangle_of_zeros_is_mirrored_except_by_from_matrix(caplog):
    half = np.triu(COSTS)
    whole = np.triu(COSTS) + np.triu(COSTS).T
    assert np.array_equal(Instance.from_matrix(half).matrix, half)
    assert not caplog.text
    assert np.array_equal(load(half).matrix, whole)
    assert "mirrored" in caplog.text
    assert solve_batch(np.array([COSTS, half]), iterations=5)[1].length == 16


def test_batches_and_sweeps_take_them_too(tmp_path):
    several = [pd.DataFrame(POINTS), ring(), pdist(POINTS), dict(zip("ABCDE", POINTS, strict=True))]
    assert [len(result.tour) for result in solve_batch(several, iterations=1)] == [5, 4, 5, 5]
    assert sweep(several[:3], tmp_path / "runs", runs=1, iterations=1).done == 3
    with pytest.raises(InputError, match="not one Graph"):
        solve_batch(ring())


def test_no_library_is_imported_unasked():
    code = f"""
import sys, gpu_hdpso
for given in ({{"A": (0, 0), "B": (1, 1)}}, [1, 2, 3], {str(ROOT / "examples/capitals.csv")!r}):
    gpu_hdpso.load(given)
assert not {{"pandas", "polars", "networkx", "scipy", "xlrd", "openpyxl"}} & set(sys.modules)
"""
    done = run_python("-c", code)
    assert done.returncode == 0, done.stderr
