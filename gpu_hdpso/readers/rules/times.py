"""Read the times of a problem into one unit, and from one origin.

How a column is written is decided once, from all of its cells and from the shifts beside it.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import FirstDay
from gpu_hdpso.problem.rules.pace import SECONDS_IN
from gpu_hdpso.readers.rules import bare_times
from gpu_hdpso.readers.rules.amounts import plain_values
from gpu_hdpso.readers.rules.bare_times import Span
from gpu_hdpso.readers.rules.cells import Cells
from gpu_hdpso.readers.text.times import DAY, HOUR, TIME_UNITS, Time, clock_text, parse_time
from gpu_hdpso.readers.text.words import words_of
from gpu_hdpso.warning import WarningText

# A range that ends before it begins runs over midnight, if that makes it no longer than this.
LONGEST_NIGHT = {"window": 12 * HOUR, "shift": 14 * HOUR}
# The least and the most for the longest duration of a column.
LIKELY_SECONDS = {"service": (1, 10 * HOUR), "break": (60, 10 * HOUR), "work": (24 * 60, math.inf)}
WEEK = 7
SHORT_UNITS = ("s", "h", "min", "sec", "hr")


class Ranges(NamedTuple):
    """Columns that are written in one way: in turn the beginnings and the ends of ranges."""

    columns: Sequence[Cells]
    kind: str = "window"  # or "shift"


@dataclass
class _Written:
    """The cells of some Ranges, each as a Time or else as a number."""

    ranges: Ranges
    times: list[list[Time | None]]
    numbers: list[np.ndarray]  # in the problem's unit

    @classmethod
    def of(cls, ranges: Ranges) -> _Written:
        parsed = list(map(_parsed, ranges.columns))
        return cls(ranges, [times for times, _ in parsed], [numbers for _, numbers in parsed])

    def every_time(self) -> Iterator[Time]:
        return (time for times in self.times for time in times if time)


class TimeReader:
    """Reads times, and notes whether any was written as a time of day, and on which date."""

    def __init__(
        self,
        instance: Instance,
        unit_seconds: float | None,
        has_clock: bool = False,
        shifts: Sequence[Any] = (),
    ) -> None:
        """`has_clock` and `shifts` tell of the times that are in the problem's unit already."""
        self.instance = instance
        self.unit_seconds = unit_seconds
        self.has_clock = has_clock
        self._has_times_of_day = has_clock  # and not only such as "45 min"
        self.first_day = instance.provenance.first_day
        self.guesses: list[WarningText] = []
        self._shifts = [(unit_seconds or 1) * np.array(shift, float) for shift in shifts]
        self._order = 0  # of a Time's days

    def moments(self, *all_ranges: Ranges) -> list[np.ndarray]:
        """Give [row][column] for each, with NaN for an empty cell."""
        written = list(map(_Written.of, all_ranges))
        shifts_first = sorted(written, key=lambda one: one.ranges.kind != "shift")
        times = [time for one in written for time in one.every_time()]
        self.has_clock |= bool(times)
        self._has_times_of_day |= any(time.days or time.seconds >= HOUR for time in times)
        for one in shifts_first:
            self._settle_numbers(one)
            if one.ranges.kind == "shift":
                self._shifts += self._hours_of(one)
        self._choose_first_day([time for one in written for time in one.every_time() if time.days])
        return list(map(self._in_unit, written))

    def durations(self, cells: Cells, kind: str) -> np.ndarray:
        """`kind` is one of LIKELY_SECONDS."""
        times, numbers = _parsed(cells)
        header_unit = unit_in_header(cells)
        values = self._header_factor(cells) * numbers
        if not header_unit:
            self._warn_if_unlikely(cells, numbers, kind)
        for row, time in enumerate(times):
            if time is None:
                continue
            if time.days or time.is_on_twelve_hours:
                raise InputError(f"{cells.place(row)} is a moment, and no duration")
            has_two_parts = re.fullmatch(r"\d+:\d\d", str(cells.values[row]))
            if has_two_parts and re.search(r"(?<![:\w])mm?:ss", cells.title, re.I):
                time = Time(time.seconds / 60)
            elif has_two_parts and header_unit in ("min", "s"):
                minutes = time.seconds / 60
                raise InputError(
                    f"{cells.place(row)} could be {minutes / 60:g} or {minutes:g} minutes; write "
                    f"{clock_text(minutes)} or {clock_text(time.seconds)}:00"
                )
            values[row] = time.seconds / self._known_unit(cells, row)
        return values

    def _warn_if_unlikely(self, cells: Cells, numbers: np.ndarray, kind: str) -> None:
        """Plain numbers may have been meant in another unit."""
        row = int(np.nan_to_num(numbers).argmax())
        seconds = numbers[row] * (self.unit_seconds or 0)
        least, most = LIKELY_SECONDS[kind]
        if self.unit_seconds == 1:
            least = max(least, 60)
        if 0 < seconds <= least or most <= seconds < math.inf:
            unit = "s" if seconds <= 60 else "min" if seconds <= HOUR else "h"
            text = (
                f"{cells.place(row)} is taken as {seconds / SECONDS_IN[unit]:.3g} {unit}. For "
                "another unit, write it as in 10 min, or in the column's header as in (h)."
            )
            self.guesses.append(WarningText(text, "guessed-unit"))

    def _header_factor(self, cells: Cells) -> float:
        """A plain number is in the unit of time, unless its column's header names another."""
        unit = unit_in_header(cells)
        return SECONDS_IN[unit] / self.unit_seconds if unit and self.unit_seconds else 1.0

    def _known_unit(self, cells: Cells, row: int) -> float:
        if self.unit_seconds:
            return self.unit_seconds
        if self.instance.matrix is not None:
            need = "the unit of the matrix; give --unit s, --unit min or --unit h"
        else:
            need = "the unit of the coordinates and a pace; give --unit km or the like, and --speed"
        raise InputError(f"{cells.place(row)} needs {need}")

    # Plain numbers

    def _settle_numbers(self, written: _Written) -> None:
        """Turn the numbers that stand for times of day or for dates into those."""
        columns = written.ranges.columns
        open_columns = [c for c, cells in enumerate(columns) if not unit_in_header(cells)]
        reading = bare_times.reading_of(
            [(columns[c], written.numbers[c]) for c in open_columns],
            self.unit_seconds,
            self._has_times_of_day,
            self._working_hours if written.ranges.kind != "shift" else None,
            self.guesses,
        )
        for column, cells in enumerate(columns):
            numbers = written.numbers[column]
            numbers *= self._header_factor(cells)
            if reading is None or column not in open_columns:
                continue
            self.has_clock = self._has_times_of_day = True
            written.times[column] = written.times[column] or [None] * len(numbers)
            for row in np.flatnonzero(np.isfinite(numbers)).tolist():
                written.times[column][row] = reading(numbers[row])

    # Days

    @property
    def _working_hours(self) -> Span | None:
        """The seconds from the first day's midnight within which all shifts lie."""
        if not self._shifts:
            return None
        begins, ends = np.transpose(self._shifts)
        begins = np.where(np.isfinite(begins), begins, 0)
        ends = np.where(np.isfinite(ends), ends, DAY)
        return Span(begins.min(), np.where(ends < begins, ends + DAY, ends).max())

    def _hours_of(self, shifts: _Written) -> list[np.ndarray]:
        """Give the two times of day of each shift, in seconds."""
        seconds = (self.unit_seconds or 1) * np.stack(shifts.numbers, axis=1)
        for column, times in enumerate(shifts.times):
            for row, time in enumerate(times):
                seconds[row, column] = time.seconds if time else seconds[row, column]
        return [pair for pair in seconds if not np.isnan(pair).all()]

    def _choose_first_day(self, dated: Sequence[Time]) -> None:
        if not dated:
            return
        self._order = self._order_of_dates(dated)
        if self.first_day:
            return
        zone = next((time.zone for time in dated if time.zone is not None), None)
        self.first_day = FirstDay(0, zone)
        day, seconds = divmod(min(map(self._since_first_day, dated)), DAY)
        hours = self._working_hours
        is_in_small_hours = hours and seconds < min(hours.ends - DAY, hours.begins)
        self.first_day = FirstDay(int(day) - bool(is_in_small_hours), zone)

    def _order_of_dates(self, dated: Sequence[Time]) -> int:
        """Say whether the month comes first, which is 0, or the day."""
        by_order = np.array([time.days for time in dated]).T
        orders = [order for order, days in enumerate(by_order) if days.all()]
        if not orders:
            raise InputError("some dates have the day first and some the month; use one order")
        known = [self.first_day.ordinal] if self.first_day else []
        spans = [np.ptp([*by_order[order], *known]) for order in orders]
        best = orders[int(np.argmin(spans))]
        if min(spans) == max(spans):
            return best
        differing = by_order[:, (by_order[0] != by_order[1]).argmax()].tolist()
        dates = [datetime.date.fromordinal(day).isoformat() for day in differing]
        if min(spans) > WEEK:
            raise InputError(f"a date could be {dates[0]} or {dates[1]}; write dates in that form")
        text = (
            f"A date is taken as {dates[best]}, which keeps all within a week. For "
            f"{dates[1 - best]}, write dates in that form."
        )
        self.guesses.append(WarningText(text, "guessed-unit"))
        return best

    def _since_first_day(self, time: Time) -> float:
        if not (time.days and self.first_day):
            return time.seconds
        first_day, zone = self.first_day
        ahead = 0 if time.zone is None or zone is None else time.zone - zone
        return DAY * (time.days[self._order] - first_day) + time.seconds - ahead

    def _in_unit(self, written: _Written) -> np.ndarray:
        values = np.stack(written.numbers, axis=1)
        columns = written.ranges.columns
        for column in range(0, len(columns), 2):
            both = [own or [None] * len(values) for own in written.times[column : column + 2]]
            for row, pair in enumerate(zip(*both, strict=True)):
                if not any(pair):
                    continue
                seconds = self._range_seconds(written.ranges, column, row, *pair)
                for end, time in enumerate(pair):
                    if time:
                        unit = self._known_unit(columns[column + end], row)
                        values[row, column + end] = seconds[end] / unit
        return values

    def _range_seconds(
        self, ranges: Ranges, column: int, row: int, first: Time | None, last: Time | None
    ) -> tuple[float, float]:
        """Put the two ends of a range on their days. One that is lacking is NaN."""
        opens = self._since_first_day(first) if first else math.nan
        closes = self._since_first_day(last) if last else math.nan
        if last and last.is_date_alone:
            closes += DAY
        if first and first.days and last and not last.days:
            closes += opens - first.seconds
        if ranges.kind == "shift" and closes == opens:
            closes += DAY
        if first and last and closes < opens:
            _refuse_half_a_day(ranges.columns[column + 1], row, first, last)
            if 0 <= closes + DAY - opens <= LONGEST_NIGHT[ranges.kind]:
                closes += DAY
        hours = self._working_hours
        is_dated = any(time and time.days for time in (first, last))
        if ranges.kind == "shift" or is_dated or hours is None:
            return opens, closes
        is_before_shifts = np.fmax(opens, closes) <= hours.begins
        is_in_night = np.fmin(opens, closes) <= hours.ends - DAY or (not first and hours.ends > DAY)
        return (opens + DAY, closes + DAY) if is_before_shifts and is_in_night else (opens, closes)


