"""The numbers that a method or a user's source declares, which the keyword `parameters` sets."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from gpu_hdpso.checks import finite_number, switch, whole_number
from gpu_hdpso.errors import InputError

INT_LIMIT = 2**31


class Parameter(NamedTuple):
    kind: str  # "int", "i64", "double" or "bool"
    default: float
    least: float = -math.inf
    most: float = math.inf

    def checked(self, name: str, value: Any) -> float:
        if self.kind == "bool":
            return switch(name, bool(value) if value in (0, 1) else value)
        if self.kind == "int":
            least = int(max(self.least, -INT_LIMIT))
            return whole_number(name, value, least, int(min(self.most, INT_LIMIT - 1)))
        if self.kind == "i64":
            return whole_number(name, value, 1 - 2**63, 2**63 - 1)
        number = finite_number(name, value)
        if not self.least <= number <= self.most:
            raise InputError(f"{name} must be from {self.least:g} to {self.most:g}, not {number:g}")
        return number


def checked_values(
    declared: Mapping[str, Parameter], given: Mapping[str, Any]
) -> tuple[tuple[str, float], ...]:
    """Give each declared parameter its checked value, in their order."""
    return tuple(
        (name, parameter.checked(name, given.get(name, parameter.default)))
        for name, parameter in declared.items()
    )
