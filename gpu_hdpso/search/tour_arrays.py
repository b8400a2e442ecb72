"""Many tours as arrays of the caller's library."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class TourArrays:
    """Tours and their lengths, in the library and on the device of the arrays that were given.

    Attributes:
        tours: A tour along the last axis. With rules it is a row of actions, in which 0 returns to
            the depot and pads the end.
        lengths: In float64, where the library has that.
        costs: What was minimised, less all prizes on offer. For orienteering it is minus the
            prizes collected, and with no rules it is the length.
        feasible: With rules, whether each row keeps them all. Otherwise it is None.
    """

    tours: Any
    lengths: Any
    costs: Any
    feasible: Any = None
