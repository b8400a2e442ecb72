"""Read the rules that TSPLIB's relatives declare: TSPTW, SOP, CVRP and VRPTW."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.formats.tsplib_parts import Document, Part, whole
from gpu_hdpso.readers.text.numbers import plain_numbers

# The parts that each type must have.
NEEDED = {
    "SOP": (),
    "TSPTW": ("TIME_WINDOW_SECTION",),
    **dict.fromkeys(("CVRP", "ACVRP"), ("CAPACITY", "DEMAND_SECTION")),
    **dict.fromkeys(("VRPTW", "CVRPTW"), ("CAPACITY", "DEMAND_SECTION", "TIME_WINDOW_SECTION")),
}
RULE_PARTS = (
    *("CAPACITY", "VEHICLES", "SERVICE_TIME", "DEPOT_SECTION"),
    *("DEMAND_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION"),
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
    for name in NEEDED[kind]:
        document.need(name)
    parts = document.parts
    depot = _depot(document.parts.get("DEPOT_SECTION"), rows)

    def section(name: str, width: int) -> np.ndarray | None:
        return (
            _for_each_node(parts[name], rows, width).squeeze(1 if width == 1 else ())
            if name in parts
            else None
        )

    service = section("SERVICE_TIME_SECTION", 1)
    if service is None and "SERVICE_TIME" in parts:
        service = _amount(parts["SERVICE_TIME"]) * (np.arange(instance.cities) != depot)
    vehicles = parts.get("VEHICLES")
    if vehicles and not whole(vehicles.word, vehicles.line):
        raise InputError(f"VEHICLES is 0 on line {vehicles.line}")
    rules = Constraints(
        routes=whole(vehicles.word, vehicles.line) if vehicles else None,
        objective="total",
        windows=section("TIME_WINDOW_SECTION", 2),
        service=service,
        demand=section("DEMAND_SECTION", 1),
        capacity=_amount(parts["CAPACITY"]) if "CAPACITY" in parts else None,
    )
    return replace(instance, declared=Declared(rules, depot))


def _amount(part: Part) -> float:
    amount = float(plain_numbers([part.word])[0])
    if not 0 <= amount < np.inf:
        raise InputError(f"{part.name} on line {part.line} is no amount: {shown(part.text)}")
    return amount


def _depot(section: Part | None, rows: Mapping[int, int]) -> int:
    if section is None or not (depots := section.integers()):
        return 0
    if len(depots) > 1:
        raise InputError(f"it has {len(depots)} depots (line {section.line}), and routes share one")
    if (node := depots[0][1]) not in rows:
        raise InputError(f"the depot on line {depots[0][0]} is none of its cities")
    return rows[node]


def _for_each_node(section: Part, rows: Mapping[int, int], width: int) -> np.ndarray:
    values = np.full((len(rows), width), np.nan)
    for line, (node, *words) in section.lines():
        numbers = plain_numbers(words)
        row = rows.get(whole(node, line))
        if len(numbers) != width or not ((numbers >= 0) & (numbers < np.inf)).all():
            raise InputError(f"line {line} needs a city and {width} number(s) of 0 or more")
        if row is None or not np.isnan(values[row]).all():
            raise InputError(f"city {node} on line {line} is unknown, or comes twice")
        values[row] = numbers
    if missing := int(np.isnan(values[:, 0]).sum()):
        raise InputError(f"{section.name} (line {section.line}) lacks {missing:,} of the cities")
    return values
