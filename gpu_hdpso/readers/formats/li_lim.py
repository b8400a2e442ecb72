"""Read Li and Lim's text for pickups and deliveries with time windows."""

import re

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.formats.numbered_lines import declaring, filled_lines, numbers_in
from gpu_hdpso.readers.hints import Hints

# Vehicles, capacity and speed; then the depot, which has no demand and no partner.
SIGNATURE = re.compile(
    r"\A\s*[1-9]\d*[ \t]+[\d.]+[ \t]+[\d.]+[ \t]*\n\s*0(?:[ \t]+[-\d.]+){2}[ \t]+0"
    r"(?:[ \t]+[\d.]+){3}[ \t]+0[ \t]+0[ \t]*\n"
)
TITLES = ("id", "x", "y", "demand", "ready", "due", "service", "pickup", "delivery")


def read_li_lim(text: str, hints: Hints) -> Instance:
    head, *lines = filled_lines(text)
    vehicles, capacity, speed = numbers_in([head], ("vehicles", "capacity", "speed"))[0].tolist()
    table = numbers_in(lines, TITLES, signed=["demand"])
    ids, _, _, demand, _, _, _, pickups, deliveries = table.T.tolist()
    row_of = {node: row for row, node in enumerate(ids)}
    shipments = []
    for row, (line, _) in enumerate(lines[1:], 1):
        partner = row_of.get(deliveries[row] or pickups[row], 0)
        named_back = (pickups if deliveries[row] else deliveries)[partner]
        is_pickup = bool(deliveries[row]) and demand[row] >= 0
        is_paired = named_back == ids[row] and demand[partner] == -demand[row]
        if not is_paired or is_pickup == bool(pickups[row]):
            raise InputError(f"the stop on line {line} has no partner that names it and its load")
        if is_pickup:
            shipments.append((row, partner, (demand[row],)))
    rules = Constraints(
        routes=int(vehicles),
        objective="total",
        windows=table[:, 4:6],
        service=table[:, 6],
        shipments=tuple(shipments) or None,
        capacity=capacity if shipments else None,
        speed=None if speed in (0, 1) else speed,  # the published files write 0 for 1
    )
    return declaring(lines, TITLES, Declared(rules, start=0), "Li and Lim's text")
