"""Read times of day and durations, as people and spreadsheets write them."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.problem.rules.pace import SECONDS_IN
from gpu_hdpso.readers.text.words import meanings, plain

TIME_UNITS = {word: unit for word, unit in meanings("units").items() if unit in SECONDS_IN}
DAY = 86_400
NUMBER = r"\d+(?:[.,]\d+)?"
DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)[ t]")
CLOCK = re.compile(
    r"(?P<h>\d{1,3})(?:(?::|(?<![.,]\d)\.(?=\d\d ?(?:[ap]|uhr))|h ?)(?P<m>[0-5]\d))?"
    r"(?::(?P<s>[0-5]\d(?:\.\d+)?))? ?(?P<mark>[ap]\.?m\.?|h|uhr)?"
)
PARTS = re.compile(rf"({NUMBER}) ?([^\W\d]+)\.? ?")
RANGE = re.compile(r"\s*(?:(?<=[\d\sa-z.])-|–|—|\.\.|\bto\b|\bbis\b|\bà\b)\s*", re.I)


class Time(NamedTuple):
    """Seconds since midnight or of a duration, and the day's ordinal if a date was given."""

    seconds: float
    day: int | None = None


def parse_time(value: Any) -> Time | None:
    """Read a time that names its unit. It gives None for all else, plain numbers included."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if isinstance(value, datetime.timedelta):
        return Time(value.total_seconds())
    if not isinstance(value, str | datetime.time | datetime.datetime):
        return None
    text = plain(str(value)).strip()
    day = None
    if date := DATE.match(text):
        try:
            day = datetime.date(*map(int, date.groups())).toordinal()
        except ValueError:
            return None
        text = text[date.end() :]
    if (clock := CLOCK.fullmatch(text)) and (clock["m"] or clock["mark"]):
        hours = int(clock["h"])
        half = (clock["mark"] or " ")[0]
        if half in "ap" and not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half == "p") if half in "ap" else hours
        return Time(3600 * hours + 60 * int(clock["m"] or 0) + float(clock["s"] or 0), day)
    parts = PARTS.findall(text)
    if not parts or PARTS.sub("", text) or any(_unit(word) is None for _, word in parts):
        return None
    return Time(sum(float(n.replace(",", ".")) * SECONDS_IN[_unit(w) or ""] for n, w in parts))


def split_range(text: str) -> tuple[str, str] | None:
    """Split "8:00-12:00" or "9 to 11" into its two ends, either of which may be empty."""
    hidden = DATE.sub(lambda date: date[0].replace("-", "\0"), text.replace("T", "t"))
    hidden = re.sub(r"^\s*-(?=\s*\d+:)", " -", hidden)  # an open beginning, and no minus sign
    ends = [end.replace("\0", "-").strip() for end in RANGE.split(hidden)]
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _unit(word: str) -> str | None:
    return "min" if word == "m" else TIME_UNITS.get(word)
