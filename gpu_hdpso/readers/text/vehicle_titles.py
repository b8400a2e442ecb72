"""Tell which field of a vehicle a column's title names."""

import re
from collections.abc import Sequence

from gpu_hdpso.readers.text.words import meanings, words_of

FIELDS = meanings("vehicle")
BRACKETED = re.compile(r"[(\[].*")
OF_STOPS_TOO = ("name", "start", "end", "count", "skills", "shift_from", "shift_until")


def field_of(title: str) -> str | None:
    """A unit may follow the name, as in "max_duration (h)" or "capacity_kg"."""
    words = words_of(BRACKETED.sub("", title))
    if field := FIELDS.get("".join(words)):
        return field
    shorter = FIELDS.get("".join(words[:-1]))
    if shorter in ("max_duration", "max_length", "speed", "fixed_cost"):
        return shorter
    return "capacity" if words and FIELDS.get(words[0]) == "capacity" else None


def lists_vehicles(titles: Sequence[str]) -> bool:
    """Say whether a header is that of a table of vehicles, and cannot be one of places."""
    fields = [field_of(title) for title in titles if title]
    is_own = any(field not in (None, *OF_STOPS_TOO) for field in fields)
    return is_own and 4 * fields.count(None) <= len(fields)
