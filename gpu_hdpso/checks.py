"""Check the value of one keyword."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}")
    return value


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    number = int(value)
    if not least <= number <= most:
        bound = f"at least {least:,}" if number < least else f"at most {most:,}"
        raise InputError(f"{name} must be {bound}, not {number:,}")
    return number


def finite_number(name: str, value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, float | numbers.Real)
        or not math.isfinite(value)
    ):
        raise InputError(f"{name} must be a finite number, not {shown(value)}")
    return float(value)
