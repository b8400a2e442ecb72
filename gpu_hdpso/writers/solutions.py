"""Write a plan as other solvers do: as a VRPLIB solution, or as VROOM's reply."""

import json
import math
from collections.abc import Iterator
from typing import Any

from gpu_hdpso.problem.schedule import Schedule
from gpu_hdpso.writers.outcome import Outcome, json_length

VROOM_CAUSES = {
    "late": "delay",
    "overtime": "delay",
    "break": "delay",
    "overloaded": "load",
    "order": "precedence",
    "skills": "skills",
}


def vrplib_text(outcome: Outcome) -> str:
    """The stops are their rows, so the first row is 0. Among unlike vehicles a route has the number
    of its vehicle, and those that stay at home have empty ones."""
    best = outcome.best
    problem = outcome.problem
    is_stop = set(problem.stop_rows)
    routes = dict(zip(best.vehicles, best.routes, strict=True))
    numbers = range(max(routes, default=0) + 1) if problem.has_own_vehicles else routes
    lines = []
    for order, number in enumerate(numbers, 1):
        stops = [str(row) for row in routes.get(number, ()) if row in is_stop]
        lines.append(" ".join([f"Route #{order}:", *stops]))
    return "\n".join([*lines, f"Cost {best.value:.15g}"])


def vroom_text(outcome: Outcome) -> str:
    return json.dumps(_Reply(outcome).document(), allow_nan=False)


class _Reply:
    """Unless the input was VROOM's, a task's id is its row, and a vehicle's is its number."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.problem = outcome.problem
        self.rules = outcome.problem.judge.rules
        self.ids = outcome.instance.provenance.vroom
        self.kinds: dict[int, str] = {}
        for pickup, delivery, _ in self.rules.shipments or ():
            self.kinds |= {pickup: "pickup", delivery: "delivery"}

    def document(self) -> dict[str, Any]:
        best = self.outcome.best
        schedules, _ = self.problem.judge.schedules(best.routes, best.vehicles)
        routes = [self._route(index, schedule) for index, schedule in enumerate(schedules)]
        summed = ("cost", "service", "duration", "waiting_time")
        summary: dict[str, Any] = {key: _sum([route[key] for route in routes]) for key in summed}
        summary |= {"routes": len(routes), "unassigned": len(best.unserved)}
        summary["violations"] = [one for route in routes for one in route["violations"]]
        unassigned = list(map(self._task, best.unserved))
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}

    def _seconds(self, time: float) -> float | None:
        return json_length(round(time * (self.rules.unit_seconds or 1.0), 3) + 0.0)

    def _task(self, row: int) -> dict[str, Any]:
        if self.ids:
            return dict(self.ids.rows[row])
        instance = self.outcome.instance
        task = {"type": self.kinds.get(row, "job"), "id": row, "description": instance.label(row)}
        if instance.map_points is None:
            return task | {"location_index": row}
        return task | {"location": instance.map_points[row, :2].tolist()}

    def _end(self, kind: str, row: int) -> dict[str, Any]:
        return {k: v for k, v in self._task(row).items() if k.startswith("location")} | {
            "type": kind
        }

    def _route(self, index: int, schedule: Schedule) -> dict[str, Any]:
        number = schedule.vehicle or 0
        steps = list(self._steps(schedule))
        service = _sum([step.get("service", 0) for step in steps])
        waiting = _sum([step.get("waiting_time", 0) for step in steps])
        working = self._seconds(schedule.duration)
        broken = (one for one in self.outcome.best.violations if one.route == index)
        is_input = self.ids and len(self.ids.vehicles) == self.problem.count
        return {
            "vehicle": self.ids.vehicles[number] if self.ids and is_input else number,
            "cost": json_length(schedule.cost or 0.0),
            "service": service,
            "waiting_time": waiting,
            "duration": working and _sum([working, -(service or 0), -(waiting or 0)]),
            "steps": steps,
            "violations": [{"cause": VROOM_CAUSES.get(one.rule, one.rule)} for one in broken],
        }

    def _steps(self, schedule: Schedule) -> Iterator[dict[str, Any]]:
        vehicle = self.problem.fleet[schedule.vehicle or 0]
        loads = self.problem.on_board(schedule).tolist()
        for place, row in enumerate(schedule.stops):
            step = self._task(row)
            if row in vehicle.ends.rows:
                step = self._end("end" if place else "start", row)
            service = self.rules.service_at(row)
            step["arrival"] = self._seconds(schedule.arrivals[place])
            step["waiting_time"] = self._seconds(schedule.waits[place])
            step["service"] = self._seconds(service)
            load = {"load": list(map(json_length, loads[place]))} if self.rules.dimensions else {}
            yield step | load
            if place == schedule.break_after and vehicle.break_:
                free = schedule.arrivals[place] + schedule.waits[place] + service
                yield {
                    "type": "break",
                    "arrival": self._seconds(free),
                    "waiting_time": self._seconds((schedule.break_begins or free) - free),
                    "service": self._seconds(vehicle.break_[0]),
                    **load,
                }
        if not vehicle.ends.open:
            yield (
                self._end("end", schedule.stops[0])
                | {"arrival": self._seconds(schedule.ends)}
                | load
            )


def _sum(values: list[Any]) -> float | None:
    """A route over a forbidden arc has times that JSON cannot hold."""
    return None if None in values else json_length(round(math.fsum(values), 3) + 0.0)
