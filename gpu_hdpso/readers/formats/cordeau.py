"""Read Cordeau's text for fleets with one depot or several."""

import re

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.readers.formats.numbered_lines import Line, declaring, filled_lines, numbers_in
from gpu_hdpso.readers.hints import Hints

# Type, vehicles, customers and depots; then lines of a duration and a capacity; then a place.
SIGNATURE = re.compile(
    r"\A\s*[0-8](?:[ \t]+[1-9]\d*){3}[ \t]*\n(?:[ \t]*[\d.]+[ \t]+[\d.]+[ \t]*\n)+"
    r"[ \t]*[01](?:[ \t]+[-\d.]+){6}"
)
TITLES = ("id", "x", "y", "service", "demand")
WINDOW = ("ready", "due")
SEVERAL_DEPOTS = (2, 6)
REFUSED = {
    **dict.fromkeys((1, 5), "a periodic problem, whose stops are visited on several days"),
    **dict.fromkeys((3, 7), "a site-dependent problem; give it in the form TYPE: SDVRPTW"),
    8: "a problem with split deliveries",
}


def read_cordeau(text: str, hints: Hints) -> Instance:
    head, *lines = filled_lines(text)
    kind, count, customers, fleets = map(int, head[1])
    if kind in REFUSED:
        raise InputError(f"Cordeau's type {kind} is not supported: it is {REFUSED[kind]}")
    limits = numbers_in(lines[:fleets], ("duration", "capacity")).tolist()
    depots = list(range(customers, customers + fleets)) if kind in SEVERAL_DEPOTS else [0]
    places = lines[fleets:]
    if len(places) != customers + len(depots) or len(depots) != fleets:
        raise InputError(
            f"line {head[0]} announces {customers:,} customers and {fleets:,} depot(s), and there "
            f"are {len(places):,} places"
        )
    titles = TITLES + (WINDOW if kind >= 4 else ())
    places = [_without_visit_days(line, len(titles) > len(TITLES)) for line in places]
    table = numbers_in(places, titles)
    vehicles = tuple(
        Vehicle(start=depot, count=count, capacity=capacity, max_duration=duration or None)
        for depot, (duration, capacity) in zip(depots, limits, strict=True)
    )
    rules = Constraints(
        objective="total",
        windows=table[:, 5:] if kind >= 4 else None,
        service=table[:, 3] if table[:, 3].any() else None,
        demand=table[:, 4],
        vehicles=vehicles,
    )
    return declaring(places, titles, Declared(rules, start=depots[0]), "Cordeau's text")


def _without_visit_days(line: Line, has_window: bool) -> Line:
    """The frequency and the combinations of visits mean something only in a periodic problem."""
    number, words = line
    has_days = len(words) >= len(TITLES) + 2 and words[6].isdecimal()
    window_words = 2 if has_window else 0
    if not has_days or len(words) != len(TITLES) + 2 + int(words[6]) + window_words:
        raise InputError(
            f"line {number} needs {', '.join(TITLES)}, a frequency, and a number of combinations "
            f"with their list{', and then a window' if has_window else ''}"
        )
    return number, words[: len(TITLES)] + (words[-2:] if has_window else [])
