"""Read the rules that TSPLIB's relatives declare: TSPTW, SOP, and VRPLIB's kinds of fleet."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from gpu_hdpso.errors import NO_RELOADING, NO_SPLITTING, InputError, shown
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.readers.formats.tsplib_parts import Document, Part, whole
from gpu_hdpso.readers.text.numbers import plain_numbers

LOADS = ("CAPACITY", "DEMAND_SECTION")
WINDOWS = ("TIME_WINDOW_SECTION",)
# The parts that each type must have. A section may stand for a single value.
NEEDED = {
    "SOP": (),
    "TSPTW": WINDOWS,
    **dict.fromkeys(("CVRP", "ACVRP", "HFVRP", "MDVRP"), LOADS),
    **dict.fromkeys(("VRPTW", "CVRPTW", "MDVRPTW"), LOADS + WINDOWS),
    "SDVRPTW": (*LOADS, *WINDOWS, "VEHICLES_ALLOWED_CLIENTS_SECTION"),
    "PCVRPTW": (*LOADS, *WINDOWS, "PRIZE_SECTION"),
}
REFUSED = {"MTVRP": NO_RELOADING, "MTVRPTW": NO_RELOADING, "SDVRP": NO_SPLITTING}
# Each is one value for all vehicles, or a section with a row for each.
VEHICLE_PARTS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_length",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_length",
    "VEHICLES_DEPOT": "start",
}
RULE_PARTS = (
    "VEHICLES",
    "SERVICE_TIME",
    "DEPOT_SECTION",
    "VEHICLES_ALLOWED_CLIENTS_SECTION",
    "DEMAND_SECTION",
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "PRIZE_SECTION",
    *VEHICLE_PARTS,
    *(f"{name}_SECTION" for name in VEHICLE_PARTS),
)


def with_precedence(instance: Instance) -> Instance:
    """In an SOP's matrix, -1 in row a and column b says that b comes before a."""
    if instance.matrix is None:
        raise InputError("an SOP needs EDGE_WEIGHT_TYPE EXPLICIT")
    is_after = instance.matrix == -1
    pairs = tuple(sorted((earlier, later) for later, earlier in np.argwhere(is_after).tolist()))
    costs = Instance.from_matrix(np.where(is_after, np.inf, instance.matrix)).matrix
    last = instance.cities - 1
    declared = Declared(Constraints(after=pairs or None), 0, last or None, open=True)
    return replace(instance, matrix=costs, declared=declared)


def with_fleet(
    instance: Instance, document: Document, kind: str, rows: Mapping[int, int]
) -> Instance:
    parts = document.parts
    for name in NEEDED[kind]:
        if f"{name}_SECTION" not in parts:
            document.need(name)
    for part in parts.values():
        if "RELOAD" in part.name:
            raise InputError(f"{part.name} on line {part.line}: {NO_RELOADING}")
    depots = _depots(parts.get("DEPOT_SECTION"), rows)

    def section(name: str, width: int = 1) -> np.ndarray | None:
        if name not in parts:
            return None
        values = _for_each(parts[name], rows, width, "city")
        return values[:, 0] if width == 1 else values

    service = section("SERVICE_TIME_SECTION")
    if service is None and "SERVICE_TIME" in parts:
        is_stop = ~np.isin(np.arange(instance.cities), depots)
        service = _amount(parts["SERVICE_TIME"]) * is_stop
    rules = Constraints(
        routes=_vehicle_count(parts),
        objective="total",
        windows=section("TIME_WINDOW_SECTION", 2),
        service=service,
        demand=section("DEMAND_SECTION"),
        prize=section("PRIZE_SECTION"),
        capacity=_amount(parts["CAPACITY"]) if "CAPACITY" in parts else None,
    )
    about_vehicles = (name for name in RULE_PARTS if name.startswith(("VEHICLES_", "CAPACITY_")))
    if len(depots) > 1 or not parts.keys().isdisjoint(about_vehicles):
        rules = _with_vehicles(rules, document, rows, depots)
    return replace(instance, declared=Declared(rules, depots[0]))


def _vehicle_count(parts: Mapping[str, Part]) -> int | None:
    if not (vehicles := parts.get("VEHICLES")):
        return None
    if not (count := whole(vehicles.word, vehicles.line)):
        raise InputError(f"VEHICLES is 0 on line {vehicles.line}")
    return count


