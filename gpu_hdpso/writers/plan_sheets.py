"""The sheets that a planner and the drivers read: an overview, and one for each vehicle."""

import math
import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from gpu_hdpso.problem.own_columns import OVERVIEW_SHEET, ROUTE_SHEET, given_columns
from gpu_hdpso.problem.rules.description import load_text
from gpu_hdpso.problem.schedule import Schedule
from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.outcome import Outcome, Step
from gpu_hdpso.writers.table import load_columns
from gpu_hdpso.writers.xlsx import Sheet

MOST_VEHICLE_SHEETS = 250
MAX_TITLE_LENGTH = 31
NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\]|^'|'$|_(?=x[0-9A-Fa-f]{4}_)")


class PlanSheets:
    def __init__(self, outcome: Outcome, columns: dict[int, list[Any]]) -> None:
        """`columns` are the input's own cells, by the numbers of its columns."""
        self.outcome = outcome
        self.problem = outcome.problem
        self.rules = outcome.problem.judge.rules
        provenance = outcome.instance.provenance
        own = (c for c in given_columns(provenance.header) if c in columns)
        self.columns = {provenance.header[c]: columns[c] for c in own}
        self.unit = f" ({outcome.instance.unit})" if outcome.instance.unit else ""
        self.minutes = " (min)" if self.rules.has_clock else ""
        self.titles = {ROUTE_SHEET.casefold(), OVERVIEW_SHEET.casefold(), "history"}

    def sheets(self) -> Iterator[Sheet]:
        yield self._overview()
        schedules = self.outcome.best.schedules
        steps: list[list[Step]] = [[] for _ in schedules]
        for step in self.outcome.steps:
            if step.is_stop:
                steps[step.route].append(step)
        for index, schedule in enumerate(schedules[:MOST_VEHICLE_SHEETS]):
            rows = self._table(list(self._day(schedule, steps[index])))
            rounded = [c for c, title in enumerate(rows[0]) if title.startswith("leg to next")]
            yield Sheet(self._title(self.outcome.route_name(index)), rows, rounded)

    def _title(self, name: str) -> str:
        """A sheet's title is short, unique whatever its case, and lacks some characters."""
        stem = (
            NOT_IN_TITLES.sub(" ", printable(name)[: MAX_TITLE_LENGTH - 6]).strip(" '") or "Vehicle"
        )
        title = stem
        copies = 1
        while title.casefold() in self.titles:
            copies += 1
            title = f"{stem} ({copies})"
        self.titles.add(title.casefold())
        return title

    def _moment(self, time: float | None) -> Any:
        if time is None or time == math.inf or not self.rules.has_times:
            return None
        if self.rules.has_clock and self.rules.unit_seconds and time >= 0:
            return timedelta(seconds=round(time * self.rules.unit_seconds))
        return round(time, 6)

    def _duration(self, duration: float | None) -> float | None:
        if not duration or duration == math.inf or not self.rules.has_times:
            return None
        return self.rules.shown_duration(duration)

    @staticmethod
    def _table(entries: list[dict[str, Any]]) -> list[list[Any]]:
        """Make a header and rows, without the columns that would be empty."""
        titles = dict.fromkeys(title for entry in entries for title in entry)
        used = [title for title in titles if any(one.get(title) is not None for one in entries)]
        return [used, *([entry.get(title) for title in used] for entry in entries)]

    def _overview(self) -> Sheet:
        outcome = self.outcome
        best = outcome.best
        entries = [self._route_entry(index, one) for index, one in enumerate(best.schedules)]
        stops = sum(entry["stops"] for entry in entries)
        entries.append(
            {"vehicle": "All", "stops": stops, f"length{self.unit}": _finite(best.length)}
        )
        rows = self._table(entries)
        rounded = [c for c, title in enumerate(rows[0]) if title.startswith("length")]
        rows += [[], [outcome.headline]]
        if len(best.schedules) > MOST_VEHICLE_SHEETS:
            rows.append(
                [f"Only the first {MOST_VEHICLE_SHEETS} vehicles have sheets of their own."]
            )
        headers = [0]
        if best.unserved:
            headers.append(len(rows) + 1)
            rows += [[], ["left out", "why"]]
            rows += [[outcome.instance.label(row), why] for row, why in outcome.reasons.items()]
        if best.warnings:
            headers.append(len(rows) + 1)
            rows += [[], ["warnings"], *([str(warning)] for warning in best.warnings)]
        return Sheet(OVERVIEW_SHEET, rows, rounded, headers)

    def _route_entry(self, index: int, schedule: Schedule) -> dict[str, Any]:
        loads = self.problem.on_board(schedule).max(axis=0) if self.rules.dimensions else None
        capacity = self.problem.fleet[schedule.vehicle or 0].capacity
        return {
            "vehicle": self.outcome.route_name(index),
            "stops": self.outcome.stop_count(index),
            f"length{self.unit}": _finite(schedule.length),
            "departure": self._moment(schedule.departure),
            "return": self._moment(schedule.ends),
            f"working time{self.minutes}": self._duration(schedule.duration),
            f"waiting{self.minutes}": self._duration(sum(schedule.waits)),
            "break": self._moment(schedule.break_begins),
            "most on board": None if loads is None else _load_cell(tuple(loads.tolist())),
            "capacity": None if capacity is None else _load_cell(capacity),
            "cost": _finite(round(schedule.cost or 0.0, 6)) if self.rules.has_costs else None,
        }

    def _day(self, schedule: Schedule, steps: list[Step]) -> Iterator[dict[str, Any]]:
        """Yield a row for the departure, each stop, the break and the return."""
        vehicle = self.problem.fleet[schedule.vehicle or 0]
        instance = self.outcome.instance
        loads = list(load_columns(self.outcome))
        legs = self.outcome.legs_between_stops(schedule.stops, schedule.vehicle or 0)
        for place, step in enumerate(steps):
            is_start = place == 0 and vehicle.start is not None
            begins = schedule.arrivals[place] + schedule.waits[place]
            entry = {
                "stop": step.number or ("start" if is_start else "end"),
                "name": instance.label(step.city),
                "arrival": None if is_start else self._moment(step.arrival),
                f"wait{self.minutes}": self._duration(step.wait),
                "begins": self._moment(begins) if step.number else None,
                "leaves": self._moment(begins + self.rules.service_at(step.city)),
                **{column.title: column.value(step) for column in loads},
                f"leg to next{self.unit}": _finite(legs[place]),
                "broken rule": step.fault or None,
            }
            for title, cells in self.columns.items():
                entry[f"{title} " if title in entry else title] = cells[step.city]
            yield entry
            if place == schedule.break_after and vehicle.break_:
                rest = schedule.break_begins or 0.0
                times = {
                    "begins": self._moment(rest),
                    "leaves": self._moment(rest + vehicle.break_[0]),
                }
                yield {"stop": "break", **times}
        if not vehicle.ends.open:
            name = instance.label(schedule.stops[0])
            yield {"stop": "return", "name": name, "arrival": self._moment(schedule.ends)}


def _finite(length: float) -> float | str:
    return length if length < math.inf else "forbidden"


def _load_cell(load: float | tuple[float, ...]) -> float | str:
    amounts = load if isinstance(load, tuple) else (load,)
    return load_text(amounts) if amounts[1:] else float(f"{amounts[0]:.12g}")
