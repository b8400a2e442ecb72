"""Street networks: one-way streets, units, systems of coordinates, snapping and lists of nodes."""

import json

import networkx
import pandas
import pytest

from gpu_hdpso import InputError, load, load_problem, save, shortest_route
from gpu_hdpso.writers.xlsx import Sheet, xlsx_bytes

# A square of 1 km in UTM zone 33, whose first corner is at 15 degrees east.
CORNERS = [(500_000, 5_540_000), (501_000, 5_540_000), (501_000, 5_541_000), (500_000, 5_541_000)]


def square(kind=networkx.MultiDiGraph, **facts):
    graph = kind(crs="EPSG:32633")
    for node, (x, y) in enumerate(CORNERS):
        graph.add_node(node, x=x, y=y)
    for node in range(4):
        graph.add_edge(node, (node + 1) % 4, length=1000, **facts)
    return graph


def in_a_file(graph, tmp_path):
    def data(facts):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in facts.items())

    nodes = graph.nodes(data=True)
    edges = graph.edges(data=True)
    keys = {*graph.graph, *(key for *_, facts in (*nodes, *edges) for key in facts)}
    lines = [
        "<graphml>",
        *(f'<key id="{key}"/>' for key in keys),
        f'<graph edgedefault="{"directed" if graph.is_directed() else "undirected"}">',
        data(graph.graph),
        *(f'<node id="{node}">{data(facts)}</node>' for node, facts in nodes),
        *(f'<edge source="{a}" target="{b}">{data(facts)}</edge>' for a, b, facts in edges),
        "</graph></graphml>",
    ]
    (tmp_path / "town.graphml").write_text("\n".join(lines))
    return tmp_path / "town.graphml"


@pytest.mark.parametrize(
    ("oneway", "there_and_back"),
    [("yes", [1000, 3000]), ("-1", [3000, 1000]), (False, [1000, 1000])],
)
def test_oneway_is_honoured(tmp_path, oneway, there_and_back):
    undirected = square(networkx.Graph, oneway=oneway)
    for a, b in square().edges():
        undirected.edges[a, b].update({"from": a, "to": b})
    directed = square(oneway=oneway)
    for network in (directed, undirected, in_a_file(undirected, tmp_path)):
        instance = load(network, stops=[0, 1])
        assert [instance.matrix[0, 1], instance.matrix[1, 0]] == there_and_back
        assert not instance.warnings


def test_a_graph_that_lists_both_ways_of_a_street_is_driven_as_it_stands():
    graph = square(oneway=-1)
    graph.add_edges_from([(0, 2), (2, 0)], length=5000, oneway="no")
    assert load(graph, stops=[0, 1]).matrix.tolist() == [[0, 1000], [3000, 0]]


def test_a_graph_that_has_lost_its_directions_says_so():
    assert "give a DiGraph" in load(square(networkx.Graph, oneway=True), stops=[0, 1]).warnings[0]


def test_stops_in_degrees_or_in_the_networks_own_system_find_their_nodes(write, tmp_path):
    in_degrees = write("name,lat,lon\nA,50.0123,15.0001\nB,50.0213,15.0139\n", "degrees.csv")
    in_metres = write("name,x,y\nA,500010,5540020\nB,500990,5540990\n", "metres.csv")
    with_both = square()
    for node, (lon, lat) in enumerate(
        [(15, 50.012), (15.014, 50.012), (15.014, 50.021), (15, 50.021)]
    ):
        with_both.nodes[node].update(lon=lon, lat=lat)
    for graph in (square(), with_both):
        for stops in (in_degrees, in_metres):
            problem = load_problem(graph, stops=stops, unit="m", speed=60, shift="8:00-9:00")
            assert problem.instance.network.roads.stop_nodes == (0, 2)
            assert shortest_route(problem, effort="quick").schedules[0].ends == pytest.approx(484)
    nameless = square()
    del nameless.graph["crs"]
    path = in_a_file(nameless, tmp_path)
    with pytest.raises(InputError, match="name the network's system with --crs"):
        load(path, stops=in_degrees)
    named = load(path, stops=in_degrees, crs=32633)
    assert (named.network.roads.stop_nodes, named.warnings) == ((0, 2), ())


def test_a_stop_goes_to_the_part_in_which_all_can_reach_each_other():
    graph = square()
    graph.add_node("trap", x=500_300, y=5_540_300)
    graph.add_edge(0, "trap", length=400)
    instance = load(graph, stops=[(500_310, 5_540_300), (501_000, 5_541_000)])
    assert instance.network.roads.stop_nodes == (0, 2)
    assert [
        "are moved to the rest of the network, '1' by 431" in one for one in instance.warnings
    ] == [True]


def test_stops_along_one_one_way_street_stay_where_they_are():
    graph = square()
    graph.remove_edge(3, 0)
    assert shortest_route(graph, stops=CORNERS, open=True).length == 3000


def test_an_edge_is_drawn_along_its_own_line(tmp_path):
    graph = square(networkx.Graph)
    bends = [[500_300, 5_539_900], [500_700, 5_539_800]]
    line = ", ".join(f"{x} {y}" for x, y in [CORNERS[0], *bends, CORNERS[1]])
    graph.edges[0, 1]["geometry"] = f"LINESTRING ({line})"
    save(
        shortest_route(in_a_file(graph, tmp_path), stops=[0, 1], start="0"),
        tmp_path / "map.geojson",
    )
    drawn = json.loads((tmp_path / "map.geojson").read_text())
    assert drawn["crs"]["properties"]["name"] == "EPSG:32633"
    there = [list(CORNERS[0]), *bends, list(CORNERS[1])]
    assert drawn["features"][0]["geometry"]["coordinates"] == there + there[-2::-1]


def test_a_list_of_nodes_is_a_table_like_any_other(write):
    rows = [
        ["name", "node", "kg", "due"],
        ["Depot", 2, None, None],
        ["A", 0, 1.5, "9:00"],
        ["B", 3, 2, "8:00"],
    ]
    frame = pandas.DataFrame(rows[1:], columns=rows[0])
    tables = [
        frame,
        frame.to_dict("records"),
        write(xlsx_bytes([Sheet("Stops", rows)], "", None), "stops.xlsx"),
        write("Our stops\n" + frame.to_csv(sep=";", decimal=",", index=False), "stops.csv"),
    ]
    for stops in tables:
        problem = load_problem(square(), stops=stops, demand="kg", capacity=3)
        assert problem.instance.network.roads.stop_nodes == (2, 0, 3)
        assert list(problem.instance.names) == ["Depot", "A", "B"]
        assert problem.stops.demand.tolist() == [0, 1.5, 2]
        assert ["--windows ,due" in text for text in problem.warnings] == [True]
    plan = write("", "plan.csv")
    save(shortest_route(problem, effort="quick"), plan)
    assert sorted(load(square(), stops=plan).network.roads.stop_nodes) == [0, 2, 3]
    with pytest.raises(InputError, match="'9' on line 3 is no node"):
        load(square(), stops=write("node\n1\n9\n"))


def test_shortest_paths_that_pass_the_time_limit_say_why():
    hurried = shortest_route(square(), stops=[0, 1, 2], time_limit=1e-6)
    assert any("no route can be measured without them all" in text for text in hurried.warnings)
    assert not shortest_route(square(), stops=[0, 1, 2], time_limit=60, iterations=3).warnings
