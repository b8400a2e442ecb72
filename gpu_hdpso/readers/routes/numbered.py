"""Read routes that are written as numbers: JSON, TSPLIB's tours, VRPLIB's solutions, plain lists,
NumPy's arrays and our results files."""

import json
import re
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.formats.tsplib import node_rows
from gpu_hdpso.readers.formats.tsplib_parts import Document, Part, whole
from gpu_hdpso.readers.routes.visits import Plan, Visit, on_vehicles
from gpu_hdpso.readers.text.source import parsing

RESULTS_START = '{"package":"gpu_hdpso",'
VRPLIB_ROUTE = re.compile(r"^\s*Route\s*#?\s*(\d{1,9})\s*:(.*)", re.M | re.I)

Numbers = list[tuple[int, int]]  # each with its line


def json_plan(text: str, instance: Instance) -> Plan:
    """Take a list of routes, or an object with "routes" or a "tour", as in our JSON and GeoJSON."""
    with parsing("it is not valid JSON"):
        document = json.loads(text)
    if not isinstance(document, dict):
        document = {"routes": document}
    if _is_vroom_reply(document):
        with parsing("the reply is damaged"):
            return _vroom_plan(document["routes"], instance)
    routes = _routes_in(document)
    labels = {}
    with parsing("its labels are damaged"):
        if "labels" in document:
            labels = dict(zip(document["tour"], document["labels"], strict=True))
        points = [one["properties"] for one in document.get("features", ())]
        if names := [point["name"] for point in points if "stop" in point]:
            labels = dict(zip((row for route in routes for row in route), names, strict=True))
    plan = [[Visit(row, str(labels.get(row, ""))) for row in route] for route in routes]
    return on_vehicles(plan, document.get("vehicle_names") or document.get("vehicles"))


def _is_vroom_reply(document: Mapping[str, Any]) -> bool:
    return "summary" in document and "unassigned" in document and "routes" in document


def _vroom_plan(routes: list[Any], instance: Instance) -> Plan:
    """A reply names tasks and vehicles by the ids of VROOM's input, or else by their numbers."""
    ids = instance.provenance.vroom
    rows = {
        (one.get("type"), one.get("id")): row for row, one in enumerate(ids.rows if ids else ())
    }
    plan = []
    for route in routes:
        steps = [step for step in route["steps"] if step["type"] in ("job", "pickup", "delivery")]
        vehicle = list(ids.vehicles).index(route["vehicle"]) if ids else route["vehicle"]
        found = [rows[step["type"], step["id"]] if ids else step["id"] for step in steps]
        plan.append([Visit(row, vehicle=vehicle) for row in found])
    return plan


def _routes_in(document: Mapping[str, Any]) -> list[list[int]]:
    if document.get("routes") == [] and document.get("unserved"):
        return []
    routes = document.get("routes") or document.get("tour")
    if isinstance(routes, list) and not all(isinstance(route, list) for route in routes):
        routes = [routes]
    if not routes or not isinstance(routes, list):
        raise InputError('it has no "routes" or "tour"')
    if not all(_is_whole(row) for route in routes for row in route):
        raise InputError("its routes must be lists of row numbers")
    return [list(map(int, route)) for route in routes]


def _is_whole(number: Any) -> bool:
    return type(number) is int or (type(number) is float and number.is_integer())


def stored_plans(text: str, instance: Instance) -> list[Plan]:
    """Give the runs of a results file that are on this instance."""
    plans: list[Plan] = []
    for number, line in enumerate(text.splitlines(), 1):
        if instance.fingerprint in line:
            with parsing(f"line {number} is damaged"):
                record = json.loads(line)
            plan = [[Visit(row, line=number) for row in one] for one in _routes_in(record)]
            plans.append(on_vehicles(plan, record.get("vehicles")))
    if not plans:
        raise InputError(f"it has no run on {instance.name} as that is read now")
    return plans


def array_plans(arrays: Mapping[str, np.ndarray]) -> list[Plan]:
    """Give each row of `tours`. Negative numbers pad a row, or mark an end that routes share."""
    if "tours" not in arrays or arrays["tours"].dtype.kind not in "iu":
        raise InputError("it has no array of whole numbers called tours")
    tours = np.atleast_2d(arrays["tours"])
    numbers = arrays.get("route_numbers", np.zeros_like(tours))
    if tours.ndim != 2 or numbers.shape != tours.shape:
        raise InputError(f"its tours have the shape {tours.shape}, and need a row for each run")
    plans: list[Plan] = []
    vehicles = arrays.get("vehicles", np.zeros((len(tours), 0), int))
    for tour, route_of, own in zip(tours, numbers, vehicles, strict=False):
        is_stop = (tour >= 0) & (route_of >= 0)
        routes = [tour[is_stop & (route_of == route)] for route in np.unique(route_of[is_stop])]
        plan = [list(map(Visit, route.tolist())) for route in routes]
        plans.append(on_vehicles(plan, own[own >= 0].tolist()))
    return plans


def vrplib_plan(text: str, numbers_vehicles: bool) -> Plan:
    """Its numbers are rows, with the depot as 0. A route's own number may be its vehicle's."""
    plan = []
    for line, words in enumerate(text.splitlines(), 1):
        if match := VRPLIB_ROUTE.match(words):
            vehicle = int(match[1]) - 1 if numbers_vehicles else None
            rows = [whole(word, line) for word in match[2].split()]
            plan.append([Visit(row, line=line, vehicle=vehicle) for row in rows])
    return plan


def tsplib_routes(text: str) -> list[Numbers]:
    """A -1 ends each route."""
    section = Document.parse(text).need("TOUR_SECTION")
    words = [(line, word) for line, row in section.lines() for word in row]
    stretches = groupby(words, lambda pair: pair[1] == "-1")
    return [
        [(line, whole(word, line)) for line, word in stretch]
        for is_end, stretch in stretches
        if not is_end
    ]


def plain_tour(text: str, instance: Instance) -> tuple[Numbers, dict[int, int]]:
    """Give a list of numbers, and the row of each. They count from 0 if one of them is 0."""
    numbers = Part("", text, 1).integers()
    cities = instance.cities
    counts_from_zero = any(number == 0 for _, number in numbers)
    if counts_from_zero and numbers[0][1] == cities:  # Concorde writes the count first
        numbers = numbers[1:]
    return numbers, {row: row for row in range(cities)} if counts_from_zero else node_rows(instance)


def numbered_visits(numbers: Numbers, row_of: Mapping[int, int]) -> list[Visit]:
    for line, number in numbers:
        if number not in row_of:
            raise InputError(f"city {number} on line {line} is not in the instance")
    return [Visit(row_of[number], line=line) for line, number in numbers]