def _refuse_half_a_day(cells: Cells, row: int, first: Time, last: Time) -> None:
    """9:00-5:00 may end in the afternoon, or in the next night."""
    in_afternoon = last.seconds + DAY / 2
    is_morning = first.seconds < 13 * HOUR and last.seconds >= HOUR
    if is_morning and in_afternoon > first.seconds and not last.is_on_twelve_hours:
        raise InputError(
            f"{cells.place(row)} ends a range that begins at {clock_text(first.seconds)}; write "
            f"{clock_text(in_afternoon)} for the afternoon, or {clock_text(last.seconds + DAY)} "
            "for the next day"
        )


def _parsed(cells: Cells) -> tuple[list[Time | None], np.ndarray]:
    """Give the cells that are times, and those that are numbers. An array has no times."""
    if cells.are_numbers:
        return [], np.array(cells.values, float)
    times = list(map(parse_time, cells.values))
    others = [None if time else value for time, value in zip(times, cells.values, strict=True)]
    return times, plain_values(cells, others, "number or a time")


def unit_in_header(cells: Cells) -> str | None:
    """A short word is a unit only in brackets or at the end, and "min" not beside a "max"."""
    title = cells.title
    words = words_of(re.sub(r"['’]s\b", "", title))
    units = {TIME_UNITS[word] for word in words if word in TIME_UNITS.keys() - set(SHORT_UNITS)}
    bracketed = re.findall(r"[(\[] *(?:in )?(\w+)\.? *[)\]]", title.lower())
    units |= {TIME_UNITS[word] for word in bracketed if word in TIME_UNITS}
    if words and words[-1] in SHORT_UNITS:
        has_a_max = (*words[:-1], "max") in map(words_of, cells.source.header)
        if not (words[-1] == "min" and has_a_max):
            units.add(TIME_UNITS[words[-1]])
    return units.pop() if len(units) == 1 else None
