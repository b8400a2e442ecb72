"""About how many machine instructions a PTX instruction becomes, and the unit that runs them."""

import re
from enum import IntEnum
from functools import cache


class Unit(IntEnum):  # as in engine/clock.hpp
    INTEGER, DOUBLE, SEQUENCE, MEMORY, EXCHANGE, BRANCH = range(6)


# The first pattern that matches decides.
COSTS = (
    # These vanish when registers are allocated, or become another instruction's operand.
    (r"mov|cvta|ld\.param|st\.param|cvt\.[su]\d+\.[su]\d+$|(abs|neg)\.f64", 0, Unit.INTEGER),
    (r"ld|st|atom", 1, Unit.MEMORY),
    (r"shfl|vote|redux", 1, Unit.EXCHANGE),
    (r"bra|ret|call|bar", 1, Unit.BRANCH),
    (r"(sqrt|div|rcp)\..*f64", 9, Unit.DOUBLE),
    (r"(?!selp).*f64", 1, Unit.DOUBLE),
    (r"(div|rem)\..64", 60, Unit.SEQUENCE),
    (r"div|rem", 20, Unit.SEQUENCE),
    (r"(mul|mad)\.(lo|hi)\..64", 4, Unit.INTEGER),
    # Most are steps of an address, and fuse with its multiplication.
    (r"(add|shl)\..64", 1, Unit.INTEGER),
    (r".*64$", 2, Unit.INTEGER),
    (r"", 1, Unit.INTEGER),
)


@cache
def cost(opcode):
    return next((size, unit) for pattern, size, unit in COSTS if re.match(pattern, opcode))
