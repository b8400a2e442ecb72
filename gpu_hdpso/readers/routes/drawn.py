"""Read routes from the files that we write for a map, a browser or a machine."""

import json
import re
from collections import defaultdict, deque
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.distances.metrics import wrapped_longitude
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.formats.excellon import read_excellon
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.routes.visits import Plan, Visit, on_vehicles
from gpu_hdpso.readers.text.safe_xml import elements
from gpu_hdpso.readers.text.source import parsing

PAGE_DATA = re.compile(r'<script id="data" type="application/json">(.*?)</script>', re.S)


def page_plan(text: str) -> Plan:
    data = PAGE_DATA.search(text)
    if not data:
        raise InputError("it is no page of a route that gpu_hdpso wrote")
    with parsing("its routes are damaged"):
        document = json.loads(data[1])
        labels: dict[int, list[str]] = defaultdict(list)
        for route, _, order, label, *_ in document["steps"]:
            if order != 0:  # which is a place that is only passed
                labels[route].append(label)
        # The pages of earlier releases have no rows.
        rows = document.get("rows") or [[None] * len(own) for own in labels.values()]
        plan = [list(map(Visit, *own)) for own in zip(rows, labels.values(), strict=True)]
        return on_vehicles(plan, document.get("vehicles"))


def gpx_plan(text: str, problem: Problem) -> Plan:
    found = list(elements(text, ("wpt", "rte")))
    paths = [list(element.iter("rtept")) for _, element in found if element.tag == "rte"]
    if not paths:
        raise InputError("it has no <rte>, which is a route")
    if not problem.open or problem.has_own_vehicles:
        paths = [path[:-1] if path[1:] and _same(path[0], path[-1]) else path for path in paths]
    if problem.revisits and not problem.instance.network.roads:
        paths = _without_passing(paths, [element for _, element in found if element.tag == "wpt"])
    return [[_visit(problem.instance, point) for point in path] for path in paths]


def _without_passing(paths: list[list[Element]], waypoints: list[Element]) -> list[list[Element]]:
    """The waypoints are the stops in their order, each once. An end may be in every route."""
    if not waypoints:
        return paths
    waiting = deque(waypoints)
    routes = []
    for path in paths:
        stops = []
        for place, point in enumerate(path):
            is_next = bool(waiting) and _same(point, waiting[0])
            if is_next:
                waiting.popleft()
            if is_next or place == 0:
                stops.append(point)
        routes.append(stops)
    return routes


def _same(a: Element, b: Element) -> bool:
    return a.attrib == b.attrib and a.findtext("name") == b.findtext("name")


def _visit(instance: Instance, point: Element) -> Visit:
    with parsing("a point has no valid position"):
        position = np.array([float(point.attrib["lon"]), float(point.attrib["lat"])])
    if not (name := point.findtext("name")):
        raise InputError(f"the point at {position[1]}, {position[0]} has no name")
    has_places = instance.on_globe and instance.map_points is not None
    return Visit(
        label=name, difference=partial(_degrees, instance, position) if has_places else None
    )


def _degrees(instance: Instance, position: np.ndarray, row: int) -> float:
    assert instance.map_points is not None
    apart = wrapped_longitude(instance.map_points[row, :2] - position)
    return float(np.abs(apart).sum())


def drill_plan(text: str, problem: Problem, hints: Hints) -> Plan:
    """With groups, each tool has a route."""
    instance = problem.instance
    if instance.provenance.drill is None:
        raise InputError(f"it is a drill file, and {instance.name} is none")
    rows_of: dict[tuple[str, ...], deque[int]] = defaultdict(deque)
    for row, hole in enumerate(instance.provenance.rows):
        rows_of[tuple(hole)].append(row)
    routes: dict[str, list[Visit]] = defaultdict(list)
    for tool, x, y in read_excellon(text, hints).provenance.rows:
        if not (rows := rows_of.get((tool, x, y))):
            raise InputError(f"{instance.name} has no hole of {tool} at {x}, {y}")
        routes[tool if problem.stops.group else ""].append(Visit(rows[0]))
        rows.rotate(-1)  # a hole may be drilled twice
    return list(routes.values())
