"""Read Solomon's text for fleets with time windows, which Gehring and Homberger's instances use
too."""

import re
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.text.numbers import plain_numbers

SIGNATURE = re.compile(
    r"^[^\S\n]*VEHICLE\s+NUMBER\s+CAPACITY\s+(\d{1,9})[^\S\n]+([\d.]+)\s+CUSTOMER\b.*\s+CUST.*",
    re.M | re.I,
)
TITLES = ("id", "x", "y", "demand", "ready", "due", "service")


def read_solomon(text: str, hints: Hints) -> Instance:
    fleet = SIGNATURE.search(text)
    rows = []
    assert fleet
    lines = text[fleet.end() :].split("\n")
    for line, words in enumerate(map(str.split, lines), text.count("\n", 0, fleet.end()) + 1):
        if words and (len(words) != len(TITLES) or not (plain_numbers(words)[3:] >= 0).all()):
            raise InputError(f"line {line} needs the {len(TITLES)} numbers {', '.join(TITLES)}")
        rows += [words] if words else []
    if not rows or not int(fleet[1]) or not (capacity := plain_numbers([fleet[2]])[0]) >= 0:
        raise InputError("it needs a vehicle, a capacity and a row for the depot")
    table = np.array([plain_numbers(row) for row in rows])
    rules = Constraints(
        routes=int(fleet[1]),
        objective="total",
        windows=table[:, 4:6],
        service=table[:, 6],
        demand=table[:, 3],
        capacity=float(capacity),
    )
    instance = Instance.from_coordinates(table[:, 1:3])
    declared = Declared(rules, start=0, opened_before=True)
    return replace(instance, ids=[row[0] for row in rows], declared=declared).with_provenance(
        summary="Solomon's text",
        header=TITLES,
        place_columns=(1, 2),
        rows=rows,
        account=(used("the table", "the data"),),
    )
