"""Choose the stops in a network, by their nodes or by their coordinates."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.distances.metrics import METRICS, unit_vectors
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.networks.paths import connected
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.problem.roads import Roads, sparse_graph
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.text.source import Text, read_text
from gpu_hdpso.readers.text.words import mentions
from gpu_hdpso.warning import WarningText

FAR_KM, FAR_SHARE = 1.0, 0.05  # from the nearest node, on the globe and of a planar network's width

Reader = Callable[[Any, Hints], Instance]


class Chosen(NamedTuple):
    """Each stop's node, and what the list of stops said of it."""

    nodes: list[int]
    ids: Sequence[str] | None = None
    names: Sequence[str] | None = None
    provenance: Provenance = Provenance()
    points: np.ndarray | None = None


def at_stops(network: Instance, hints: Hints, read: Reader) -> Instance:
    """Give the instance whose places are the stops, and whose costs are the shortest paths."""
    roads = _roads_of(network, hints)
    nodes, ids, names, given, drawing = _chosen(roads, hints, read)
    check_matrix_size(len(nodes), "a list of stops")
    roads = replace(roads, stop_nodes=tuple(nodes))
    if drawing is None:
        ids = ids or [str(roads.keys[node]) for node in nodes]
        drawing = None if roads.points is None else roads.points[nodes]
    instance = Instance.from_matrix(roads.costs(), name=network.name)
    instance = replace(instance, ids=ids, names=names, provenance=network.provenance)
    instance = instance.with_network(revisits=True, roads=roads)
    summary = f"{network.provenance.summary}, {len(nodes):,} stops among {len(roads.keys):,} nodes"
    return connected(
        instance.with_provenance(
            **{
                name: getattr(given, name)
                for name in ("header", "rows", "place_columns", "decimal")
            },
            summary=summary,
            drawing=drawing,
            drawn_on_globe=roads.on_globe,
            may_mark_arcs=False,
        ).with_warnings(*given.warnings, *_far_stops(instance, roads, drawing))
    )


def _roads_of(network: Instance, hints: Hints) -> Roads:
    if (roads := network.network.roads) is None:
        if network.matrix is None:
            raise InputError(
                "--stops chooses among the nodes of a network, and this has coordinates"
            )
        a, b = np.nonzero(np.isfinite(network.matrix))
        graph = sparse_graph(network.cities, a, b, network.matrix[a, b])
        roads = Roads(graph, network.names or network.ids or range(network.cities))
    if isinstance(hints.no_arc, float) or hints.swap_axes:
        arcs = roads.graph.tocoo()
        ends = (arcs.col, arcs.row) if hints.swap_axes else (arcs.row, arcs.col)
        costs = np.where(arcs.data == hints.no_arc, np.inf, arcs.data)
        roads = replace(roads, graph=sparse_graph(len(roads.keys), *ends, costs))
    if (least := roads.graph.data.min(initial=0)) < 0:
        raise InputError(f"a cost is {least:g}; if that means no road, give --no-arc {least:g}")
    return roads


def _chosen(roads: Roads, hints: Hints, read: Reader) -> Chosen:
    given = hints.stops and hints.stops.source
    node_of = _node_finder(roads)
    if isinstance(given, str | os.PathLike):
        with naming(given):
            if listed := _listed_nodes(given, node_of, roads.points is not None):
                return listed
    elif isinstance(given, Iterable) and not (
        hasattr(given, "columns") or isinstance(given, Mapping | Instance)
    ):
        given = given.tolist() if hasattr(given, "tolist") else list(given)
        nodes = [node_of(item) for item in given]
        if not given:
            raise InputError("stops is empty")
        if None not in nodes:
            return Chosen(nodes)
        stranger = given[nodes.index(None)]
        if not isinstance(stranger, Sequence) or isinstance(stranger, str):
            raise InputError(f"the stop {shown(stranger)} is no node of the network")
        given = Instance.from_coordinates(given, "haversine" if roads.on_globe else "euclidean")
    if roads.points is None:
        raise InputError("the stops are coordinates, but the network's nodes have none")
    stops = read(given, hints.for_stops)
    points = _in_networks_axes(roads, stops)
    return Chosen(_nearest(roads, points), stops.ids, stops.names, stops.provenance, points)


