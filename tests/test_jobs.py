"""The jobs that people bring, each from a real file of its kind to the library that takes it on."""

import json
import warnings
from itertools import pairwise
from pathlib import Path

import gpxpy
import networkx as nx
import numpy as np
import pandas
import pytest
from generated import street_network, strokes
from helpers import brute_force
from scipy.spatial.distance import cdist

from gpu_hdpso import InputError, Instance, load, save, shortest_route, solve

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder
STOPS = [17, 230, 5, 399, 120, 301]


def least_round(graph, stops):
    costs = [[nx.shortest_path_length(graph, a, b, "length") for b in stops] for a in stops]
    return brute_force(Instance.from_matrix(costs))


def walked(graph, walk):
    return sum(min(edge["length"] for edge in graph[a][b].values()) for a, b in pairwise(walk))


def test_stops_in_a_graph_are_joined_by_a_walk_along_its_streets():
    graph = street_network(400)
    graph.add_edge(17, 18, length=1e4)  # a longer way beside a street
    result = shortest_route(graph, stops=STOPS)
    assert result.length == pytest.approx(least_round(graph, STOPS))
    assert result.optimal
    assert walked(graph, result.walk) == pytest.approx(result.length)
    assert not result.warnings
    assert set(STOPS) <= set(result.walk)
    assert result.instance.unit == "m"
    assert solve(graph, **result.replay).tour == result.tour
    two = shortest_route(graph, stops=STOPS, routes=2, effort="quick")
    assert [walked(graph, walk) for walk in two.walks] == pytest.approx(two.route_lengths)


