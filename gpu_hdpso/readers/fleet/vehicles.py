"""Read a table of vehicles."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpu_hdpso.errors import NO_RELOADING, NO_SPLITTING, InputError, shown, suggestions
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import DEFAULTS
from gpu_hdpso.readers.fleet.side_table import SideTable, side_table
from gpu_hdpso.readers.rule_values import (
    Cells,
    TimeReader,
    amounts_in,
    is_blank,
    is_no,
    number_in,
    shift_in,
)
from gpu_hdpso.readers.text.numbers import UNIT_OF
from gpu_hdpso.readers.text.vehicle_titles import field_of
from gpu_hdpso.readers.text.words import WORDS, plain, words_of
from gpu_hdpso.warning import WarningText

TIME = r"\d+(?:[:h]\d\d(?::\d\d)?|\.\d+)?(?: ?[ap]m\b)?"
BREAK_RANGE = re.compile(rf"({TIME})\s*(?:-|–|to|and)\s*({TIME})", re.I)
BREAK_MOMENT = re.compile(rf"(?:\bat\b|@)\s*({TIME})", re.I)
FILLERS = re.compile(r"\b(?:between|from|within|in|for)\b|[;,@()]", re.I)
COLUMNS = [name.rstrip("_") for name in DEFAULTS if name != "kept"]
KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344}

Fields = dict[str, Any]  # of a Vehicle, as far as its row gives them


def vehicle_table(given: Any, instance: Instance) -> SideTable:
    if isinstance(given, Sequence) and not isinstance(given, str):
        if not all(isinstance(row, Mapping) for row in given):
            raise InputError(
                "vehicles must be a table, or a list of Vehicle(...) or of dicts, "
                f"not {shown(given)}"
            )
        header = list(dict.fromkeys(key for row in given for key in row))
        rows = [(f"entry {i}", [row.get(key, "") for key in header]) for i, row in enumerate(given)]
        return SideTable("vehicles", list(map(str, header)), rows)
    if isinstance(given, int | float):
        raise InputError(f"vehicles is a table of them; for {given} that are alike, give routes")
    if isinstance(given, str) and given.isdecimal():
        raise InputError(
            f"--vehicles is a table of them; for {given} that are alike, give --routes"
        )
    return side_table(given, lambda title: field_of(title) is not None, instance.provenance.path)


class VehicleReader:
    """Turns the rows of a table into the fields of vehicles."""

    def __init__(self, table: SideTable, load_names: Sequence[str]) -> None:
        """`load_names` are the stops' columns of loads, after which capacities may be named."""
        self.table = table
        self.load_names = [words_of(name) for name in load_names]
        self.columns: dict[str, list[int]] = {}
        self.unknown: list[int] = []
        width = max([len(table.header), *(len(cells) for _, cells in table.rows)])
        self.titles = [*table.header, *[""] * width][:width]
        for column, title in enumerate(self.titles):
            field = "capacity" if words_of(title) in self.load_names else field_of(title)
            if field and not (field == "name" and field in self.columns):
                self.columns.setdefault(field, []).append(column)
            elif any(self._filled(column)):
                self.unknown.append(column)
        self._check_columns()

    def _filled(self, column: int) -> Iterator[Any]:
        cells = (row[column] for _, row in self.table.rows if column < len(row))
        return (cell for cell in cells if not is_blank(cell))

    def _check_columns(self) -> None:
        name = self.table.name
        if not self.columns:
            raise InputError(
                f"{name}: it needs a header with any of {', '.join(COLUMNS)}, and has "
                f"{shown(', '.join(self.titles), 80)}"
            )
        if not self.table.rows:
            raise InputError(f"{name}: it lists no vehicle")
        for field, refusal in (("reloading", NO_RELOADING), ("splitting", NO_SPLITTING)):
            for column in self.columns.pop(field, ()):
                one = "1" if "trips" in self.titles[column].lower() else "0"
                if any(not is_no(cell) and str(cell) != one for cell in self._filled(column)):
                    raise InputError(f"{name}: column {shown(self.titles[column])}: {refusal}")
        for field, columns in self.columns.items():
            titles = [self.titles[column] for column in columns]
            if len(columns) > 1 and (field != "capacity" or len(set(titles)) < len(titles)):
                raise InputError(
                    f"{name}: the columns {' and '.join(map(shown, titles))} mean the same"
                )
        if "shift" in self.columns and self.columns.keys() & {"shift_from", "shift_until"}:
            raise InputError(f"{name}: it gives the shift both in one column and in two")
        self.columns.get("capacity", []).sort(key=self._dimension)

    def _dimension(self, column: int) -> int:
        """Capacities are in the order of the loads that they are named after, or as they stand."""
        words = words_of(self.titles[column])
        named = (i for i, own in enumerate(self.load_names) if words[-len(own) :] == own)
        return next(named, len(self.load_names))

    def warnings(self) -> Iterator[WarningText]:
        name = self.table.name
        for column in self.unknown:
            title = self.titles[column]
            hint = suggestions(title, COLUMNS)
            text = f"{name}: column {shown(title) if title else column + 1} is ignored.{hint}"
            yield WarningText(text, "unused-input")
        if self.table.remarks:
            yield WarningText(f"{name}: the lines above its header are ignored.", "unused-input")

    def cells(self, field: str) -> Iterable[Any]:
        return (cell for column in self.columns.get(field, ()) for cell in self._filled(column))

    def rows(
        self, times: TimeReader, place_of: Callable[[Any], int]
    ) -> Iterator[tuple[str, Fields]]:
        """Yield where each vehicle stands, and its fields. `place_of` finds a start or an end."""
        for where, cells in self.table.rows:
            cells = [*cells, *[""] * len(self.titles)]
            fields: Fields = {}
            for field, columns in self.columns.items():
                own = [cells[column] for column in columns]
                is_anywhere = field in ("start", "end") and own[0] is None
                if all(map(is_blank, own)) and not is_anywhere:
                    continue
                title = self.titles[columns[0]]
                try:
                    fields[field] = self._value(field, own, title, times, place_of)
                except InputError as error:
                    place = f"{self.table.name}, {where}, column {shown(title)}"
                    raise InputError(f"{place}: {error}") from None
            if fields.keys() & {"shift_from", "shift_until"}:
                fields["shift"] = fields.pop("shift_from", None), fields.pop("shift_until", None)
            yield f"{self.table.name}, {where}", fields

    def _value(
        self, field: str, own: list[Any], title: str, times: TimeReader, place_of: Callable
    ) -> Any:
        cell = own[0]
        decimal = self.table.decimal
        cells = Cells([cell], "", title, decimal=decimal)
        match field:
            case "name" | "skills" | "kept":
                return cell
            case "start" | "end":
                return _place(field, cell, times.instance, place_of)
            case "capacity" if len(own) > 1:
                return [None if is_blank(one) else number_in(one, decimal) for one in own]
            case "capacity":
                return amounts_in(cell, decimal)
            case "count":
                count = number_in(cell, decimal)
                if count == 0:
                    raise InputError(
                        "a count is 1 or more; delete the row of a vehicle that is off"
                    )
                return int(count) if count.is_integer() else count
            case "shift":
                return shift_in(times, cell)
            case "shift_from" | "shift_until":
                return float(times.moments(cells)[0][0])
            case "max_duration":
                return float(times.durations(cells)[0])
            case "break_":
                return _break(cell, times)
            case "max_length":
                return number_in(cell, decimal) * _length_factor(title, times.instance)
            case "speed" if "mph" in words_of(title) and times.instance.unit != "mi":
                return number_in(cell, decimal) * KILOMETRES["mi"]
        return number_in(cell, decimal)