def _node_finder(roads: Roads) -> Callable[[Any], Any]:
    by_key = {key: node for node, key in enumerate(roads.keys)}
    by_text: dict[str, int] = {}

    def node_of(item: Any) -> int | None:
        with suppress(TypeError, KeyError):
            return by_key[item]
        if isinstance(item, str | int) and not by_text:
            by_text.update((str(key), node) for key, node in by_key.items())
        return by_text.get(str(item))

    return node_of


def _listed_nodes(path: Any, node_of: Callable[[Any], Any], has_points: bool) -> Chosen | None:
    """Read a file that names nodes. Beside other columns, theirs needs a header such as "node",
    unless the network has no coordinates."""
    try:
        grid = split_text(Text([read_text(path)]))
    except InputError:
        return None  # it may be a workbook
    # Comments and titles stand above the first row that fills as many cells as the last.
    width = min(2, sum(map(bool, grid.rows[-1])))
    tops = (
        index
        for index, row in enumerate(grid.rows)
        if node_of(row[0]) is not None or (sum(map(bool, row)) >= width and row[0][:1] != "#")
    )
    top = next(tops, 0)
    first = list(grid.rows[top])
    rows = grid.rows[top:]
    lines = grid.lines[top:]
    named = [
        c for c, title in enumerate(first) if mentions(title, "node") and node_of(title) is None
    ]
    if has_points and not named and len(first) > 1:
        return None
    column = next(iter(named), 0)
    header = ["node", *(f"column_{c}" for c in range(2, len(first) + 1))]
    if named or (node_of(first[0]) is None and mentions(first[0], "role id", "role name", "stop")):
        header = first
        rows = rows[1:]
        lines = lines[1:]
    rows = [[*row, *[""] * len(header)][: len(header)] for row in rows]
    nodes = [node_of(row[column]) for row in rows]
    for line, row, node in zip(lines, rows, nodes, strict=True):
        if node is None:
            raise InputError(f"{shown(row[column])} on line {line} is no node of the network")
    if not nodes:
        raise InputError("it names no stop")
    titled = (c for c, title in enumerate(header) if c != column and mentions(title, "role name"))
    names = next(([row[c] for row in rows] for c in titled), None)
    provenance = Provenance(header=header, rows=rows)
    ids = [row[column] for row in rows]
    return Chosen(nodes, ids, names, provenance)


def _in_networks_axes(roads: Roads, stops: Instance) -> np.ndarray:
    if stops.map_points is None or stops.matrix is not None:
        raise InputError("the stops must be nodes or coordinates, and not a table of costs")
    if stops.on_globe and not roads.on_globe:
        raise InputError("the stops are in degrees and the network is not; give both in one system")
    is_latitude_first = roads.on_globe and not stops.on_globe and stops.provenance.axes != "named"
    return stops.map_points[:, 1::-1] if is_latitude_first else stops.map_points[:, :2]


def _nearest(roads: Roads, points: np.ndarray) -> list[int]:
    from scipy.spatial import KDTree

    assert roads.points is not None
    nodes = roads.points
    if roads.on_globe:
        nodes, points = unit_vectors(nodes[:, ::-1]), unit_vectors(points[:, ::-1])
    return KDTree(nodes).query(points)[1].tolist()


def _far_stops(
    instance: Instance, roads: Roads, places: np.ndarray | None
) -> Iterator[WarningText]:
    if roads.points is None or places is None:
        return
    metric, unit = ("haversine", " km") if roads.on_globe else ("euclidean", "")
    apart = METRICS[metric].between(roads.points[list(roads.stop_nodes), ::-1], places[:, ::-1])
    most = FAR_KM if roads.on_globe else FAR_SHARE * np.ptp(roads.points, axis=0).max()
    if count := int((apart > most).sum()):
        farthest = shown(instance.label(int(apart.argmax())))
        yield WarningText(
            f"{count:,} of the stops lie far from any node, and {farthest} by "
            f"{apart.max():.3g}{unit}; the way from there is not counted",
            "implausible-input",
        )
