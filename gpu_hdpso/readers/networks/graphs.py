"""Read networks: a list of arcs, a networkx graph, a SciPy sparse matrix. A missing arc is
forbidden."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count, check_matrix_size
from gpu_hdpso.problem.account import harmless, unexplained, used
from gpu_hdpso.problem.distances.crs import crs_kind, crs_name
from gpu_hdpso.problem.instance import Instance, float_array, plain_value
from gpu_hdpso.problem.networks.paths import connected
from gpu_hdpso.problem.roads import Roads, sparse_graph
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.costs import described
from gpu_hdpso.readers.networks.one_way import arcs_of, have_known_ends, is_one_way_key
from gpu_hdpso.readers.text.headers import role_of
from gpu_hdpso.readers.text.words import mentions
from gpu_hdpso.warning import WarningText

POSITIONS = (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("x", "y"), ("pos",))
OSMNX_UNITS = {"length": "m", "travel_time": "s"}


class Arcs(NamedTuple):
    """Row numbers and costs. NaN forbids an arc outright."""

    sources: np.ndarray
    targets: np.ndarray
    costs: np.ndarray


def look_like_arcs(numbers: np.ndarray) -> bool:
    """Say whether rows of three numbers begin with two of the same few ids, and hardly a pair
    twice."""
    ends = numbers[:, :2]
    if len(ends) < 4 or not (np.isfinite(ends).all() and (ends == np.floor(ends)).all()):
        return False
    places = len(np.unique(ends))
    pairs = len(np.unique(ends, axis=0))
    has_loops = numbers[ends[:, 0] == ends[:, 1], 2].any()
    return (
        pairs >= max(0.8 * len(ends), places - 1) and not has_loops and bool(np.isin(*ends.T).any())
    )


def check_network_size(count: int, has_stops: bool) -> None:
    check_city_count(count)
    if not has_stops:
        check_matrix_size(count, "a network without --stops")


def network_instance(
    places: Sequence[Any] | int, arcs: Arcs, both_ways: bool, has_stops: bool
) -> Instance:
    """Make an instance from arcs. `places` are the labels or their count. With `both_ways`, a pair
    given once is two arcs. If stops are still to be chosen, the instance only carries the roads."""
    count, keys = (places, None) if isinstance(places, int) else (len(places), places)
    check_network_size(count, has_stops)
    sources = arcs.sources.astype(np.int64)
    targets = arcs.targets.astype(np.int64)
    costs = np.where(np.isnan(arcs.costs), np.inf, arcs.costs)
    notes: list[str] = []
    warnings: list[WarningText] = []
    real = sources != targets
    if both_ways:
        once = real & ~np.isin(targets * count + sources, sources * count + targets)
        sources, targets = np.append(sources, targets[once]), np.append(targets, sources[once])
        costs = np.append(costs, costs[once])
        if once.any():
            notes.append("a pair given once holds both ways")
        if once.any() and (real & ~once).any():
            text = (
                f"some pairs are given in both directions, and {once.sum():,} in one; those hold "
                "both ways; if they are one-way, give --directed"
            )
            warnings.append(WarningText(text, "guessed-direction"))
    if has_stops:
        roads = Roads(sparse_graph(count, sources, targets, costs), keys or range(count))
        carrier = Instance.from_matrix([[0]], name="network").with_network(roads=roads)
        return carrier.with_provenance(summary=", ".join(notes), warnings=tuple(warnings))
    matrix = np.full((count, count), np.inf)
    labels = keys and list(map(str, keys))
    np.minimum.at(matrix, (sources, targets), costs)
    if costlier := int((real & (costs > matrix[sources, targets])[: len(real)]).sum()):
        text = f"where an arc is given with several costs the least holds ({costlier:,})"
        warnings.insert(0, WarningText(text, "guessed-costs"))
    instance = Instance.from_matrix(matrix, name="network")
    if forbidden := int(np.isinf(instance.numbers).sum()):
        notes.append(f"missing arcs: {forbidden:,}")
    if labels and all(label.isdecimal() for label in labels):
        instance = replace(instance, ids=tuple(labels))
    elif labels:
        instance = replace(instance, names=tuple(labels))
    return connected(instance.with_provenance(summary=", ".join(notes), warnings=tuple(warnings)))


def read_triples(
    nodes: Iterable[Any], triples: Sequence[Sequence[Any]], both_ways: bool, what: str, hints: Hints
) -> Instance:
    """Read (from, to, cost) triples. A node that only an arc names is a place too."""
    ends = (end for triple in triples for end in triple[:2])
    row_of = {node: row for row, node in enumerate(dict.fromkeys([*nodes, *ends]))}
    if not row_of:
        raise InputError(f"{what} is empty")
    for a, b, cost in triples:
        if type(cost) not in (float, int, type(None)) and not isinstance(
            plain_value(cost), numbers.Number
        ):
            raise InputError(f"the cost from {shown(a)} to {shown(b)} is {shown(cost)}: no number")
    sources = np.array([row_of[t[0]] for t in triples], int)
    targets = np.array([row_of[t[1]] for t in triples], int)
    arcs = Arcs(sources, targets, float_array([triple[2] for triple in triples], "the costs"))
    network = network_instance(list(row_of), arcs, both_ways, bool(hints.stops))
    return described(network, what).with_provenance(has_node_keys=True)


def read_networkx(graph: Any, hints: Hints) -> Instance:
    check_network_size(len(graph), bool(hints.stops))
    edges = graph.edges(data=True)
    network = read_edge_attributes(graph, edges, graph.is_directed(), "a networkx graph", hints)
    return located(network, graph.nodes, graph.graph, hints)


def located(
    network: Instance, nodes: Mapping[Any, Mapping], about: Mapping, hints: Hints
) -> Instance:
    """Give a network OSMnx's units, and its nodes their coordinates if all have them."""
    if "osmnx" in str(about.get("created_with")).lower():
        units = (
            unit for key, unit in OSMNX_UNITS.items() if repr(key) in network.provenance.summary
        )
        network = network.with_provenance(unit=next(units, None))
    if (roads := network.network.roads) is None:
        return network
    crs = hints.crs or crs_name(about.get("crs"))
    kind = crs_kind(crs or "")
    roads = replace(roads, crs=crs if kind in ("planar", "web Mercator") else None)
    facts = [nodes.get(key, {}) for key in roads.keys]
    for names in POSITIONS:
        if all(all(own.get(name) is not None for name in names) for own in facts):
            values = [[own[name] for name in names] for own in facts]
            points = float_array(values, "the nodes' coordinates").reshape(len(facts), -1)[:, :2]
            on_globe = names[-1].startswith("lat") or kind == "degrees"
            if np.isfinite(points).all() and points.shape[1] == 2:
                return network.with_network(roads=replace(roads, points=points, on_globe=on_globe))
    return network


