"""Objects of other libraries, none of which the product imports."""

import sys
from collections import namedtuple
from dataclasses import dataclass
from datetime import timedelta

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely

from gpu_hdpso import InputError, load, solve, solve_batch, sweep


def data_array(*arguments):
    """xarray looks for CuPy, which must not be imported before the simulated device exists."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", sys.modules.get("cupy"))
        import xarray

        array = xarray.DataArray(*arguments)
        array.to_pandas()
    return array


LAT = [59.5, 60.125, 58.75, 61.5]
LON = [10.25, 12.5, 9.5, 14.75]
COLUMNS = {"name": list("ABCD"), "lon": LON, "lat": LAT}
ROWS = list(zip(*COLUMNS.values(), strict=True))
ONE_WAY = np.array([[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]])
SYMMETRIC = [[0, 3, 4, 5], [3, 0, 6, 7], [4, 6, 0, 8], [5, 7, 8, 0]]
TRIPLES = [(a, b, SYMMETRIC[a][b]) for a in range(4) for b in range(a + 1, 4)]
Stop = namedtuple("Stop", COLUMNS)
FRAME = gpd.GeoDataFrame({"name": list("ABCD")}, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


@dataclass(slots=True)
class Site:
    name: str
    lon: float
    lat: float


@pytest.mark.parametrize(
    "given",
    [
        FRAME,
        FRAME.to_crs(3857),
        pa.table(COLUMNS),
        *(
            pd.DataFrame(COLUMNS).to_dict(o)
            for o in ("dict", "list", "index", "split", "tight", "series")
        ),
        pd.DataFrame(COLUMNS).to_records(index=False),
        data_array(np.transpose([LON, LAT]), {"name": list("ABCD"), "axis": ["lon", "lat"]}),
        [Stop(*row) for row in ROWS],
        [Site(*row) for row in ROWS],
    ],
    ids=lambda given: type(given).__name__,
)
def test_places_are_read_by_their_fields(given, tmp_path):
    instance = load(given)
    assert instance.coordinates == pytest.approx(np.transpose([LAT, LON]))
    assert (instance.metric, list(instance.names)) == ("haversine", list("ABCD"))
    assert sweep(given, tmp_path / "runs", runs=1, iterations=1).total == 1
    assert len(solve_batch([given, given], iterations=1)) == 2


def test_projected_and_bare_geometries_lie_in_a_plane(caplog):
    projected = FRAME.to_crs(32633)
    for given in (
        projected,
        projected.geometry,
        list(projected.geometry),
        shapely.MultiPoint(list(projected.geometry)),
    ):
        instance = load(given)
        assert instance.metric == "euclidean"
        assert not caplog.text
        assert instance.coordinates.tolist() == shapely.get_coordinates(projected.geometry).tolist()
    assert load(list(shapely.points(np.add(LON, 0.001234), np.add(LAT, 0.001234))))
    assert "haversine" in caplog.text


@pytest.mark.parametrize(
    "given",
    [
        data_array(ONE_WAY, {"from": list("ABCD"), "to": list("ABCD")}),
        data_array(ONE_WAY.T, {"destination": list("ABCD"), "origin": list("ABCD")}),
        data_array(ONE_WAY[:, ::-1], {"a": list("ABCD"), "b": list("DCBA")}),
        nx.to_dict_of_dicts(nx.from_numpy_array(ONE_WAY, create_using=nx.DiGraph)),
        nx.to_dict_of_dicts(nx.from_numpy_array(ONE_WAY, create_using=nx.MultiDiGraph)),
        nx.node_link_data(nx.from_numpy_array(ONE_WAY, create_using=nx.DiGraph)),
    ],
)
def test_one_way_costs_keep_their_direction(given, caplog):
    assert load(given).matrix.tolist() == ONE_WAY.tolist()
    assert not caplog.text


def test_a_frames_dict_of_one_way_costs_says_which_way_it_is_read(caplog):
    assert load(pd.DataFrame(ONE_WAY).to_dict("index")).matrix.tolist() == ONE_WAY.tolist()
    assert "orient='index'" in caplog.text


@pytest.mark.parametrize(
    "given",
    [
        [row[: index + 1] for index, row in enumerate(SYMMETRIC)],
        [row[:index] for index, row in enumerate(SYMMETRIC)],
        [row[index + 1 :] for index, row in enumerate(SYMMETRIC[:-1])],
        TRIPLES,
        np.array(TRIPLES),
    ],
)
def test_triangles_and_triples(given):
    assert load(given).matrix.tolist() == SYMMETRIC


def test_ambiguous_triples_are_refused_and_plain_points_are_not(caplog):
    triples = [(9, 2, 5.0), (2, 40, 1.0), (40, 7, 2.0), (7, 9, 3.0), (40, 9, 4.0)]
    with pytest.raises(InputError, match="layout='edges'"):
        load(triples)
    assert load(triples, layout="edges").cities == 4
    assert load(triples, layout="points").cities == 5
    caplog.clear()
    assert load(np.indices((3, 3, 3)).reshape(3, -1).T.tolist()).cities == 27
    assert not caplog.text
    assert solve_batch(np.array([TRIPLES, TRIPLES]), iterations=1)[0].instance.cities == 6


def test_a_frame_of_edges_with_a_oneway_column():
    frame = pd.DataFrame(TRIPLES, columns=["u", "v", "length"]).assign(oneway=[True] + [False] * 5)
    expected = np.array(SYMMETRIC, float)
    expected[1, 0] = np.inf
    assert load(frame).matrix.tolist() == expected.tolist()


def test_nat_among_durations_is_no_arc():
    seconds = ONE_WAY.astype("m8[s]")
    seconds[0, 1] = np.timedelta64("NaT", "s")
    listed = [[timedelta(seconds=int(x)) for x in row] for row in ONE_WAY]
    listed[0][1] = None
    expected = np.where(np.isnat(seconds), np.inf, ONE_WAY).tolist()
    frame = pd.DataFrame(seconds)
    for given in (
        seconds,
        frame,
        frame.astype(object).values.tolist(),
        listed,
        pl.DataFrame(listed, orient="row"),
    ):
        assert load(given).matrix.tolist() == expected


def test_tensors_that_require_grad():
    class Tensor:
        def __init__(self, values, requires_grad=True):
            self.values = np.array(values)
            self.requires_grad = requires_grad

        def detach(self):
            return Tensor(self.values, False)

        def cpu(self):
            return self

        def numpy(self, *_, **__):
            assert not self.requires_grad
            return self.values

        __array__ = numpy

    for given in (
        Tensor(SYMMETRIC),
        list(map(Tensor, SYMMETRIC)),
        [list(map(Tensor, row)) for row in SYMMETRIC],
    ):
        assert load(given).matrix.tolist() == SYMMETRIC


def test_an_int_start_is_a_row_and_says_so_when_a_node_has_that_number(caplog):
    graph = nx.relabel_nodes(nx.from_numpy_array(np.array(SYMMETRIC)), {0: 3, 3: 7})
    assert solve(graph, start=1).tour[0] == 1
    assert solve(graph, start="3").tour[0] == 0
    assert not caplog.text
    assert solve(graph, start=3).stops[0] == "7"
    assert "give start='3'" in caplog.text
    with pytest.raises(InputError, match="give end='7'"):
        solve(graph, end=7)
