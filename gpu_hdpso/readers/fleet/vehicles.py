"""Read a table of vehicles."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from gpu_hdpso.errors import NO_RELOADING, NO_SPLITTING, InputError, shown, suggestions
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import COST_FIELDS, DEFAULTS
from gpu_hdpso.readers.fleet.side_table import SideTable, side_table
from gpu_hdpso.readers.rules.amounts import load_parts, read_amounts, speed_unit
from gpu_hdpso.readers.rules.cells import Cells, is_blank, is_no
from gpu_hdpso.readers.rules.ranges import shift_of, shift_ranges
from gpu_hdpso.readers.rules.times import Ranges, TimeReader
from gpu_hdpso.readers.text.times import split_range
from gpu_hdpso.readers.text.vehicle_titles import field_of
from gpu_hdpso.readers.text.words import WORDS, plain, words_of
from gpu_hdpso.warning import WarningText

TIME = r"\d+(?:[:h]\d\d(?::\d\d)?|\.\d+)?(?: ?(?:[ap]m|uhr)\b)?"
BREAK_RANGE = re.compile(rf"{TIME}\s*(?:-|–|to|and)\s*{TIME}", re.I)
BREAK_MOMENT = re.compile(rf"(?:\bat\b|@)\s*({TIME})", re.I)
FILLERS = re.compile(r"\b(?:between|from|within|in|for)\b|[;,@()]", re.I)
COLUMNS = [name.rstrip("_") for name in DEFAULTS if name != "kept"]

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
        yield from self.table.warnings

    def _cells(self, field: str) -> Cells:
        """A column that is lacking has empty cells."""
        return self.table.cells(self.columns.get(field, [len(self.titles)])[0])

    def places(self, instance: Instance, place_of: Callable[[Any], int]) -> list[Fields]:
        """Give each vehicle's start and end. `place_of` finds one."""
        places: list[Fields] = [{} for _ in self.table.rows]
        for field in ("start", "end"):
            cells = self._cells(field)
            for row, cell in enumerate(cells.values):
                if cell is not None and is_blank(cell):
                    continue
                try:
                    places[row][field] = _place(field, cell, instance, place_of)
                except InputError as error:
                    raise InputError(f"{cells.place(row)}: {error}") from None
        return places

    def ranges(self) -> list[Ranges]:
        """Give the shifts and the breaks, which are read together with the stops' windows."""
        if "shift" in self.columns:
            shifts = shift_ranges(self._cells("shift"))
        else:
            shifts = Ranges([self._cells("shift_from"), self._cells("shift_until")], "shift")
        breaks = self._cells("break_")._replace(title="")
        ends = [breaks._replace(values=[parts[end] for parts in self._breaks]) for end in (1, 2)]
        return [shifts, Ranges(ends)]

    @cached_property
    def _breaks(self) -> list[tuple[str | None, ...]]:
        cells = self._cells("break_")
        return [_break_parts(cells, row) for row in range(len(cells.values))]

    def rows(
        self,
        places: list[Fields],
        times: TimeReader,
        moments: Sequence[np.ndarray],
        load_units: Sequence[str | None],
    ) -> Iterator[tuple[str, Fields]]:
        """Yield where each vehicle stands, and its fields. `moments` are its `ranges`, read."""
        shifts, breaks = moments
        length_unit = times.instance.unit
        columns: dict[str, Any] = {
            **{field: self._cells(field).values for field in ("name", "skills", "kept")},
            **{field: self._amounts(field) for field in COST_FIELDS},
            "count": list(self._counts()),
            "capacity": self._capacities(load_units),
            "shift": [shift_of(pair) for pair in shifts],
            "max_duration": times.durations(self._cells("max_duration"), "work").tolist(),
            "max_length": self._amounts("max_length", length_unit),
            "speed": self._amounts("speed", speed_unit(length_unit)),
            "break_": list(self._read_breaks(times, breaks)),
        }
        for row, (where, _) in enumerate(self.table.rows):
            fields = {field: own[row] for field, own in columns.items() if not is_blank(own[row])}
            yield f"{self.table.name}, {where}", places[row] | fields

    def _amounts(self, field: str, unit: str | None = None) -> list[float]:
        return read_amounts(self._cells(field), unit).values.tolist()

    def _counts(self) -> Iterator[float]:
        for row, count in enumerate(self._amounts("count")):
            if count == 0:
                raise InputError(
                    f"{self._cells('count').place(row)}: a count is 1 or more; delete the row of a "
                    "vehicle that is off"
                )
            yield int(count) if count.is_integer() else count

    def _capacities(self, units: Sequence[str | None]) -> list[Any]:
        """Each dimension has a column, or all are in one."""
        dimensions = [self.table.cells(column) for column in self.columns.get("capacity", ())]
        if len(dimensions) == 1:
            cells = dimensions[0]
            parts = [load_parts(cell, len(units), cells.source.separator) for cell in cells.values]
            dimensions = [cells._replace(values=own) for own in zip_longest(*parts)]
        known = [*units, *[None] * len(dimensions)]
        read = [read_amounts(*pair).values for pair in zip(dimensions, known, strict=False)]
        if len(read) < 2:
            return read[0].tolist() if read else [None] * len(self.table.rows)
        return [
            None if np.isnan(own).all() else np.where(np.isnan(own), math.inf, own).tolist()
            for own in np.transpose(read)
        ]

    def _read_breaks(self, times: TimeReader, moments: np.ndarray) -> Iterator[Any]:
        """A text names the times between which the whole break lies, and perhaps its duration."""
        cells = self._cells("break_")
        written = cells._replace(values=[parts[0] for parts in self._breaks])
        durations = times.durations(written, "break")
        for row, (opens, closes) in enumerate(moments.tolist()):
            if math.isnan(opens):
                yield cells.values[row]
                continue
            duration = closes - opens if math.isnan(durations[row]) else durations[row]
            is_at_a_moment = self._breaks[row][1] == self._breaks[row][2]
            latest = opens if is_at_a_moment else closes - duration
            if duration < 0 or (latest < opens and not math.isclose(latest, opens)):
                raise InputError(f"the break {cells.place(row)} does not fit between its two times")
            yield duration, opens, max(latest, opens)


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


def _break_parts(cells: Cells, row: int) -> tuple[str | None, ...]:
    """Give the texts of a break's duration, its first time and its last."""
    cell = cells.values[row]
    if not isinstance(cell, str) or is_blank(cell):
        return None, None, None
    match = BREAK_RANGE.search(cell) or BREAK_MOMENT.search(cell)
    if match:
        duration = FILLERS.sub(" ", cell.replace(match[0], " ")).strip()
        ends = (match[1], match[1]) if match.groups() else split_range(match[0])
        if ends and (duration or not match.groups()):
            return duration, *ends
    raise InputError(
        f"{cells.place(row)} is no break such as 12:00-12:30, or 30 min between 11:30 and 13:30"
    )
