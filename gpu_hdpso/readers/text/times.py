"""The grammar of times of day, dates and durations, as people and spreadsheets write them.

It reads one value. What takes the whole column to decide is left to `rules/times.py`.
"""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.problem.rules.pace import SECONDS_IN
from gpu_hdpso.readers.text.numbers import normalised
from gpu_hdpso.readers.text.words import meanings, plain

TIME_UNITS = {word: unit for word, unit in meanings("units").items() if unit in SECONDS_IN}
HOUR = 3600
DAY = 24 * HOUR
PART_SECONDS = {word: SECONDS_IN[unit] for word, unit in TIME_UNITS.items()}
PART_SECONDS |= {"m": 60, "d": DAY, "day": DAY, "days": DAY}
NAMED_TIMES = {"noon": "12pm", "midday": "12pm", "midnight": "12am"}
MOST_CHARACTERS = 200

NUMBER = r"\d+(?:[.,]\d+)?"
MARK = r"[ap]\.? ?m\.?|[ap]|h|hrs?|uhr|uur|o'?clock"
CLOCK = (
    rf"(?P<h>\d{{1,3}})(?:(?::|\.(?=\d\d ?(?:[ap]|u))| ?h ?)(?P<m>[0-5]\d))?"
    rf"(?:[:.](?P<s>[0-5]\d(?:\.\d+)?))? ?(?P<mark>{MARK})?"
)
ZONE = r"(?: ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+](?:0\d|1[0-4])(?::?[0-5]\d)?))?"
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?P<slash>[-/.])\d\d?(?P=slash)\d\d(?:\d\d)?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- ]{MONTH}(?:,?[- ]\d\d(?:\d\d)?(?![:h\d]| ?[ap]))?"
    rf"|{MONTH} \d\d?(?:st|nd|rd|th)?(?:,? \d{{4}})?)"
)
BARE_CLOCK = re.compile(CLOCK)
DATED = re.compile(rf"{DATE}(?:(?:t|,? (?:at )?){CLOCK}{ZONE})?")
PARTS = re.compile(rf"({NUMBER}) ?([^\W\d]+)\.?,? ?")
DAYS_AND_CLOCK = re.compile(r"(\d+) days?,? (\d+:.*)")
RANGE_MARK = re.compile(r"-|—|\.\.|~|/|\b(?:to|till|until|bis|tot|hasta|a)\b")
BEFORE_RANGE = re.compile(r"^(?:from|between|von|de|van) ")
ONLY_OPENS = re.compile(r"(?:from|after|not before|ab|nach|apres|desde|>=?|≥) ?(.+)|(.+)\+")
ONLY_CLOSES = re.compile(r"(?:before|by|vor|avant|<=?|≤) ?(.+)")
# Other spellings of one time, and the usual one.
RESPELLINGS = (
    (re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(?:00)?(?=z?$)"), r"\1-\2-\3t\4:\5"),
    (re.compile(r"^(\d\d?:\d\d(?: ?[ap]m)?),? (\d+([-/.])\d+\3\d+)$"), r"\2 \1"),
    (re.compile(r"^(\d\d?/\d\d?)(?= \d+:)"), r"\1/2000"),
    (re.compile(r"^([012]\d)([0-5]\d) ?(?:h|hrs|uhr)$"), r"\1:\2"),
)


class Time(NamedTuple):
    """A time that says what it is, which a plain number does not."""

    seconds: float  # since midnight, or of a duration
    days: tuple[int, ...] = ()  # its date's ordinal with the month first, and with the day first
    zone: int | None = None  # the seconds by which it is ahead of UTC
    is_on_twelve_hours: bool = False  # whether am or pm was said
    is_date_alone: bool = False


def parse_time(value: Any) -> Time | None:
    """Give None for all that is no such time, plain numbers included."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if isinstance(value, datetime.timedelta):
        return Time(value.total_seconds())
    if isinstance(value, datetime.time):
        value = value.replace(tzinfo=None)
    is_text = isinstance(value, str | datetime.time | datetime.date)
    return _parsed(_tidied(str(value))) if is_text else None


def _tidied(text: str) -> str:
    text = " ".join(plain(normalised(text[:MOST_CHARACTERS])).split())
    for pattern, usual in RESPELLINGS:
        text = pattern.sub(usual, text)
    return NAMED_TIMES.get(text, text)


@lru_cache(4096)
def _parsed(text: str) -> Time | None:
    if dated := DATED.fullmatch(text):
        return _dated(dated)
    if clock := BARE_CLOCK.fullmatch(text):
        return _on_clock(clock)
    if match := DAYS_AND_CLOCK.fullmatch(text):
        rest = _parsed(match[2])
        return rest and Time(DAY * int(match[1]) + rest.seconds)
    text = text.removeprefix("pt")  # as in ISO 8601's PT1H30M
    parts = PARTS.findall(text)
    if not parts or PARTS.sub("", text) or any(word not in PART_SECONDS for _, word in parts):
        return None
    return Time(sum(float(count.replace(",", ".")) * PART_SECONDS[word] for count, word in parts))


def _on_clock(clock: re.Match[str]) -> Time | None:
    if not (clock["m"] or clock["mark"]) or (clock["s"] and not clock["m"]):
        return None
    hours = int(clock["h"])
    half = (clock["mark"] or " ")[0]
    if half in "ap":
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half == "p" else 0)
    seconds = HOUR * hours + 60 * int(clock["m"] or 0) + float(clock["s"] or 0)
    return Time(seconds, is_on_twelve_hours=half in "ap")


def _dated(match: re.Match[str]) -> Time | None:
    days = _days(match["date"])
    time = _on_clock(match) if match["h"] else Time(0.0, is_date_alone=True)
    if not any(days) or time is None:
        return None
    return time._replace(days=days, zone=_zone_seconds(match["zone"]))


@lru_cache(1024)
def _days(date: str) -> tuple[int, int]:
    """An order in which it is no date gives 0."""
    from dateutil.parser import parse

    try:
        found = parse(date, default=datetime.datetime(2000, 1, 1), dayfirst=False).date()
    except (ValueError, OverflowError):
        return 0, 0
    if not (numbers := re.fullmatch(r"(\d\d?)([-/.])\d\d?[-/.]\d+", date)):
        return found.toordinal(), found.toordinal()
    if int(numbers[1]) != found.month:
        return 0, found.toordinal() if int(numbers[1]) == found.day else 0
    if found.day > 12:
        return found.toordinal(), 0
    day_first = found.replace(day=found.month, month=found.day).toordinal()
    return 0 if numbers[2] == "." else found.toordinal(), day_first


def _zone_seconds(zone: str | None) -> int | None:
    if zone is None:
        return None
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    seconds = HOUR * int(digits[:2]) + 60 * int(digits[2:])
    return -seconds if "-" in zone else seconds


def is_time_or_number(text: str) -> bool:
    return bool(re.fullmatch(rf"-?{NUMBER}", text) or parse_time(text))


@lru_cache(4096)
def split_range(text: str) -> tuple[str, str] | None:
    """Split "8:00-12:00" or "9 to 11" into its two ends, either of which may be empty. Each end is
    completed from the other, so that "1-3pm" gives 13:00 and 3pm."""
    text = _tidied(text)
    if (opens := ONLY_OPENS.fullmatch(text)) and is_time_or_number(opens[1] or opens[2]):
        return opens[1] or opens[2], ""
    if (closes := ONLY_CLOSES.fullmatch(text)) and is_time_or_number(closes[1]):
        return "", closes[1]
    text = BEFORE_RANGE.sub("", text).replace(" and ", " to ")
    text = re.sub(r"^(\d{4})(?= ?- ?\d{4} ?(?:h|hrs|uhr)$)", r"\1h", text)
    if re.fullmatch(rf"-{NUMBER}", text):
        return None
    for mark in RANGE_MARK.finditer(text):
        first = _tidied(text[: mark.start()])
        last = _tidied(text[mark.end() :])
        is_interval = mark[0] != "/" or (DATED.fullmatch(first) and DATED.fullmatch(last))
        if is_interval and (first or last):
            ends = _completed(first, last)
            if all(is_time_or_number(end) for end in ends if end):
                return ends
    return None


def _completed(first: str, last: str) -> tuple[str, str]:
    """A date that begins a range, or a suffix on one end, holds for both ends."""
    if not (first and last):
        return first, last
    date = re.match(rf"{DATE}[t, ]+(?=\d)", first)
    if date and not DATED.fullmatch(last):
        first, last = _completed(first[date.end() :], last)
        return date[0] + first, date[0] + last
    opens = _parsed(first)
    closes = _parsed(last)
    if closes and closes.is_on_twelve_hours and not (opens and opens.is_on_twelve_hours):
        return _on_same_clock(first, closes.seconds, -1), last
    if opens and opens.is_on_twelve_hours and not (closes and closes.is_on_twelve_hours):
        return first, _on_same_clock(last, opens.seconds, 1)
    suffix = re.fullmatch(rf"{NUMBER}( ?[a-z'.]+)", last)
    if closes and suffix and not opens:
        return first + suffix[1], last
    return first, last


def _on_same_clock(text: str, other: float, direction: int) -> str:
    """Give the nearest such time of day before the other end, or after it."""
    time = _parsed(f"{text} am")
    if time is None:
        return text
    apart = direction * (time.seconds - other) % (DAY / 2)
    return clock_text((other + direction * (apart or DAY / 2)) % DAY)


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}" + (f":{rest:02}" if rest else "")
