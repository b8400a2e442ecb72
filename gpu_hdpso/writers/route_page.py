"""A route as one HTML page that loads nothing. route_page.html draws it from the data put here."""

import html
import json
from itertools import accumulate

import numpy as np

from gpu_hdpso.problem.metrics import kept_together
from gpu_hdpso.resources import PACKAGE
from gpu_hdpso.writers.escaping import length_text, printable
from gpu_hdpso.writers.outcome import Outcome


def page_text(outcome: Outcome) -> str:
    instance, steps = outcome.instance, outcome.steps
    orders = accumulate(int(step.is_stop) for step in steps)
    totals = accumulate(step.leg for step in steps)
    data = {
        "unit": instance.unit,
        "open": outcome.problem.open,
        # Its number among the stops, or 0 if it is only passed; its name; the leg; the total.
        "steps": [
            [
                order * step.is_stop,
                printable(instance.label(step.city)),
                *map(length_text, (step.leg, total)),
            ]
            for step, order, total in zip(steps, orders, totals, strict=True)
        ],
        "points": _drawn(outcome),
    }
    count = f"{instance.cities:,} stop" + "s" * (instance.cities > 1)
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


def _drawn(outcome: Outcome) -> list[list[float]] | None:
    """The steps in a unit square, with y downward. The globe is in Mercator's projection."""
    instance = outcome.instance
    if instance.map_points is None:
        return None
    x, y = instance.map_points[[step.city for step in outcome.steps], :2].T
    if instance.on_globe:
        x, y = np.radians(kept_together(x)), np.arcsinh(np.tan(np.radians(y.clip(-85, 85))))
    points = np.stack([x - x.min(), y.max() - y], axis=1)
    return (points / (points.max() or 1)).round(9).tolist()