def _place(field: str, cell: Any, instance: Instance, place_of: Callable[[Any], int]) -> Any:
    """A place's own name beats the words "anywhere" and "start"."""
    if cell is None:
        return None
    if isinstance(cell, str) and cell not in (*(instance.names or ()), *(instance.ids or ())):
        if plain(cell) in WORDS["anywhere"]:
            return None
        if field == "end" and plain(cell) == "start":
            return "start"
    return place_of(cell)


def _length_factor(title: str, instance: Instance) -> float:
    unit = UNIT_OF.get(words_of(title)[-1])
    if unit is None or instance.unit in (None, unit):
        return 1.0
    if not {unit, instance.unit} <= KILOMETRES.keys():
        raise InputError(f"it is in {unit}, and the lengths are in {instance.unit}")
    return KILOMETRES[unit] / KILOMETRES[instance.unit or ""]


def _break(cell: Any, times: TimeReader) -> Any:
    """A text names the times between which the whole break lies, and its duration if shorter."""
    if not isinstance(cell, str):
        return cell
    match = BREAK_RANGE.search(cell) or BREAK_MOMENT.search(cell)
    rest = FILLERS.sub(" ", cell.replace(match[0], " ")).strip() if match else ""
    if not match or not (rest or len(match.groups()) == 2):
        raise InputError(
            f"{shown(cell)} is no break such as 12:00-12:30, or 30 min between 11:30 and 13:30"
        )
    moments = times.moments(Cells(list(match.groups()), ""))[0].tolist()
    duration = float(times.durations(Cells([rest], ""))[0]) if rest else moments[1] - moments[0]
    if len(moments) == 1:
        return duration, moments[0], moments[0]
    latest = moments[1] - duration
    if duration < 0 or (latest < moments[0] and not math.isclose(latest, moments[0])):
        raise InputError(f"the break {shown(cell)} does not fit between its two times")
    return duration, moments[0], max(latest, moments[0])
