"""Read the TSPLIB95 format, as it is found in practice."""

from __future__ import annotations

import logging
import re
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE, check_city_count, check_matrix_size
from gpu_hdpso.problem import account
from gpu_hdpso.problem.distances.metrics import METRICS, TENTHS
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.readers.formats.tsplib_parts import Document, Part, whole
from gpu_hdpso.readers.formats.tsplib_rules import (
    NEEDED,
    REFUSED,
    RULE_PARTS,
    with_fleet,
    with_precedence,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.costs import from_triangle, inferred_matrix
from gpu_hdpso.readers.text.numbers import plain_number, plain_numbers

log = logging.getLogger("gpu_hdpso")

SIGNATURE = re.compile(
    r"^[^\S\n]*(?:(?:NODE_COORD|EDGE_WEIGHT|TOUR|EDGE_DATA)_SECTION\b"
    r"|(?:DIMENSION|EDGE_WEIGHT_TYPE)[^\S\n]*:|TYPE[^\S\n]*:[^\S\n]*A?TSP\b)",
    re.M | re.I,
)
# The benchmarks whose files say EUC_2D, and whose published results do not round so.
USUAL_METRICS = {
    **dict.fromkeys(("VRPTW", "CVRPTW", "PCVRPTW"), TENTHS),
    **dict.fromkeys(("HFVRP", "MDVRPTW", "SDVRPTW"), "euclidean"),
}
DESCRIBING = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
HONOURED = [
    f"{part}_SECTION"
    for part in ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "FIXED_EDGES", "TOUR")
]
# Whether the numbers fill the upper triangle row by row (else the lower), and the diagonal too.
TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}


def read_tsplib(text: str, hints: Hints) -> Instance:
    document = Document.parse(text)
    metric = hints.metric
    parts = document.parts
    kind = parts.get("TYPE", Part("TYPE", "TSP", 0))
    known = ("TSP", "ATSP", *NEEDED)
    if kind.word in REFUSED:
        raise InputError(f"TYPE is {kind.word} (line {kind.line}): {REFUSED[kind.word]}")
    if kind.word not in known:
        raise InputError(
            f"TYPE is {kind.word[:20] or 'empty'} (line {kind.line}), not one of {', '.join(known)}"
        )
    cities = None
    if dimension := parts.get("DIMENSION"):
        cities = whole(dimension.word, dimension.line)
        if cities < 1:
            raise InputError(f"DIMENSION is 0 on line {dimension.line}")
        check_city_count(cities, f"DIMENSION on line {dimension.line}: ")
    if "EDGE_DATA_SECTION" in parts:
        line = parts["EDGE_DATA_SECTION"].line
        raise InputError(f"EDGE_DATA_SECTION (line {line}) is not supported; use a matrix")
    own = parts["EDGE_WEIGHT_TYPE"].word if "EDGE_WEIGHT_TYPE" in parts else None
    if own not in (*METRICS, "EXPLICIT") and not metric:
        line = document.need("EDGE_WEIGHT_TYPE").line
        cure = "haversine" if own == "GEOM" else "euclidean"
        raise InputError(
            f"EDGE_WEIGHT_TYPE {shown(own)} on line {line} is not supported; to measure its "
            f"coordinates, give --metric {cure}"
        )
    # GEO's degrees and minutes are converted later, and a matrix may bring points to draw.
    metric = "euclidean" if metric == TENTHS else metric  # which is cut after the reading
    chosen = own if own in ("GEO", "EXPLICIT") or metric not in METRICS else metric
    if chosen in METRICS:
        instance = _coordinates(document.need("NODE_COORD_SECTION"), cities, chosen, own)
    else:
        document.need("DIMENSION")
        directed = hints.directed or kind.word in ("ATSP", "SOP", "ACVRP") or None
        instance = _explicit(document, cities or 0, directed, kind.word == "SOP")
    instance = instance.with_provenance(tsplib=True)
    if kind.word == "SOP":
        instance = with_precedence(instance)
    elif kind.word in NEEDED:
        instance = with_fleet(instance, document, kind.word, node_rows(instance))
    edges = _fixed_edges(parts.get("FIXED_EDGES_SECTION"), instance)
    summary = f"TSPLIB {kind.word}" + (f", fixed edges: {len(edges)}" if edges else "")
    instance = replace(instance, fixed_edges=edges)
    has_fleet = bool(NEEDED.get(kind.word))
    if (usual := USUAL_METRICS.get(kind.word)) and own == "EUC_2D" and not metric:
        remark = f"published results for {kind.word} are measured as by --metric {usual}"
        summary += f", rounded to whole numbers as EUC_2D says, though {remark}"
        log.info("Distances are rounded to whole numbers, as the file says, but %s.", remark)
    return instance.with_provenance(
        summary=summary, account=tuple(_accounted(n, has_fleet) for n in parts)
    )


def _accounted(name: str, has_fleet: bool) -> account.Part:
    if has_fleet and name in RULE_PARTS:
        return account.used(name, "a rule")
    if name in HONOURED or name.startswith(("TYPE", "DIMENSION", "EDGE_WEIGHT")):
        return account.used(name, "the data")
    if name in DESCRIBING:
        return account.harmless(name, "it describes the whole")
    if "SCALE" in name:
        return account.unexplained(name, "the numbers are taken as they stand")
    plain = "it is solved as a plain tour, which does not honour that"
    return account.unexplained(name, "that rule is not kept" if has_fleet else plain)


