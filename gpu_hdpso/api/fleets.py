"""Make a problem's vehicles from the keyword `vehicles`, and from those about all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.checks import finite_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.vehicle import DEFAULTS, Vehicle
from gpu_hdpso.warning import WarningText

Shared = Mapping[str, Any]  # the fields that keywords give to every vehicle


def listed_vehicles(given: Any) -> tuple[Vehicle, ...] | None:
    """Give the vehicles, unless they are still a table."""
    if isinstance(given, Vehicle):
        return (given,)
    is_list = isinstance(given, Sequence) and not isinstance(given, str)
    if is_list and all(isinstance(one, Vehicle) for one in given):
        if not given:
            raise InputError("vehicles is empty")
        return tuple(given)
    return None


def shared_ends(asked: Mapping[str, Any], ends: Ends) -> dict[str, Any]:
    shared: dict[str, Any] = {}
    if "start" in asked:
        shared["start"] = ends.start
    if "end" in asked or "open" in asked:
        shared["end"] = ends.end if ends.open else "start"
    return shared


def overruled(vehicles: Sequence[Vehicle], shared: Shared) -> tuple[Vehicle, ...]:
    """A keyword overrules that part of every vehicle of a file or of a Problem."""
    return tuple(replace(vehicle, **shared) for vehicle in vehicles)


def completed(
    rows: Sequence[tuple[str, dict[str, Any]]], shared: Shared, warnings: list[WarningText]
) -> tuple[Vehicle, ...]:
    """Beside the keyword `vehicles`, the others fill in what a vehicle leaves open."""
    vehicles = []
    for where, fields in rows:
        try:
            vehicles.append(Vehicle(**{**shared, **fields}))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    for name, value in shared.items():
        if all(fields.get(name, value) != value for _, fields in rows):
            text = f"{name} has no effect, since every vehicle has its own."
            warnings.append(WarningText(text, "no-effect"))
    return tuple(vehicles)


def rows_of_list(given: Any) -> list[tuple[str, dict[str, Any]]]:
    """A start of 0 is the default, and so it is left open only if no vehicle has another."""
    vehicles = listed_vehicles(given) or ()
    has_starts = any(vehicle.start != DEFAULTS["start"] for vehicle in vehicles)
    return [
        (f"vehicles[{index}]", ({"start": one.start} if has_starts else {}) | one.given)
        for index, one in enumerate(vehicles)
    ]


def checked_capacity(given: Any) -> Any:
    return Vehicle(capacity=given).capacity if np.ndim(given) else finite_number("capacity", given)


def counted(vehicles: Sequence[Vehicle], routes: Any) -> tuple[Vehicle, ...]:
    if len(vehicles) > 1:
        raise InputError(
            "routes cannot say how many there are of unlike vehicles; give each a count"
        )
    return (replace(vehicles[0], count=routes),)