def test_graphml_and_a_table_of_addresses_give_a_track_along_the_streets(cli, monkeypatch):
    monkeypatch.setattr(np, "float_", float, raising=False)  # for the networkx that tsplib95 pins
    graph = street_network(400)
    nx.write_graphml(graph, "town.graphml")
    rows = [(f"Shop {n}", graph.nodes[n]["y"] + 1e-5, graph.nodes[n]["x"]) for n in STOPS]
    pandas.DataFrame(rows, columns=["name", "lat", "lon"]).to_csv("stops.csv", index=False)
    for output in ("route.gpx", "route.geojson", "route.html", "route.csv"):
        words = ("--stops", "stops.csv", "--json", "--output", output, "--plot", "route.svg")
        answer = json.loads(cli("town.graphml", *words)[1])
    assert answer["length"] == pytest.approx(least_round(graph, STOPS))
    assert not answer["warnings"]
    gpx = gpxpy.parse(Path("route.gpx").read_text())
    nodes = [graph.nodes[int(node)] for node in answer["walk"]]
    track = [(point.longitude, point.latitude) for point in gpx.tracks[0].segments[0].points]
    assert track == [(node["x"], node["y"]) for node in nodes]
    assert len(gpx.waypoints) == 6
    line = json.loads(Path("route.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert list(map(tuple, line)) == track
    assert len(pandas.read_csv("route.csv")) == 6


def test_a_list_of_arcs_stays_sparse_beyond_the_limit_of_a_matrix(cli):
    Path("ring.csv").write_text(
        "from,to,km\n" + "".join(f"n{i},n{(i + 1) % 20_000},1\n" for i in range(20_000))
    )
    Path("stops.txt").write_text("n0\nn7\nn19990\n")
    assert json.loads(cli("ring.csv", "--stops", "stops.txt", "--json")[1])["length"] == 34
    assert "without --stops" in cli("ring.csv")[2]
    Path("stops.txt").write_text("node,name\nn0,A\nm7,B\n")
    assert "stops.txt: 'm7' on line 3 is no node" in cli("ring.csv", "--stops", "stops.txt")[2]


@pytest.mark.parametrize("stops", ["3\n9\n", "lat,lon\n50,8.0042\n50,8.0126\n"])
def test_a_comment_above_the_stops_is_skipped(write, stops):
    instance = load(street_network(400), stops=write("# Exported: today\n" + stops))
    assert instance.network.roads.stop_nodes == (3, 9)


def test_a_stop_that_is_out_of_reach_or_far_from_the_streets_is_named():
    graph = street_network(400)
    near = (graph.nodes[3]["y"], graph.nodes[3]["x"])
    far = (graph.nodes[9]["y"] - 1, graph.nodes[9]["x"])
    assert "'2' by 111 km" in load(graph, stops=[near, far]).warnings[0]
    graph.add_edge(5, "cul-de-sac", length=9.0)
    with pytest.raises(InputError, match="cannot be reached from 'cul-de-sac'"):
        solve(graph, stops=[*STOPS, "cul-de-sac"])
    graph.add_node("island")
    with pytest.raises(InputError, match="'island'"):
        load(graph, stops=[*STOPS, "island"])
    with pytest.raises(InputError, match="'nowhere' is no node"):
        load(graph, stops=[5, "nowhere"])


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("reversible", [True, False])
def test_the_length_of_strokes_is_their_pen_up_travel(reversible, is_open):
    lines = strokes(250)
    instance = Instance.from_strokes([[a, (0, 0), b] for a, b in lines], reversible=reversible)
    result = shortest_route(instance, open=is_open, effort="quick", certify="bound")
    drawn = [
        lines[s, ::-1] if back else lines[s]
        for s, back in zip(result.strokes, result.reversed, strict=True)
    ]
    travel = sum(np.hypot(*(b[0] - a[1])) for a, b in pairwise(drawn + drawn[: not is_open]))
    assert sorted(result.strokes) == list(range(250))
    assert any(result.reversed) == reversible
    assert result.length == pytest.approx(travel)
    assert 0.9 * travel < result.lower_bound <= result.length
    assert not result.optimal or result.lower_bound == pytest.approx(travel)


@pytest.mark.parametrize("flag", ["", "--no-flip"])
def test_one_command_in_a_vpype_pipeline_sorts_each_layer(flag):
    vpype_cli = pytest.importorskip("vpype_cli")
    paths = ['<path d="M{} {}L{} {}"/>'.format(*line.ravel()) for line in strokes(120)]
    layers = "".join(f'<g id="{n + 1}">{"".join(paths[n::2])}</g>' for n in range(2))
    Path("a.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="2000" height="2000">{layers}</svg>'
    )
    given, theirs, ours = (
        vpype_cli.execute(f"read --no-crop a.svg {command}").layers
        for command in ("", f"linesort {flag}", f"tspsort {flag}")
    )
    for layer in (1, 2):
        assert ours[layer].pen_up_length()[0] < theirs[layer].pen_up_length()[0]
        form = tuple if flag else frozenset
        assert set(map(form, ours[layer])) == set(map(form, given[layer]))


def drill_file():
    holes = np.random.default_rng(0).integers(1000, 9000, (4, 30, 2))
    blocks = [
        f"T0{1 + n % 3}\n" + "".join(f"X0{x}0Y0{y}0\nX0{x // 2:04}0\n" for x, y in own)
        for n, own in enumerate(holes)
    ]
    header = "M48\n;FILE_FORMAT=3:3\nMETRIC,LZ\nT01C0.8\nT02C1.0\nT03C3.2\n%\nG90\nG05\n"
    return header + "".join(blocks) + "R2X001000\nM30\n"


def test_a_drill_file_keeps_its_holes_and_tools(cli, write):
    from gerbonara import ExcellonFile

    write(drill_file(), "board.drl")
    status, output, error = cli("board.drl", "--by", "tool", "--open", "--output", "sorted.drl")
    assert status == 0
    assert "in 3 routes" in output
    assert "ignored" not in error
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before, after = (
            [
                (hole.tool.diameter, round(hole.x, 6), round(hole.y, 6))
                for hole in ExcellonFile.open(name).drills()
            ]
            for name in ("board.drl", "sorted.drl")
        )
    assert sorted(after) == sorted(before)
    assert [h[0] for h in after] == [h[0] for h in before]
    travel = [
        np.hypot(*np.diff(np.array(holes)[:, 1:], axis=0).T).sum() for holes in (before, after)
    ]
    assert travel[1] < travel[0] / 2
    others = [
        [line for line in Path(name).read_text().splitlines() if line[0] not in "XR"]
        for name in ("board.drl", "sorted.drl")
    ]
    assert others[0] == others[1]
    assert "needs --by tool" in cli("board.drl", "--output", "other.drl")[2]
    write(drill_file().replace("G90", "G91"), "board.drl")
    assert "is relative" in cli("board.drl", "--by", "tool", "--output", "other.drl")[2]


DRIVERS = "name,x,y,driver,due\nDepot,0,0,,\nA,3,0,Ann,\nB,3,4,Ann,5\nC,0,4,Ann,\nD,-6,0,Bo,2\n"


def test_by_makes_a_route_for_each_value_from_a_shared_start(cli, write):
    path = write(DRIVERS, "day.csv")
    result = shortest_route(path, by="driver", start="Depot")
    assert (result.route_names, result.route_lengths, result.optimal) == (
        ("Ann", "Bo"),
        [14, 12],
        True,
    )
    assert sorted(result.tour) == list(range(5))
    assert ["'due' is ignored" in text for text in result.warnings] == [True]
    assert solve(path, **result.replay).routes == result.routes
    save(result, "plan.csv")
    assert pandas.read_csv("plan.csv").route.tolist() == ["Ann"] * 4 + ["Bo"] * 2
    timed = shortest_route(path, by="driver", start="Depot", windows=",due", effort="quick")
    assert timed.routes[0][1] == 2
    assert [(one.route, one.amount) for one in timed.violations] == [(1, 4)]
    assert shortest_route(path, by="driver").routes == result.routes
    path.write_text(path.read_text().replace("Depot", "Yard"))
    assert "'Yard' has no value" in cli(path, "--by", "driver")[2]


@pytest.mark.parametrize("metric", ["cosine", "correlation", "euclidean", "cityblock"])
def test_rows_of_any_length(metric):
    rows = np.random.default_rng(0).normal(size=(8, 11))
    least = brute_force(Instance.from_matrix(cdist(rows, rows, metric)), open=True)
    assert shortest_route(rows, metric=metric, open=True).length == pytest.approx(least)
    with pytest.raises(InputError, match="nothing to measure"):
        load(cdist(rows, rows, metric), metric)
    assert load(cdist(rows, rows, metric), metric, layout="points").cities == 8


def test_embeddings_in_files_and_a_row_with_no_direction(cli):
    rows = np.random.default_rng(0).normal(size=(30, 384))
    np.save("rows.npy", rows)
    pandas.DataFrame(rows, [f"text {n}" for n in range(30)]).to_csv("rows.csv")
    one = json.loads(cli("rows.npy", "--metric", "cosine", "--json")[1])
    other = json.loads(cli("rows.csv", "--metric", "cosine", "--json")[1])
    assert one["length"] == pytest.approx(other["length"])
    assert other["labels"][0] == "text 0"
    rows[7] = 0
    with pytest.raises(InputError, match="cosine is not defined for row 7"):
        load(rows, "cosine")


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx", "geojson", "result", "names"])
def test_planning_again_drops_stops_that_are_gone_and_inserts_new_ones(kind):
    ring = {f"S{n}": (np.cos(n / 2), np.sin(n / 2)) for n in range(12)}
    morning = shortest_route({name: ring[name] for name in ring if name != "S5"})
    source = {"result": morning, "names": morning.stops}.get(kind, f"morning.{kind}")
    if isinstance(source, str):
        save(morning, source)
    noon = {name: ring[name] for name in sorted(ring, reverse=True) if name not in ("S2", "S8")}
    result = solve(noon, initial_tour=source, iterations=0, particles=1)
    assert result.length == pytest.approx(shortest_route(noon).length)
    assert "2 dropped, 1 inserted" in result.warnings[0]


def test_the_ends_may_be_coordinates(cli, write):
    path = write("name,x,y\nA,3,0\nB,3,4\n", "stops.csv")
    result = shortest_route(path, start=(0, 0), end=(0, 4))
    assert (result.stops, result.length) == (["start", "A", "B", "end"], 10)
    assert solve(path, **result.replay).stops == result.stops
    assert (
        json.loads(cli(path, "--start", "0,0", "--json", "--output", "o.xlsx")[1])["length"] == 12
    )


def test_a_depot_that_is_listed_first_and_last_is_one_place(write):
    rows = "id,name,x,y\n1,Depot,0,0\n2,A,3,0\n3,B,3,4\n4,{},0,0\n"
    result = shortest_route(write(rows.format("Depot")), start="Depot", end="Depot")
    assert (len(result.stops), result.length, result.warnings) == (3, 12, ())
    assert load(write(rows.format("Neighbour"))).cities == 4
    assert load(write(rows.format("Depot")), keep_lines=5).cities == 4


@pytest.mark.parametrize("reversible", [True, False])
def test_a_lone_stroke_has_its_way_back(reversible):
    stroke = Instance.from_strokes([[(0, 0), (9, 9), (3, 4)]], reversible=reversible)
    closed = shortest_route(stroke)
    assert (closed.length, closed.strokes, closed.reversed) == (5, [0], [False])
    assert shortest_route(stroke, open=True).length == 0
