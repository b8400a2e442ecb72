"""Relate a problem's costs to its times."""

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance

SECONDS_IN = {"s": 1.0, "min": 60.0, "h": 3600.0}
# A speed is in miles an hour where lengths are in miles, and else in kilometres an hour.
KILOMETRES_IN = {
    "km": 1.0,
    "mi": 1.0,
    "m": 1e-3,
    "cm": 1e-5,
    "mm": 1e-6,
    "ft": 3.048e-4,
    "yd": 9.144e-4,
}


def time_unit(instance: Instance, speed: float | None, seconds: float | None) -> float | None:
    """Give the seconds in a unit of time, if they are known. `seconds` are the user's."""
    unit = instance.unit or ""
    if unit in KILOMETRES_IN:
        if speed is None:
            raise InputError(
                f"its lengths are in {unit}, so times need --speed, in {per_hour(unit)}"
            )
        return seconds or SECONDS_IN["min"]
    if unit in SECONDS_IN:
        if speed is not None:
            raise InputError(f"its costs are times already, in {unit}, so it takes no speed")
        if seconds not in (None, SECONDS_IN[unit]):
            raise InputError(f"its costs are times in {unit}, so its other times must be too")
        return SECONDS_IN[unit]
    return seconds


def pace_of(instance: Instance, speed: float | None, seconds: float | None) -> float | None:
    """Give the time for a unit of cost, or None if costs are times in the problem's unit."""
    unit = instance.unit or ""
    if speed is None:
        return None
    if unit in KILOMETRES_IN and seconds:
        return KILOMETRES_IN[unit] * SECONDS_IN["h"] / seconds / speed
    return 1 / speed


def hours_in_unit(seconds: float | None) -> float:
    """Where times have no known unit, a cost per hour is one per unit of time."""
    return seconds / SECONDS_IN["h"] if seconds else 1.0


def per_hour(unit: str) -> str:
    return "miles an hour" if unit == "mi" else "km an hour"
