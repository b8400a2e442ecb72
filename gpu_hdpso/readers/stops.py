"""Choose the stops in a network, by their nodes or by their coordinates."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.distances.crs import DEGREES, converted
from gpu_hdpso.problem.distances.metrics import METRICS, unit_vectors
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.problem.networks.paths import connected
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.problem.roads import Roads, sparse_graph
from gpu_hdpso.readers.hints import Hints, Nodes
from gpu_hdpso.warning import WarningText

FAR_KM = 1.0  # from the nearest node, on the globe
FAR_SHARE = 0.05  # the same in the plane, as a share of the network's width
MOVED_SHARE = 0.1  # of that, by which a stop may be moved without a word
TABLE_FACTS = ("header", "rows", "place_columns", "separator", "decimal", "is_decimal_known")

Reader = Callable[[Any, Hints], Instance]


class Chosen(NamedTuple):
    """Each stop's node, and what the list of stops said of it."""

    roads: Roads  # in the stops' system of coordinates
    nodes: list[int]
    ids: Sequence[str] | None = None
    names: Sequence[str] | None = None
    provenance: Provenance = Provenance()
    points: np.ndarray | None = None


def at_stops(network: Instance, hints: Hints, read: Reader) -> Instance:
    """Give the instance whose places are the stops, and whose costs are the shortest paths."""
    roads, nodes, ids, names, given, points = _chosen(_roads_of(network, hints), hints, read)
    drawing = points
    check_matrix_size(len(nodes), "a list of stops")
    roads = replace(roads, stop_nodes=tuple(nodes))
    if drawing is None:
        ids = ids or [str(roads.keys[node]) for node in nodes]
        drawing = None if roads.points is None else roads.points[nodes]
    instance = Instance.from_matrix(roads.costs(), name=network.name)
    instance = replace(instance, ids=ids, names=names, provenance=network.provenance)
    instance = instance.with_network(revisits=True, roads=roads)
    summary = f"{network.provenance.summary}, {len(nodes):,} stops among {len(roads.keys):,} nodes"
    far_stops = [] if points is None else _far_stops(instance, roads, points)
    return connected(
        instance.with_provenance(
            **{name: getattr(given, name) for name in TABLE_FACTS},
            crs=None if roads.on_globe else roads.crs,
            summary=summary,
            drawing=drawing,
            drawn_on_globe=roads.on_globe,
            may_mark_arcs=False,
        ).with_warnings(*given.warnings, *far_stops)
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
    is_table = hasattr(given, "columns") or isinstance(given, str | Mapping | Instance)
    if isinstance(given, Iterable) and not is_table:
        given = given.tolist() if hasattr(given, "tolist") else list(given)
        nodes = [node_of(item) for item in given]
        if not given:
            raise InputError("stops is empty")
        if None not in nodes:
            return Chosen(roads, nodes)
        stranger = given[nodes.index(None)]
        if not isinstance(stranger, Sequence | Mapping) or isinstance(stranger, str):
            raise InputError(f"the stop {shown(stranger)} is no node of the network")
        if not isinstance(stranger, Mapping):
            are_degrees = roads.on_globe and (np.abs(float_array(given, "stops")) <= 360).all()
            given = Instance.from_coordinates(given, "haversine" if are_degrees else "euclidean")
    stops = read(given, hints.for_stops(Nodes(node_of, roads.points is not None)))
    if stops.provenance.has_node_keys and stops.provenance.has_schema:
        nodes = list(map(node_of, stops.ids or ()))
        return Chosen(roads, nodes, stops.ids, stops.names, stops.provenance)
    if roads.points is None:
        raise InputError("the stops are coordinates, but the network's nodes have none")
    roads, points = _in_one_system(roads, stops)
    nodes = _nearest(roads, points, roads.main_part()).tolist()
    return Chosen(roads, nodes, stops.ids, stops.names, stops.provenance, points)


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


def _in_one_system(roads: Roads, stops: Instance) -> tuple[Roads, np.ndarray]:
    """Give the roads and the stops' points, both in degrees if either is."""
    if stops.map_points is None or stops.matrix is not None:
        raise InputError("the stops must be nodes or coordinates, and not a table of costs")
    points = stops.map_points[:, :2]
    if stops.on_globe and not roads.on_globe:
        if roads.crs is None or roads.points is None:
            raise InputError(
                "the stops are in degrees and the network is not; name the network's system with "
                "--crs, or give both in one"
            )
        in_degrees = converted(roads.points, roads.crs, DEGREES)
        return replace(roads, points=in_degrees, on_globe=True), points
    if stops.on_globe:
        return roads, points
    target = DEGREES if roads.on_globe else roads.crs
    are_degrees = roads.on_globe and (np.abs(points) <= 360).all()
    source = stops.provenance.crs or (None if are_degrees else roads.crs)
    if source and target:
        return roads, points if source == target else converted(points, source, target)
    if roads.on_globe and not are_degrees:
        raise InputError(
            "the network is in degrees and the stops are not; name their crs in a column"
        )
    is_latitude_first = roads.on_globe and stops.provenance.axes != "named"
    return roads, points[:, ::-1] if is_latitude_first else points


def _nearest(roads: Roads, points: np.ndarray, among: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    assert roads.points is not None
    nodes = roads.points[among]
    if roads.on_globe:
        nodes = unit_vectors(nodes[:, ::-1])
        points = unit_vectors(points[:, ::-1])
    return among[KDTree(nodes).query(points)[1]]


def _far_stops(instance: Instance, roads: Roads, places: np.ndarray) -> Iterator[WarningText]:
    """Warn of stops that are far from all nodes, and of those that a cut-off street has moved."""
    nodes = roads.points
    assert nodes is not None
    metric, unit = ("haversine", " km") if roads.on_globe else ("euclidean", "")
    nearest = _nearest(roads, places, np.arange(len(nodes)))
    to_any, to_own = (
        METRICS[metric].between(nodes[own, ::-1], places[:, ::-1])
        for own in (nearest, list(roads.stop_nodes))
    )
    most = FAR_KM if roads.on_globe else FAR_SHARE * np.ptp(nodes, axis=0).max()
    if count := int((to_any > most).sum()):
        farthest = shown(instance.label(int(to_any.argmax())))
        yield WarningText(
            f"{count:,} of the stops lie far from any node, and {farthest} by "
            f"{to_any.max():.3g}{unit}; the way from there is not counted",
            "implausible-input",
        )
    moved = to_own - to_any
    if count := int((moved > MOVED_SHARE * most).sum()):
        row = int(moved.argmax())
        yield WarningText(
            f"{count:,} of the stops lie at streets that lack a way in or out, and are moved to "
            f"the rest of the network, {shown(instance.label(row))} by {to_own[row]:.3g}{unit}",
            "guessed-stop",
        )
