"""Every decision on how the time of a call is shared stands here.

From the outside in, the time goes to the search or to certifying, the search's part to its batches,
and a batch's part to its rounds. The engine reads the clock and the strategies estimate their pace.
The clock decides only sizes, which a result records, so that it can be replayed.
"""

import math

# Between the search and certifying

# Of a time limit. Certifying gets the rest, and all that the search leaves.
SEARCH_SHARES = {"none": 1.0, "auto": 0.8, "bound": 0.75, "proof": 0.3}
AUTO_SECONDS, AUTO_SHARE = 2.0, 0.8  # or the search's time if that is more; a step may overrun
BOUND_SECONDS, BOUND_SECONDS_A_CITY = 4.0, 5e-4  # with no time limit, whichever is more
SHORTENING_SHARE = 1 / 3  # of the time for a proof, to find a tour that is worth proving


def search_seconds(limit: float, mode: str, bound_seconds: float) -> float:
    """Gives the search's part of a limit, which is all of it if no useful bound is in reach."""
    is_in_reach = (1 - SEARCH_SHARES[mode]) * limit >= bound_seconds
    return SEARCH_SHARES[mode] * limit if is_in_reach else limit


def most_certifying_seconds(mode: str, has_limit: bool, searched: float, cities: int) -> float:
    """Gives the most time for certifying one instance, whose search took `searched` seconds."""
    if mode == "auto":
        return AUTO_SHARE * max(AUTO_SECONDS, searched)
    if mode == "bound" and not has_limit:
        return max(BOUND_SECONDS, BOUND_SECONDS_A_CITY * cities)
    return math.inf


# Among batches

# Of a limit that several batches share. It is kept for a batch that a stall has left with runs
# that are still starting, and given out in slices of that batch's own share.
SPARE_SHARE, OVERTIME_SHARE = 0.03, 0.25


def batch_seconds(
    seconds_left: float, work: int, work_left: int, work_done: int, overhead: float
) -> float:
    """Gives a batch its part of what is left, by its work, which is counted in runs times cities.

    Starting and finishing the batches so far took `overhead`, and the others will be as slow.
    """
    reserve = overhead / work_done * work_left if work_done else 0.0
    return (seconds_left - reserve) * work / work_left


# Among the swarms of edge

FEWEST_PARTICLES = 4  # with time for fewer, kicks alone do better
# With time for so many particles, a pilot swarm measures the pace. With ample time it is larger,
# and takes about a twentieth.
PILOTED_FROM, AMPLE_PARTICLES, PILOT_SHARE = 35, 300, 15
PLANNED_SHARE = 0.85  # of the time that is left, since a swarm that is cut short is of little use


def first_swarm_size(fitting: float, small: int, quick: int, most: float) -> int:
    """Sizes the first swarm, when there seems to be time for `fitting` particles.

    A pilot has from `small` to `quick` particles, and the memory holds `most`.
    """
    if fitting >= PILOTED_FROM:
        return int(min(fitting / PILOT_SHARE if fitting >= AMPLE_PARTICLES else small, quick))
    # A swarm cut short is far worse than a smaller one that converges. Kicks use what is left.
    affordable = max(min(1.25 * fitting, 20), fitting)
    is_worthwhile = affordable >= FEWEST_PARTICLES + 1  # its pace is not known yet
    return int(min(affordable, most)) if is_worthwhile else 1


def swarm_time_exponent(cities: int) -> float:
    """A swarm's time grows as this power of its size. On a large instance a larger swarm also takes
    more iterations, and on a small one it takes fewer."""
    return min(max(1.03 + 0.07 * math.log2(cities / 1000), 0.97), 1.2)


def later_swarm_size(seconds_left: float, pace: float, exponent: float, worthwhile: float) -> float:
    """Sizes the largest swarm that will converge in time, if it has at least `worthwhile`
    particles. Otherwise it gives 1, which kicks the best tour."""
    fitting = (PLANNED_SHARE * max(seconds_left, 0) / pace) ** (1 / exponent)
    return fitting if fitting >= max(FEWEST_PARTICLES, worthwhile) else 1


# Among the particles and rounds of ruin

# With time for more moves than this for each stop, a second particle does more than a longer chain.
CHAIN_MOVES_A_STOP = 1000
MOST_CHAINS = 64
# A round takes so much of the time that is left, since its pace is steady. The pace of a round that
# was shorter by more than the second number is measured again first.
COOLING_SHARE, TRUSTED_GROWTH = 0.94, 24


def chain_count(moves_a_core: float, cities: int, cores: int) -> int:
    """Gives the number of ruin's particles, each of which is one chain of moves."""
    each = max(1, int(moves_a_core / (CHAIN_MOVES_A_STOP * cities)))
    return cores * min(each, max(1, MOST_CHAINS // cores))


def round_iterations(last: int, seconds_taken: float, seconds_left: float) -> float:
    """Gives the length of ruin's next round, from the time that the `last` iterations took."""
    fitting = COOLING_SHARE * last * seconds_left / max(seconds_taken, 1e-6)
    if fitting > TRUSTED_GROWTH * last:
        return min(fitting / TRUSTED_GROWTH, TRUSTED_GROWTH**2 * last)
    return fitting