def node_rows(instance: Instance) -> dict[int, int]:
    """Give the row of each TSPLIB node number: a TSPLIB file's own ids, or else rows counted from
    1."""
    if instance.provenance.tsplib and instance.ids:
        return {int(node): row for row, node in enumerate(instance.ids)}
    return {row + 1: row for row in range(instance.cities)}


def _coordinates(section: Part, cities: int | None, metric: str, own: str | None) -> Instance:
    lines = list(section.lines())
    axes = METRICS[own if own in METRICS else metric].axes
    width = 1 + (axes[-1] if lines and len(lines[0][1]) > axes[-1] else axes[0])
    first_seen: dict[int, int] = {}
    for line, words in lines:
        if len(words) != width:
            raise InputError(
                f"line {line} has {len(words)} values; {own or metric} needs an id and {width - 1} "
                "coordinates"
            )
        node = whole(words[0], line)
        if first_seen.setdefault(node, line) != line:
            raise InputError(f"city {node} is on both line {first_seen[node]} and line {line}")
    if len(lines) != (cities or len(lines)) or not lines:
        raise InputError(
            f"{section.name} (line {section.line}) has {len(lines)} cities, but "
            f"DIMENSION is {cities}"
        )
    points = plain_numbers([w for _, words in lines for w in words[1:]]).reshape(len(lines), -1)
    unusable = np.argwhere(~(np.abs(points) <= MAX_COORDINATE))
    if unusable.size:
        row, column = unusable[0]
        line, words = lines[row]
        raise InputError(f"{shown(words[column + 1])} on line {line} is not a usable coordinate")
    provenance = Provenance(header=("id", *"xyz"[: width - 1]), rows=[words for _, words in lines])
    provenance = replace(provenance, place_columns=tuple(range(1, width)))
    instance = Instance.from_coordinates(points, metric)
    return replace(instance, ids=tuple(map(str, first_seen)), provenance=provenance)


def _explicit(document: Document, cities: int, directed: bool | None, is_sop: bool) -> Instance:
    check_matrix_size(cities, "EDGE_WEIGHT_TYPE EXPLICIT")
    layout = document.need("EDGE_WEIGHT_FORMAT")
    section = document.need("EDGE_WEIGHT_SECTION")
    if layout.word != "FULL_MATRIX" and layout.word not in TRIANGLES:
        raise InputError(f"unknown EDGE_WEIGHT_FORMAT {shown(layout.word)} on line {layout.line}")
    pieces = [np.empty(0)]
    line = section.line
    for line, words in section.lines():
        pieces.append(plain_numbers(words))
        unusable = np.flatnonzero(~(pieces[-1] >= -MAX_COORDINATE))
        if unusable.size:
            index = unusable[0]
            raise InputError(f"{shown(words[index])} on line {line} is not a weight")
    values = np.concatenate(pieces)
    upper, diagonal = TRIANGLES.get(layout.word, (None, True))
    needed = cities**2 if upper is None else cities * (cities - 1) // 2 + cities * diagonal
    if is_sop and len(values) == needed + 1 and values[0] == cities:  # its dimension comes again
        values = values[1:]
    if len(values) != needed:
        share = "of the" if len(values) < needed else "numbers, not the"
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(values)} {share} {needed} weights that {layout.word} "
            f"needs for {cities} cities (it ends on line {line})"
        )
    if upper is None and is_sop:
        instance = Instance.from_matrix(values.reshape(cities, cities))
    elif upper is None:
        instance = inferred_matrix(values.reshape(cities, cities), None, directed, "")
    else:
        instance = Instance.from_matrix(from_triangle(values, cities, upper, diagonal))
    drawing = document.parts.get("DISPLAY_DATA_SECTION") or document.parts.get("NODE_COORD_SECTION")
    instance = replace(instance, metric="EXPLICIT")
    return instance.with_provenance(drawing=_drawing(drawing, cities), may_mark_arcs=False)


def _drawing(section: Part | None, cities: int) -> np.ndarray | None:
    """Read the display coordinates. They are not distances, so a faulty list is only left
    unused."""
    rows = [[plain_number(w) for w in words[:3]] for _, words in section.lines()] if section else []
    if len(rows) != cities or any(len(row) < 3 for row in rows):
        return None
    points = np.array(sorted(rows))[:, 1:]
    return points if (np.abs(points) <= MAX_COORDINATE).all() else None


def _fixed_edges(section: Part | None, instance: Instance) -> tuple[tuple[int, int], ...]:
    if section is None:
        return ()
    ends = section.integers()
    rows = node_rows(instance)
    if len(ends) % 2:
        raise InputError(f"the fixed edge on line {ends[-1][0]} has only one end")
    for index, (line, node) in enumerate(ends):
        if node not in rows or node == ends[index ^ 1][1]:
            raise InputError(
                f"the fixed edge on line {line} does not join two of the file's cities"
            )
    cities = [rows[node] for _, node in ends]
    return tuple(zip(cities[0::2], cities[1::2], strict=True))
