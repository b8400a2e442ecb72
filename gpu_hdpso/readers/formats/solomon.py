"""Read Solomon's text for fleets with time windows, which Gehring and Homberger's instances use
too."""

import re

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.formats.numbered_lines import declaring, filled_lines, numbers_in
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.text.numbers import plain_numbers

SIGNATURE = re.compile(
    r"^[^\S\n]*VEHICLE\s+NUMBER\s+CAPACITY\s+(\d{1,9})[^\S\n]+([\d.]+)\s+CUSTOMER\b.*\s+CUST.*",
    re.M | re.I,
)
TITLES = ("id", "x", "y", "demand", "ready", "due", "service")


def read_solomon(text: str, hints: Hints) -> Instance:
    fleet = SIGNATURE.search(text)
    assert fleet
    lines = filled_lines(text[fleet.end() :], text.count("\n", 0, fleet.end()) + 1)
    table = numbers_in(lines, TITLES)
    capacity = plain_numbers([fleet[2]])[0]
    if not lines or not int(fleet[1]) or not capacity >= 0:
        raise InputError("it needs a vehicle, a capacity and a row for the depot")
    rules = Constraints(
        routes=int(fleet[1]),
        objective="total",
        windows=table[:, 4:6],
        service=table[:, 6],
        demand=table[:, 3],
        capacity=float(capacity),
    )
    return declaring(lines, TITLES, Declared(rules, start=0, opened_before=True), "Solomon's text")
