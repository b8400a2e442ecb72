"""Write a route as one HTML page that loads nothing. route_page.html draws it from the data put
here."""

import html
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.problem.distances.metrics import kept_together, wrapped_longitude
from gpu_hdpso.problem.own_columns import given_columns
from gpu_hdpso.readers.text.words import mentions
from gpu_hdpso.resources import PACKAGE
from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.outcome import Outcome, Step
from gpu_hdpso.writers.table import Column, load_columns, rule_columns

COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A4B00", "#000000")
DETAILED_STOPS = 20_000  # beyond which the input's other columns would only swell the page
NAVIGATION = "https://www.google.com/maps/dir/?api=1&destination="
PHONE_NUMBER = re.compile(r"\+?[0-9(][0-9 ()./-]{4,22}[0-9]")


def page_text(outcome: Outcome) -> str:
    outcome = replace(outcome, is_rounded=True)
    instance = outcome.instance
    told_otherwise = ("route", "vehicle", "running load")
    added = [column for column in rule_columns(outcome) if column.title not in told_otherwise]
    if not any(column.title.startswith("on board") for column in added):
        added += load_columns(outcome)
    has_rules = outcome.problem.has_rules
    arrival = [column for column in added if column.title == "arrival"]
    details = _Details(outcome, [column for column in added if column not in arrival])
    unit = f" ({instance.unit})" if instance.unit else ""
    data = {
        "rows": outcome.best.routes,  # for `check`
        "vehicles": outcome.vehicles,
        "leftOut": [[printable(instance.label(row)), why] for row, why in outcome.reasons.items()],
        "titles": [
            "Stop",
            "Name",
            *(["Arrival"] if arrival else []),
            f"Leg to next{unit}",
            f"Total{unit}",
        ],
        "routes": [
            {
                "name": printable(outcome.route_name(index)),
                "summary": outcome.route_summary(index) if outcome.best.schedules else "",
                "open": outcome.is_open(index),
                "colour": COLOURS[index % len(COLOURS)],
            }
            for index in range(len(outcome.paths))
        ],
        # A step has its route, its details, and then its cells. Only a stop has a number, and
        # with rules a start or an end has a word in its place.
        "steps": [
            [
                step.route,
                details.of(step),
                _number(step) if has_rules else step.order,
                printable(instance.label(step.city)),
                *(_text(column.value(step)) for column in arrival),
                *map(outcome.length_text, (step.leg, step.total)),
            ]
            for step in outcome.steps
        ],
        **_drawn(outcome),
    }
    stops = len(outcome.problem.stop_rows) if has_rules else instance.cities
    count = f"{stops:,} {'stop' if stops == 1 else 'stops'}"
    parts = {
        "TITLE": html.escape(printable(instance.name)),
        "HEADLINE": html.escape(f"{count}: {outcome.headline}"),
        "WARNINGS": "".join(
            f'<p class="warning">{html.escape(printable(text))}</p>'
            for text in outcome.best.warnings
        ),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    # One pass, so that a user's text is never taken for a placeholder.
    pieces = (PACKAGE / "writers/route_page.html").read_text("utf-8").split("@@")
    return "".join(parts[piece] if index % 2 else piece for index, piece in enumerate(pieces))


def _number(step: Step) -> int | str:
    if step.number or not step.is_stop:
        return step.number
    return "start" if step.order == 1 else "end"


class _Details:
    """What a driver needs at each stop: the input's other columns, and links."""

    def __init__(self, outcome: Outcome, added: list[Column]) -> None:
        self.instance = outcome.instance
        self.added = added
        provenance = self.instance.provenance
        self.columns = [
            c for c in given_columns(provenance.header) if c not in provenance.place_columns
        ]
        self.phones = [c for c in self.columns if mentions(provenance.header[c], "phone")]

    def of(self, step: Step) -> list[list[str]] | int:
        """Give a title, a text and a link for each entry, or 0 if there are none."""
        instance = self.instance
        provenance = self.instance.provenance
        if not step.is_stop or instance.cities > DETAILED_STOPS:
            return 0
        values = ((one.title, one.value(step)) for one in self.added)
        entries = [[title, _text(value), ""] for title, value in values if value or _is_load(title)]
        row = provenance.rows[step.city] if provenance.rows else ()
        for column in self.columns:
            if (cell := "".join(row[column : column + 1])) not in ("", instance.label(step.city)):
                link = _phone_link(cell) if column in self.phones or cell[0] == "+" else ""
                entries.append([printable(provenance.header[column]), printable(cell), link])
        if instance.on_globe and instance.map_points is not None:
            longitude, latitude = instance.map_points[step.city, :2]
            place = f"{latitude:.6f},{wrapped_longitude(longitude):.6f}"
            entries.append(["", "Navigate", NAVIGATION + place])
        return entries or 0


def _is_load(title: str) -> bool:
    """An empty vehicle is worth telling, unlike no wait."""
    return title.startswith("on board")


def _phone_link(cell: str) -> str:
    """Only digits and a plus reach the link. A bracketed 0 is not dialled after a country code."""
    if not PHONE_NUMBER.fullmatch(cell):
        return ""
    return "tel:" + re.sub(r"[^0-9+]", "", cell.replace("(0)", "") if cell[0] == "+" else cell)


def _text(value: Any) -> str:
    return (
        f"{value:.6g}"
        if isinstance(value, float)
        else printable(str(value if value is not None else ""))
    )


def _drawn(outcome: Outcome) -> dict[str, Any]:
    """Give the points of the steps, of the stops left out and of any streets, in a unit square.

    The y axis points down. The globe is in Mercator's projection.
    """
    instance = outcome.instance
    if instance.map_points is None or not outcome.steps:
        return {"points": None, "streets": None}
    cities = [step.city for step in outcome.steps] + outcome.best.unserved
    parts = [instance.map_points[cities]]
    parts += outcome.lines if instance.network.roads else []
    x, y = np.concatenate(parts)[:, :2].T
    if instance.on_globe:
        x = np.radians(kept_together(x))
        y = np.arcsinh(np.tan(np.radians(y.clip(-85, 85))))
    points = np.stack([x - x.min(), y.max() - y], axis=1)
    scaled = np.split(
        (points / (points.max() or 1)).round(9), np.cumsum(list(map(len, parts[:-1])), dtype=int)
    )
    return {"points": scaled[0].tolist(), "streets": [line.tolist() for line in scaled[1:]] or None}
