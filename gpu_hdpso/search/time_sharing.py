"""How the time of a call is shared between searching and certifying, and among batches.

Each method's `rounds.py` shares a batch's part among its rounds. The clock decides only sizes,
which a result records, so that it can be replayed.
"""

import math

# Between the search and certifying

# Of a time limit. Certifying gets the rest, and all that the search leaves.
SEARCH_SHARES = {"none": 1.0, "auto": 0.8, "bound": 0.75, "proof": 0.3}
AUTO_SECONDS = 2.0
AUTO_SHARE = 0.8  # or the search's time if that is more; a step may overrun
BOUND_SECONDS = 4.0
BOUND_SECONDS_A_CITY = 5e-4  # with no time limit, whichever is more
SHORTENING_SHARE = 1 / 3  # of the time for a proof, to find a tour that is worth proving


def search_seconds(limit: float, mode: str, bound_seconds: float) -> float:
    """Give the search's part of a limit, which is all of it if no useful bound is in reach."""
    is_in_reach = (1 - SEARCH_SHARES[mode]) * limit >= bound_seconds
    return SEARCH_SHARES[mode] * limit if is_in_reach else limit


def most_certifying_seconds(mode: str, has_limit: bool, searched: float, cities: int) -> float:
    """Give the most time for certifying one instance, whose search took `searched` seconds."""
    if mode == "auto":
        return AUTO_SHARE * max(AUTO_SECONDS, searched)
    if mode == "bound" and not has_limit:
        return max(BOUND_SECONDS, BOUND_SECONDS_A_CITY * cities)
    return math.inf


# Among batches

# Of a limit that several batches share. It is kept for a batch that a stall has left with runs
# that are still starting, and given out in slices of that batch's own share.
SPARE_SHARE = 0.03
OVERTIME_SHARE = 0.25


def batch_seconds(
    seconds_left: float, work: int, work_left: int, work_done: int, overhead: float
) -> float:
    """Give a batch its part of what is left, by its work, which is counted in runs times cities.

    Starting and finishing the batches so far took `overhead`, and the others will be as slow.
    """
    reserve = overhead / work_done * work_left if work_done else 0.0
    return (seconds_left - reserve) * work / work_left
