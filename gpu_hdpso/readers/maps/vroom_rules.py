"""Read the rules in VROOM's input, as far as they fit vehicles that are alike and share one
depot."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import Part, unexplained
from gpu_hdpso.problem.constraints import Constraints, Declared

NOT_KEPT = "that rule is not kept"
OTHER_RULES = (
    *("setup", "breaks", "skills", "priority", "steps", "costs", "speed_factor"),
    *("max_tasks", "max_travel_time", "max_distance", "setup_per_type", "service_per_type"),
)
LABELS = ("id", "description")


def declared_rules(
    document: Mapping[str, Any], tasks: Sequence[Mapping], ends: Sequence[str], has_times: bool
) -> tuple[Declared, list[Part]]:
    """`ends` are those of "start" and "end" that have a row, and the tasks' rows follow theirs.
    `has_times` says whether travel times are known, or can be from a speed."""
    vehicles = document["vehicles"]
    shipments = document.get("shipments") or ()
    vehicle = vehicles[0]
    first = len(ends)
    parts = list(_not_kept(vehicles, tasks, shipments))
    if "start" not in ends:
        doubt = "one plain tour is made, since routes with rules need a start"
        return Declared(Constraints(), opened_before=True), [
            unexplained("every vehicle's rule", doubt)
        ]
    windows = [[-math.inf, math.inf]] * first + [_window(task) for task in tasks]
    service = np.array([0] * first + [task.get("service") or 0 for task in tasks], float)
    shift = tuple(map(float, vehicle["time_window"])) if vehicle.get("time_window") else None
    is_timed = bool(shift or np.isfinite(windows).any())
    if is_timed and not has_times:
        parts.append(
            unexplained(
                "every time window",
                "its costs are not its durations; to keep them, give --columns durations",
            )
        )
    demand, capacity, doubt = _loads(vehicle, tasks, shipments)
    parts += [unexplained("the vehicles' capacity", doubt)] if doubt else []
    pickups = range(first + len(tasks) - 2 * len(shipments), first + len(tasks), 2)
    rules = Constraints(
        routes=len(vehicles),
        objective="total",
        demand=None if demand is None else np.array([0] * first + demand, float),
        capacity=capacity,
        after=tuple((pickup, pickup + 1) for pickup in pickups) or None,
    )
    if is_timed and has_times:
        times: dict[str, Any] = {"windows": np.array(windows, float), "service": service}
        rules = Constraints(**rules.given, **times, shift=shift, unit_seconds=1.0)  # type: ignore[arg-type]
    if (service < 0).any() or min(demand or [0]) < 0 or len(shift or "ab") != 2:
        raise InputError("it has a negative service or amount, or a damaged time_window")
    returns = "end" not in ends and {"end", "end_index"} & vehicle.keys()
    return Declared(rules, 0, 1 if "end" in ends else None, not returns, opened_before=True), parts


def _window(task: Mapping) -> list[float]:
    opens, closes = (task.get("time_windows") or [[-math.inf, math.inf]])[0]
    return [float(opens), float(closes)]


def _loads(
    vehicle: Mapping, tasks: Sequence[Mapping], shipments: Sequence[Mapping]
) -> tuple[list[float] | None, float | None, str]:
    """Give the demands and the capacity, or else why a load is more than one sum for a route."""
    kinds = {
        key
        for task in tasks
        for key in ("delivery", "pickup", "amount")
        if any(task.get(key) or ())
    }
    is_shipped = any(any(shipment.get("amount") or ()) for shipment in shipments)
    if not (capacity := vehicle.get("capacity")) or not (kinds or is_shipped):
        return None, None, ""
    if len(capacity) > 1:
        return None, None, "only loads of one dimension are counted"
    if is_shipped or ("pickup" in kinds and len(kinds) > 1):
        return None, None, "loads that both grow and shrink along a route are not counted"
    demand = [sum(float((task.get(key) or [0])[0]) for key in kinds) for task in tasks]
    return demand, float(capacity[0]), ""


def _not_kept(
    vehicles: Sequence[Mapping], tasks: Sequence[Mapping], shipments: Sequence[Mapping]
) -> Iterator[Part]:
    kinds = [{key: value for key, value in one.items() if key not in LABELS} for one in vehicles]
    if any(kind != kinds[0] for kind in kinds):
        yield unexplained("how the vehicles differ", "all are taken to be like the first")
    if any(len(task.get("time_windows") or ()) > 1 for task in tasks):
        yield unexplained("every window but a job's first", NOT_KEPT)
    given = {key for one in (*vehicles, *tasks, *shipments) for key, value in one.items() if value}
    yield from (
        unexplained(f"the key {shown(key)}", NOT_KEPT) for key in OTHER_RULES if key in given
    )
