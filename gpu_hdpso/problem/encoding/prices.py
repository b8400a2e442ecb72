"""Compute directed costs less the prices of their assignment relaxation.

Every tour leaves and enters each city once, so a price for either changes all tours alike. What is
left says far better than the cost itself whether an arc belongs in a short tour.
"""

import math
from dataclasses import replace

import numpy as np

from gpu_hdpso.problem.encoding.deadline import check_deadline
from gpu_hdpso.problem.encoding.weights import BLOCK_ENTRIES, Weights, table_blocks

CHOICES = 24  # the first step is the usual spread of this many of a city's cheapest arcs
ROUNDS = 200  # of bidding, at each step size
SHRINK = 4
SAMPLED_ROWS = 64
# On a large table the later rounds take long, and do a search no good.
LARGE_TABLE_CITIES = 500
LARGE_TABLE_ROUNDS = 20


def reduced(weights: Weights, deadline: float = math.inf) -> Weights:
    """Subtract the prices from weights whose cities are split into entrances and exits.

    The table is overwritten, since a large one takes long to copy. OutOfTime leaves it as it was.
    """
    assert weights.table is not None
    check_deadline(deadline)
    locked = weights.table[0] < 0
    np.fill_diagonal(locked, False)
    exits = np.flatnonzero(~locked.any(axis=1))
    entrances = np.flatnonzero(~locked.any(axis=0))
    if len(exits) <= 2:
        return weights
    free: tuple = (slice(None), exits[:, None], entrances) if locked.any() else (...,)
    costs = np.ascontiguousarray(weights.table[free])
    _, *inner = np.intersect1d(exits, entrances, return_indices=True)
    most = costs.max(axis=(1, 2))[:, None]
    costs[:, inner[0], inner[1]] = 2 * most + 1
    rounds = LARGE_TABLE_ROUNDS if len(exits) > LARGE_TABLE_CITIES else ROUNDS
    try:
        prices = np.minimum(auction(costs, deadline, rounds), most)
        least = np.empty_like(prices)
        for some, rows in table_blocks(*prices.shape):
            block = costs[some, rows]
            block += prices[some, None]
            least[some, rows] = block.min(axis=2)
            block -= least[some, rows, None]
    finally:
        costs[:, inner[0], inner[1]] = -weights.lock[:, None]
    if locked.any():
        weights.table[free] = costs
    shift = prices.sum(axis=1) - least.sum(axis=1)
    units = weights.units
    units = units._replace(offset=units.offset + shift, ceiling=units.ceiling + shift)
    return replace(weights, units=units)


def _best_two(rows: np.ndarray, prices: np.ndarray, bidders: np.ndarray) -> np.ndarray:
    """Give each bidder's cheapest column, and by how much it beats the next."""
    count = prices.shape[1]
    found = np.empty((2, len(bidders)), np.int64)
    step = max(1, 2 * BLOCK_ENTRIES // count)
    for first in range(0, len(bidders), step):
        some = bidders[first : first + step]
        offers = rows.take(some, axis=0)
        lines = np.arange(len(some))
        offers += prices[some // count] if len(prices) > 1 else prices
        wanted = offers.argmin(axis=1)
        best = offers[lines, wanted]
        offers[lines, wanted] = np.iinfo(np.int64).max
        found[:, first : first + step] = wanted, offers.min(axis=1) - best
    return found


def auction(costs: np.ndarray, deadline: float, rounds: int = ROUNDS) -> np.ndarray:
    """Give prices by [member][column] from Bertsekas's auction, which is cut short since any prices
    are valid. The members bid side by side, their rows and columns numbered on through all."""
    count = costs.shape[1]
    most = costs.max(axis=(1, 2))
    cheapest = costs.min(axis=1)
    prices = cheapest.max(axis=1, keepdims=True) - cheapest
    choices = min(CHOICES, count - 2)
    sample = costs[:, :: -(-count // SAMPLED_ROWS)]
    spread = np.partition(sample + prices[:, None], choices, axis=2)[..., : choices + 1]
    step = first_step = np.median(np.ptp(spread, axis=2), axis=1).astype(np.int64)
    rows = costs.reshape(-1, count)
    columns_price = prices.reshape(-1)
    last_step = first_step // 2**10
    while (step > last_step).any():
        bidding = step > last_step
        step = np.where(bidding, step // SHRINK, step)
        owners = np.full(len(rows), -1)
        bidders = np.flatnonzero(np.repeat(bidding, count))
        for _ in range(rounds):
            check_deadline(deadline)
            member = bidders // count
            wanted, margins = _best_two(rows, prices, bidders)
            bids = np.minimum(margins, first_step[member])
            bids += np.maximum(step[member], 1)
            wanted += member * count
            order = np.lexsort((-bids, wanted))
            columns, first = np.unique(wanted[order], return_index=True)
            winners = order[first]
            raised = columns_price[columns] + bids[winners]
            columns_price[columns] = np.minimum(raised, 2 * most[member[winners]])
            outbid = owners[columns]
            owners[columns] = bidders[winners]
            bidders = np.concatenate([np.delete(bidders, winners), outbid[outbid >= 0]])
            if not len(bidders):
                break
        prices -= prices.min(axis=1, keepdims=True)
    return prices - prices.min(axis=1, keepdims=True)
