"""Read the rules in VROOM's input. Its times are seconds, and its distances metres."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.kernel_constants import RUIN
from gpu_hdpso.problem.account import Part, unexplained
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.stored import STOP_RULES
from gpu_hdpso.problem.vehicle import Vehicle, is_plain

NOT_KEPT = "that rule is not kept"
LABELS = {"id", "description"}
STEP_KEYS = {*LABELS, "location", "location_index", "service", "time_windows"}
JOB_KEYS = {*STEP_KEYS, "delivery", "pickup", "amount", "skills", "priority"}
SHIPMENT_KEYS = {*LABELS, "pickup", "delivery", "amount", "skills", "priority"}
VEHICLE_KEYS = {
    *LABELS,
    "start",
    "start_index",
    "end",
    "end_index",
    "profile",
    "type",
    "capacity",
    "skills",
    "time_window",
    "breaks",
    "costs",
    "speed_factor",
    "max_tasks",
    "max_travel_time",
    "max_distance",
}
DOCUMENT_KEYS = {*LABELS, "vehicles", "jobs", "shipments", "matrices", "matrix"}
BREAK_KEYS = {*LABELS, "time_windows", "service"}
MATRIX_KEYS = {"costs", "durations", "distances"}
LOAD_KEYS = ("delivery", "amount", "pickup")
USUAL_PER_HOUR = 3600  # so that a route costs its seconds of travel
METRES_IN = {"distances": 1.0, None: 1000.0}  # a unit of length, by what is measured

Entry = Mapping[str, Any]
Ends = tuple[int | None, int | None]


class RuleReader:
    """The rows are some ends, the jobs, the two steps of each shipment, and the other ends."""

    def __init__(self, document: Entry, first: int, rows: int, measure: str | None) -> None:
        """`measure` names the matrix that holds the costs, and is None for coordinates."""
        self.document = document
        self.vehicles: Sequence[Entry] = document["vehicles"]
        self.jobs: Sequence[Entry] = document.get("jobs") or ()
        self.shipments: Sequence[Entry] = document.get("shipments") or ()
        self.steps = [one[end] for one in self.shipments for end in ("pickup", "delivery")]
        self.first = first
        self.rows = rows
        self.measure = measure
        self.has_times = measure in (None, "durations")
        self.unkept: dict[str, str] = {}  # the reason for each part
        self.dimensions = self._dimensions()
        self.counts_tasks = any("max_tasks" in vehicle for vehicle in self.vehicles)
        if self.counts_tasks and self.dimensions == RUIN.MAX_DIMENSIONS:
            self.counts_tasks = False
            self.unkept["the key 'max_tasks'"] = "it would be a fifth dimension of the load"

    def declared(self, ends: Sequence[Ends]) -> tuple[Declared, list[Part]]:
        self._note_unread()
        vehicles = [self._vehicle(*pair) for pair in zip(self.vehicles, ends, strict=True)]
        is_timed = self._has_windows() or any(vehicle.is_timed for vehicle in vehicles)
        stops = self._stops(is_timed)
        rules = Constraints(
            **{name: getattr(stops, name) for name in STOP_RULES},
            objective="total",
            unit_seconds=1.0 if is_timed or self.measure == "durations" else None,
        )
        first = vehicles[0]
        if is_plain(tuple(vehicles)) and first.start is not None and first.speed is None:
            rules = replace(rules, routes=len(vehicles), capacity=first.capacity, shift=first.shift)  # type: ignore[arg-type]
        else:
            named = zip(vehicles, map(name_of_vehicle, self.vehicles), strict=True)
            rules = replace(rules, vehicles=tuple(replace(one, name=name) for one, name in named))
        # Where no rule can bind, no job is left out, and one route can be proved shortest.
        can_bind = (
            is_timed or self.dimensions or self.counts_tasks or rules.vehicles or stops.skills
        )
        rules = replace(rules, drop=bool(can_bind), priority=stops.priority if can_bind else None)
        parts = [unexplained(name, reason) for name, reason in self.unkept.items()]
        return Declared(rules, first.start, first.ends.end, first.ends.open, True), parts

    def _note_unread(self) -> None:
        for entries, known in (
            ([self.document], DOCUMENT_KEYS),
            (self.vehicles, VEHICLE_KEYS),
            ([rest for one in self.vehicles for rest in one.get("breaks") or ()], BREAK_KEYS),
            (list((self.document.get("matrices") or {}).values()), MATRIX_KEYS),
            (self.jobs, JOB_KEYS),
            (self.shipments, SHIPMENT_KEYS),
            (self.steps, STEP_KEYS),
        ):
            for key in (key for one in entries for key in one if one[key] and key not in known):
                self.unkept[f"the key {shown(key)}"] = NOT_KEPT
        if len({vehicle.get("profile", "car") for vehicle in self.vehicles}) > 1:
            self.unkept["how the profiles differ"] = "all vehicles travel as the first does"
        with_both = (job for job in self.jobs if job.keys() >= {"amount", "delivery"})
        if any(job["amount"] != job["delivery"] for job in with_both):
            self.unkept["the key 'amount'"] = "it is the old name of 'delivery', which is given too"
        has_clock = any(one.get("time_window") or one.get("breaks") for one in self.vehicles)
        has_clock |= any(task.get("time_windows") for task in (*self.jobs, *self.steps))
        if has_clock and not self.has_times:
            reason = "its costs are not its durations; to keep them, give --columns durations"
            self.unkept["every time window"] = reason

    def _has_windows(self) -> bool:
        return self.has_times and any(one.get("time_windows") for one in (*self.jobs, *self.steps))

    # Stops

    def _dimensions(self) -> int:
        loads = [job.get(key) for job in self.jobs for key in LOAD_KEYS]
        loads += [shipment.get("amount") for shipment in self.shipments]
        dimensions = max(len(vehicle.get("capacity") or ()) for vehicle in self.vehicles)
        if any(load and len(load) != dimensions for load in loads) and dimensions:
            raise InputError(f"its capacities have {dimensions} dimension(s), and a load has not")
        has_loads = any(any(load or ()) for load in loads)
        if has_loads and not dimensions:
            self.unkept["every load"] = "no vehicle has a capacity"
        return dimensions if has_loads else 0

    def _by_row(self, of_jobs: list[Any], of_steps: list[Any], otherwise: Any) -> list[Any]:
        values = [*[otherwise] * self.first, *of_jobs, *of_steps]
        return values + [otherwise] * (self.rows - len(values))

    def _load(self, given: Any, tasks: int) -> list[float]:
        amounts = list(given or [0] * self.dimensions)[: self.dimensions]
        return amounts + [tasks] * self.counts_tasks

    def _stops(self, is_timed: bool) -> Stops:
        tasks = [*self.jobs, *self.steps]
        twice = [shipment for shipment in self.shipments for _ in range(2)]
        first_step = self.first + len(self.jobs)
        pairs = [(row, row + 1) for row in range(first_step, first_step + len(twice), 2)]
        rules: dict[str, Any] = {"after": pairs}
        if self._has_windows():
            rules["windows"] = self._by_row(
                [one.get("time_windows") or [] for one in tasks], [], []
            )
        if is_timed or (self.measure == "durations" and any(one.get("service") for one in tasks)):
            rules["service"] = self._by_row([one.get("service") or 0 for one in tasks], [], 0)
        elif any(one.get("service") for one in tasks):
            self.unkept["the key 'service'"] = "with no durations, no time is counted"
        if self.dimensions or self.counts_tasks:
            rules |= self._loads(pairs)
        skills = [[one.get("skills") for one in own] for own in (self.jobs, twice)]
        priorities = [one.get("priority") or 0 for one in (*self.jobs, *twice)]
        if any(priorities):
            priorities[len(self.jobs) + 1 :: 2] = [0] * len(self.shipments)
            rules["priority"] = self._by_row(priorities, [], 0)
        return Stops(**rules, skills=self._by_row(skills[0], skills[1], None))

    def _loads(self, pairs: list[tuple[int, int]]) -> dict[str, Any]:
        """`amount` is the old name of a job's `delivery`."""
        nothing = self._load(None, 0)
        delivered = [self._load(job.get("delivery", job.get("amount")), 1) for job in self.jobs]
        demand = np.array(self._by_row(delivered, [self._load(None, 1)] * len(self.steps), nothing))
        collected = [self._load(job.get("pickup"), 0) for job in self.jobs]
        pickup = np.array(self._by_row(collected, [], nothing))
        loads: dict[str, Any] = {"demand": demand, "pickup": pickup if pickup.any() else None}
        amounts = [self._load(shipment.get("amount"), 0) for shipment in self.shipments]
        if np.any(amounts):
            loads["shipments"] = [(*pair, own) for pair, own in zip(pairs, amounts, strict=True)]
            loads["after"] = None
        return loads

    # Vehicles

    def _vehicle(self, given: Entry, ends: Ends) -> Vehicle:
        start, end = ends
        capacity = list(given.get("capacity") or [math.inf] * self.dimensions)[: self.dimensions]
        capacity += [given.get("max_tasks", math.inf)] * self.counts_tasks
        factor = given.get("speed_factor") or 1
        if factor != 1 and self.measure != "durations":
            self.unkept["the key 'speed_factor'"] = "it needs a matrix of durations"
            factor = 1
        has_needs = any(one.get("skills") for one in (*self.jobs, *self.shipments))
        try:
            return Vehicle(
                start=start,
                end=end,
                capacity=tuple(capacity) if min(capacity, default=math.inf) < math.inf else None,
                shift=given.get("time_window") or None if self.has_times else None,
                max_length=self._max_length(given, factor),
                skills=given.get("skills") or () if has_needs else (),
                speed=None if factor == 1 else factor,
                break_=self._break(given.get("breaks") or ()) if self.has_times else None,
                **self._costs(given.get("costs") or {}, factor),
            )
        except InputError as error:
            raise InputError(f"vehicle {shown(given.get('id'))}: {error}") from None

    def _max_length(self, given: Entry, factor: float) -> float | None:
        most = None
        if "max_travel_time" in given and self.measure == "durations":
            most = given["max_travel_time"] * factor
        elif "max_travel_time" in given:
            self.unkept["the key 'max_travel_time'"] = "it needs durations as the costs"
        if "max_distance" in given and self.measure in METRES_IN:
            most = given["max_distance"] / METRES_IN[self.measure]
        elif "max_distance" in given:
            self.unkept["the key 'max_distance'"] = "it needs distances as the costs"
        return most

    def _break(self, breaks: Sequence[Entry]) -> tuple[float, float, float] | None:
        if not breaks:
            return None
        windows = breaks[0].get("time_windows") or ()
        if breaks[1:] or windows[1:]:
            self.unkept["every break, and window of a break, but the first"] = NOT_KEPT
        if not windows:
            self.unkept["a break with no time window"] = NOT_KEPT
            return None
        return breaks[0].get("service") or 0, windows[0][0], windows[0][1]

    def _costs(self, costs: Entry, factor: float) -> dict[str, Any]:
        """VROOM's `per_hour` is for travel alone."""
        per_hour = costs.get("per_hour", USUAL_PER_HOUR)
        per_km = costs.get("per_km") or 0
        for key in costs.keys() - {"fixed", "per_hour", "per_km"}:
            self.unkept[f"the cost {shown(key)}"] = NOT_KEPT
        if self.measure in METRES_IN and not per_hour:
            per_length = per_km * METRES_IN[self.measure] / 1000
        elif self.measure in METRES_IN:
            if costs:
                reason = "with no matrix of durations, they count only where per_hour is 0"
                self.unkept["the key 'costs'"] = reason
            return {}
        else:
            per_length = per_hour / USUAL_PER_HOUR / factor
            if per_km:
                self.unkept["the cost 'per_km'"] = "only the durations are paid for"
        return {"fixed_cost": costs.get("fixed") or 0, "cost_per_length": per_length}


def name_of_vehicle(vehicle: Entry) -> str:
    return str(vehicle.get("description") or f"vehicle {vehicle.get('id', '')}".strip())
