"""The points of a map file as an Instance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.problem.account import harmless, used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.metrics import METRICS, fits_globe
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.readers.headers import columns_by_role
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import plain_numbers
from gpu_hdpso.readers.projections import placed


class Place(NamedTuple):
    where: str  # in the file, for a message
    position: Sequence[Any]  # longitude first
    facts: dict[str, Any]


def places_instance(
    places: Sequence[Place],
    hints: Hints,
    summary: str,
    warnings: Sequence[str] = (),
    has_z: bool = False,
    crs: str | None = None,
) -> Instance:
    """Unless `has_z`, a third number is an altitude, which only a 3-D metric of TSPLIB takes."""
    if not places:
        raise InputError("it holds no points" + "".join(f"; {text}" for text in warnings))
    metric = hints.metric if hints.metric in METRICS else "haversine"
    allowed = METRICS[metric].axes
    axes = allowed[-1] if has_z and len(places[0].position) > 2 else allowed[0]
    texts = [[*map(str, place.position[:axes]), "", "", ""][:axes] for place in places]
    points = plain_numbers([text for row in texts for text in row]).reshape(-1, axes)
    for row in np.flatnonzero(~(np.abs(points) <= MAX_COORDINATE).all(axis=1))[:1]:
        raise InputError(f"{places[row].where} has no usable position: {shown(texts[row])}")
    if crs:
        points, on_globe, doubts = placed(points, crs, hints)
        metric, warnings = metric if on_globe or hints.metric else "euclidean", [*warnings, *doubts]
        summary += f" in {crs[:40]}"
    on_globe = METRICS[metric].on_globe
    for row in np.flatnonzero(on_globe & ~fits_globe(points[:, 1::-1]))[:1]:
        raise InputError(
            f"{places[row].where} is at {', '.join(texts[row])}, which is no longitude and "
            "latitude; for planar numbers give --metric euclidean"
        )
    keys = list(dict.fromkeys(key for place in places for key in place.facts))[:100]
    facts = [[_text(place.facts.get(key)) for key in keys] for place in places]
    roles = columns_by_role(keys)
    ids, names = (
        [row[roles[r][0]] for row in facts] if r in roles else None for r in ("id", "name")
    )
    header = [*keys, *(("longitude", "latitude") if on_globe else "xyz"[:axes])]
    rows = [own + position for own, position in zip(facts, texts, strict=True)]
    provenance = Provenance(summary, header=header, rows=rows, warnings=tuple(warnings), crs=crs)
    instance = Instance.from_coordinates(points[:, ::-1] if on_globe else points, metric)
    account = [
        used("the points", "places"),
        *(harmless(f"the property {shown(key)}", "it describes its place") for key in keys),
    ]
    return replace(instance, ids=ids, names=names, provenance=provenance)._accounting(*account)


def left_out(kinds: Sequence[str], what: str) -> list[str]:
    """A warning about the features that were left out, if there are any."""
    named = ", ".join(sorted(set(kinds))[:4])
    return [f"{what} that are no points are left out: {len(kinds):,} ({named})"] * bool(kinds)


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()