def read_edge_attributes(
    nodes: Iterable[Any],
    given: Iterable[tuple[Any, Any, Mapping]],
    directed: bool,
    what: str,
    hints: Hints,
) -> Instance:
    """Read (from, to, attributes). Attributes that are all dicts are a multigraph's edges."""
    edges = [
        (a, b, own)
        for a, b, facts in given
        for own in (
            facts.values()
            if facts and all(isinstance(v, Mapping) for v in facts.values())
            else [facts]
        )
        if a != b
    ]
    key = _cost_attribute([facts for _, _, facts in edges], hints)
    for a, b, facts in edges:
        if key is not None and facts.get(key) is None:
            raise InputError(f"the edge from {shown(a)} to {shown(b)} has no {shown(key)}")
    arcs = arcs_of(edges, directed, hints)
    triples = [(a, b, 1 if key is None else facts[key]) for a, b, facts in arcs]
    what += ", each edge 1" if key is None else f", costs from {shown(key)}"
    instance = read_triples(nodes, triples, hints.directed is False, what, hints)
    filled = (k for _, _, facts in edges for k, v in facts.items() if v or k == key)
    attributes = dict.fromkeys(filled)
    if "geometry" in attributes:
        shapes = [facts.get("geometry") for *_, facts in arcs_of(edges, directed, hints)]
        instance = _with_shapes(instance, triples, shapes)
    has_ways = any(map(is_one_way_key, attributes)) and hints.directed is not False
    are_ways_kept = has_ways and (directed or have_known_ends(edges))
    account = []
    for other in attributes:
        name = f"the attribute {shown(other)}"
        if other == key:
            account.append(used(name, "cost"))
        elif is_one_way_key(other) and are_ways_kept:
            account.append(used(name, "direction"))
            summary = f"{instance.provenance.summary}, directions from {shown(other)}"
            instance = instance.with_provenance(summary=summary)
        elif not directed and mentions(str(other), "one way", "reverse") and other != "reversed":
            account.append(unexplained(name, "the graph has no directions; give a DiGraph"))
        else:
            account.append(harmless(name, "it describes its edge"))
    if key is None and edges:
        warning = WarningText("no edge has a weight, so each costs 1", "guessed-costs")
        instance = instance.with_warnings(warning)
    return instance.with_account(*account)


def _with_shapes(network: Instance, triples: list[tuple], shapes: list[Any]) -> Instance:
    """Of parallel arcs, the cheapest is driven and so drawn."""
    roads = network.network.roads
    if roads is None:
        return network
    node_of = {key: node for node, key in enumerate(roads.keys)}
    longest_first = sorted(range(len(triples)), key=lambda arc: -triples[arc][2])
    by_arc = {(node_of[triples[i][0]], node_of[triples[i][1]]): shapes[i] for i in longest_first}
    lines = {arc: one for arc, one in by_arc.items() if isinstance(one, str) or hasattr(one, "wkt")}
    return network.with_network(roads=replace(roads, shapes=lines))


def _cost_attribute(edges: list[Mapping], hints: Hints) -> Any:
    if hints.columns:
        return hints.columns[-1]
    keys = [*{k: 0 for facts in edges for k, v in facts.items() if _is_number(v)}]
    keys = [key for key in keys if not is_one_way_key(key) and key not in ("from", "to")]
    if any("weight" in facts for facts in edges):
        return "weight"
    likely = [key for key in keys if role_of(str(key)) == "cost"] or keys
    if len(likely) > 1:
        named = " and ".join(map(shown, likely[:5]))
        raise InputError(f"the edges have {named}; name the cost, as in columns={likely[0]!r}")
    return next(iter(likely), None)


def _is_number(value: Any) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def read_sparse(matrix: Any, hints: Hints) -> Instance:
    """Read a sparse matrix. A stored 0 is an arc, as in SciPy's csgraph."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"a sparse matrix must be square, not shape {matrix.shape}")
    check_network_size(matrix.shape[0], bool(hints.stops))
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    arcs = Arcs(entries.row, entries.col, float_array(entries.data, "the sparse matrix"))
    is_triangle = (entries.row < entries.col).any() != (entries.row > entries.col).any()
    both_ways = is_triangle if hints.directed is None else not hints.directed
    network = described(
        network_instance(matrix.shape[0], arcs, both_ways, bool(hints.stops)), "a sparse matrix"
    )
    message = "only one triangle has entries, so it is mirrored; if it is one-way, give --directed"
    warning = WarningText(message, "guessed-direction")
    return network.with_warnings(warning) if is_triangle and hints.directed is None else network
