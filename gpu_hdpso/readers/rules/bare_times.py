"""Decide what the plain numbers among times are: in the problem's unit, hours, 0830, or dates."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.readers.rules.cells import Cells
from gpu_hdpso.readers.text.times import DAY, HOUR, Time, clock_text
from gpu_hdpso.warning import WarningText

Reading = Callable[[float], Time]

UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
SPREADSHEET_DAY = datetime.date(1899, 12, 30).toordinal()
SPREADSHEET_DATES = (36_526, 73_050)  # the years 2000 to 2099


class Span(NamedTuple):
    begins: float
    ends: float

    def count_outside(self, seconds: np.ndarray) -> int:
        """A time may be of the first day or of the next."""
        is_inside = (seconds >= self.begins) & (seconds <= self.ends)
        return int((~is_inside & (seconds + DAY > self.ends)).sum())


class _Cell(NamedTuple):
    """A number, and where it stands."""

    number: float
    cells: Cells
    row: int

    @property
    def text(self) -> str:
        return str(self.cells.values[self.row]).strip()

    @property
    def is_text(self) -> bool:
        """A program's numbers are in the unit that the manual states, unless that cannot be."""
        return isinstance(self.cells.values[self.row], str)

    @property
    def place(self) -> str:
        return self.cells.place(self.row)


def reading_of(
    columns: Sequence[tuple[Cells, np.ndarray]],
    unit_seconds: float | None,
    is_beside_clock: bool,
    shifts: Span | None,
    guesses: list[WarningText],
) -> Reading | None:
    """Give None if they are in the problem's unit. Each column comes with its numbers."""
    if not unit_seconds and all(cells.are_numbers for cells, _ in columns):
        return None
    found = [
        _Cell(numbers[row], cells, row)
        for cells, numbers in columns
        for row in np.flatnonzero(np.isfinite(numbers) & (numbers != 0)).tolist()
    ]
    if not found:
        return None
    numbers = np.array([cell.number for cell in found])
    texts = (value for cells, _ in columns for value in cells.values if isinstance(value, str))
    are_padded = any(re.fullmatch(r"0\d{3}", text.strip()) for text in texts)
    if are_padded and _fit_four_digits(numbers):
        return _four_digits
    if not unit_seconds:
        return None
    if dates := _date_reading(numbers, unit_seconds, is_beside_clock):
        return dates
    if is_beside_clock:
        return _clock_reading(found, unit_seconds, shifts, guesses)
    if found[0].is_text and unit_seconds < HOUR and _fit_hours(numbers):
        text = (
            f"{found[0].place} is taken as {clock_text(unit_seconds * numbers[0])}. If the numbers "
            "there are hours, add (h) to the header, or give --shift in times of day."
        )
        guesses.append(WarningText(text, "guessed-unit"))
    return None


def _date_reading(numbers: np.ndarray, unit: float, is_beside_clock: bool) -> Reading | None:
    """Timestamps beside costs in seconds are right as they stand, unless a clock is beside them."""
    if ((numbers >= 1e12) & (numbers < 1e13)).all():
        return lambda number: _on_day(UNIX_DAY, number / 1000)
    if ((numbers >= 1e9) & (numbers < 1e10)).all() and (unit != 1 or is_beside_clock):
        return lambda number: _on_day(UNIX_DAY, number)
    first, last = SPREADSHEET_DATES
    is_serial = first <= numbers.min() <= numbers.max() <= min(last, numbers.min() + 31)
    if is_serial and unit != 1 and (numbers % 1).any():
        return lambda number: _on_day(SPREADSHEET_DAY, round(DAY * number))
    return None


def _on_day(first_day: int, seconds: float) -> Time:
    """A 0 among dates is the first of them, whichever that is."""
    days, rest = divmod(seconds, DAY)
    return Time(rest, (first_day + int(days),) * 2 if seconds else ())


def _clock_reading(
    found: list[_Cell], unit_seconds: float, shifts: Span | None, guesses: list[WarningText]
) -> Reading | None:
    """Of the two readings, the one holds that leaves fewer times outside the shifts."""
    numbers = np.array([cell.number for cell in found])
    first = found[0]
    ends_the_day = unit_seconds * numbers.max() == DAY
    if (numbers > 0).all() and (numbers < 1).any() and (numbers <= 1).all():
        reading: Reading = _share_of_day
    elif _fit_hours(numbers):
        reading = _hours_reading(found)
    elif first.is_text and _fit_four_digits(numbers) and numbers.min() >= 100 and not ends_the_day:
        reading = _four_digits
    else:
        return None
    as_unit = unit_seconds * numbers
    on_clock = np.array([reading(number).seconds for number in numbers])
    if np.allclose(as_unit, on_clock):
        return None
    on_clock_outside, as_unit_outside = (
        shifts.count_outside(seconds) if shifts else 0 for seconds in (on_clock, as_unit)
    )
    if as_unit_outside < on_clock_outside:
        return None
    if reading is not _four_digits:
        return reading
    time = clock_text(on_clock[0])
    other = f"{numbers[0]:g} units of time after midnight, which is {clock_text(as_unit[0])}"
    if as_unit.max() <= DAY and (unit_seconds >= 60 or as_unit_outside == on_clock_outside):
        raise InputError(f"{first.place} could be {time}, or {other}; write one of those times")
    text = f"{first.place} is taken as {time}, and not as {other}."
    guesses.append(WarningText(text, "guessed-unit"))
    return reading


def _share_of_day(number: float) -> Time:
    """A spreadsheet keeps a time of day so."""
    return Time(round(DAY * number))


def _fit_hours(numbers: np.ndarray) -> bool:
    return bool(((numbers > 0) & (numbers <= 24)).all())


def _hours_reading(found: list[_Cell]) -> Reading:
    """13.30 has minutes, and 13.5 has a fraction. Only 13.50 and 13.25 could have either."""
    hundredths = np.array([round(cell.number % 1 * 100, 6) for cell in found])
    could_be_minutes = ((hundredths < 60) & (hundredths % 1 == 0)).all()
    if could_be_minutes and (hundredths % 25).any():
        return lambda number: _four_digits(round(100 * number))
    parts = [cell for cell in found if cell.number % 1]
    if could_be_minutes and parts and all(re.search(r"\d\d$", cell.text) for cell in parts):
        number = parts[0].number
        raise InputError(
            f"{parts[0].place} could be {number:g} hours, which is {clock_text(HOUR * number)}, "
            f"or {clock_text(_four_digits(round(100 * number)).seconds)}; write it in one of "
            "those ways"
        )
    return lambda number: Time(round(HOUR * number, 6))


def _fit_four_digits(numbers: np.ndarray) -> bool:
    is_valid = (numbers > 0) & (numbers <= 2400) & (numbers % 1 == 0) & (numbers % 100 < 60)
    return bool(is_valid.all())


def _four_digits(number: float) -> Time:
    hours, minutes = divmod(number, 100)
    return Time(HOUR * hours + 60 * minutes)