def _with_vehicles(
    rules: Constraints, document: Document, rows: Mapping[int, int], depots: list[int]
) -> Constraints:
    parts = document.parts
    if any(
        name.startswith(("VEHICLES_", "CAPACITY_")) and name.endswith("_SECTION") for name in parts
    ):
        document.need("VEHICLES")
    count = min(rules.routes or len(rows), 10 * len(rows) + 10_000)
    numbers = {number + 1: number for number in range(count)}
    columns: dict[str, list[Any]] = {}
    for name, field in VEHICLE_PARTS.items():
        if f"{name}_SECTION" in parts:
            columns[field] = _for_each(parts[f"{name}_SECTION"], numbers, 1, "vehicle")[
                :, 0
            ].tolist()
        elif name in parts:
            columns[field] = [_amount(parts[name])] * count
    starts = [rows.get(node, -1) for node in columns.get("start", ())]
    if len(depots) > 1 and not starts:
        raise InputError(f"it has {len(depots)} depots, and no VEHICLES_DEPOT_SECTION")
    if starts and set(starts) != set(depots):
        raise InputError(
            "VEHICLES_DEPOT_SECTION must name each node of DEPOT_SECTION, and no other"
        )
    columns["start"] = starts or depots * count
    skills = None
    if allowed := parts.get("VEHICLES_ALLOWED_CLIENTS_SECTION"):
        skills, columns["skills"] = _skills(allowed, rows, count, depots)
    each = (dict(zip(columns, own, strict=True)) for own in zip(*columns.values(), strict=True))
    vehicles = tuple(Vehicle(**fields, count=len(list(alike))) for fields, alike in groupby(each))
    return replace(rules, routes=None, capacity=None, skills=skills, vehicles=vehicles)


def _skills(
    section: Part, rows: Mapping[int, int], count: int, depots: list[int]
) -> tuple[tuple[tuple[str, ...], ...], list[tuple[str, ...]]]:
    """Give the stops' needs and the vehicles' skills. The stops that the same vehicles may serve
    share a skill, which is named after the first of them."""
    servers: dict[int, set[int]] = {node: set() for node in rows}
    listed = set()
    for line, words in section.lines():
        vehicle, *nodes = (whole(word, line) for word in words)
        if vehicle in listed or not 1 <= vehicle <= count or not servers.keys() >= set(nodes):
            raise InputError(f"line {line} needs a new vehicle's number, and then cities")
        listed.add(vehicle)
        for node in nodes:
            servers[node].add(vehicle)
    if len(listed) < count:
        raise InputError(
            f"{section.name} (line {section.line}) lacks {count - len(listed):,} vehicles"
        )
    names: dict[frozenset[int], str] = {}
    needs: list[tuple[str, ...]] = []
    for node, own in servers.items():
        is_free = rows[node] in depots or len(own) == count
        needs.append(() if is_free else (names.setdefault(frozenset(own), f"site {node}"),))
    offers = [tuple(name for own, name in names.items() if v + 1 in own) for v in range(count)]
    return tuple(needs), offers


def _amount(part: Part) -> float:
    amount = float(plain_numbers([part.word])[0])
    if not 0 <= amount < np.inf:
        raise InputError(f"{part.name} on line {part.line} is no amount: {shown(part.text)}")
    return amount


def _depots(section: Part | None, rows: Mapping[int, int]) -> list[int]:
    listed = [] if section is None else section.integers()
    for line, node in listed:
        if node not in rows:
            raise InputError(f"the depot on line {line} is none of its cities")
    return list(dict.fromkeys(rows[node] for _, node in listed)) or [0]


def _for_each(section: Part, rows: Mapping[int, int], width: int, what: str) -> np.ndarray:
    """Read a section that has a line for each city, or for each vehicle."""
    values = np.full((len(rows), width), np.nan)
    for line, (number, *words) in section.lines():
        amounts = plain_numbers(words)
        row = rows.get(whole(number, line))
        if len(amounts) != width or not ((amounts >= 0) & (amounts < np.inf)).all():
            raise InputError(f"line {line} needs a {what} and {width} number(s) of 0 or more")
        if row is None or not np.isnan(values[row]).all():
            raise InputError(f"{what} {number} on line {line} is unknown, or comes twice")
        values[row] = amounts
    if missing := int(np.isnan(values[:, 0]).sum()):
        many = "cities" if what == "city" else "vehicles"
        raise InputError(f"{section.name} (line {section.line}) lacks {missing:,} of the {many}")
    return values
