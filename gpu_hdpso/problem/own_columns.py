"""Tell the input's own columns from those that an earlier solve added to it."""

import re
from collections.abc import Sequence

ROW_COLUMN = "input_row"
PASSING = "passing"  # marks a place that a route only passes through
ROUTE_SHEET = "Route"
OVERVIEW_SHEET = "Overview"
FIRST_ADDED = re.compile(r"input_row_*|leg to next( \(.*\))?")
ADDED = re.compile(
    r"(input_row|leg[_ ]to[_ ]next|running[_ ](distance|total|load)|route|arrival|wait(_min)?"
    r"|broken[_ ]rule|visit|vehicle|on[_ ]board([_ ]\d)?|break|left[_ ]out)_*( \(.*\))?"
)


def given_columns(header: Sequence[str]) -> list[int]:
    """Leave out the legs, totals and times of one of our own outputs, which a new route outdates.
    Columns that the user has added to it stay."""
    first = next((c for c, title in enumerate(header) if FIRST_ADDED.fullmatch(title)), None)
    if first is None or not any(title.startswith("running") for title in header[first:]):
        return list(range(len(header)))
    has_order = list(header[:2]) == ["order", "name"] and header[first].startswith("leg")
    return [
        column
        for column, title in enumerate(header)
        if not (column >= first and ADDED.fullmatch(title)) and not (has_order and column == 0)
    ]
