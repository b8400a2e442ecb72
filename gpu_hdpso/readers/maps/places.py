"""Take the points of a map file, as a table whose schema the format gives."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import Grid, Row
from gpu_hdpso.readers.tables.points import completed_points
from gpu_hdpso.readers.tables.reading import read_inferred
from gpu_hdpso.readers.tables.schema import Schema, hinted_table
from gpu_hdpso.warning import WarningText


class Place(NamedTuple):
    where: str  # in the file, for a message
    position: Sequence[Any]  # longitude first
    facts: dict[str, Any]


def places_instance(
    places: Sequence[Place],
    hints: Hints,
    summary: str,
    warnings: Sequence[WarningText] = (),
    has_z: bool = False,
    crs: str | None = None,
) -> Instance:
    """Unless `has_z`, a third number is an altitude, which only a 3-D metric of TSPLIB takes."""
    if not places:
        raise InputError("it holds no points" + "".join(f"; {text}" for text in warnings))
    allowed = METRICS[hints.metric if hints.metric in METRICS else "haversine"].axes
    axes = allowed[-1] if has_z and len(places[0].position) > 2 else allowed[0]
    keys = list(dict.fromkeys(key for place in places for key in place.facts))[:100]
    rows: list[Row] = []
    for _, position, facts in places:
        values = [*map(facts.get, keys), *position[:axes], *[None] * (axes - len(position))]
        rows.append(["" if value is None else str(value).strip() for value in values])
    crs = hints.crs or crs
    on_globe = not (crs or hints.wants_plane)
    schema = Schema(
        titles=(*keys, *(("longitude", "latitude") if on_globe else "xyz"[:axes])),
        columns=tuple(range(len(keys), len(keys) + axes)),
        swapped=on_globe,
        crs=crs,
        metric="haversine" if on_globe else "euclidean",
        guesses=tuple(warnings),
    )
    grid = Grid(rows, [*range(1, len(rows) + 1)], "", summary, [place.where for place in places])
    table = completed_points(hinted_table(grid, schema, hints), hints)
    return read_inferred(table, hints).with_provenance(axes=None)


def left_out(kinds: Sequence[str], what: str) -> list[WarningText]:
    """Warn of the features that were left out, if there are any."""
    named = ", ".join(sorted(set(kinds))[:4])
    text = f"{what} that are no points are left out: {len(kinds):,} ({named})"
    return [WarningText(text, "unused-input")] if kinds else []
