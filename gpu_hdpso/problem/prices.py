"""Directed costs less the prices of their assignment relaxation.

Every tour leaves and enters each city once, so a price for either changes all tours alike. What is
left says far better than the cost itself whether an arc belongs in a short tour.
"""

import math
from dataclasses import replace

import numpy as np

from gpu_hdpso.problem.deadline import check_deadline
from gpu_hdpso.problem.weights import Weights, narrowed

CHOICES = 24  # the first step is the usual spread of this many of a city's cheapest arcs
ROUNDS = 200  # of bidding, at each step size
SHRINK = 4


def reduced(weights: Weights, deadline: float = math.inf) -> Weights:
    """Subtracts the prices from weights whose cities are split into entrances and exits."""
    assert weights.table is not None
    check_deadline(deadline)
    table = weights.table.astype(np.int64)
    arcs = table[:, 1::2, 0::2]
    locked = arcs[0] < 0
    np.fill_diagonal(locked, False)
    exits, entrances = np.flatnonzero(~locked.any(axis=1)), np.flatnonzero(~locked.any(axis=0))
    if len(exits) <= 2:
        return weights
    free = (slice(None), exits[:, None], entrances)
    costs = np.ascontiguousarray(arcs[free])
    is_inner, most = costs < 0, costs.max(axis=(1, 2), keepdims=True)
    priced = np.where(is_inner, 2 * most + 1, costs)
    prices = np.minimum(_auction(priced, deadline)[:, None], most)
    priced += prices
    least = priced.min(axis=2, keepdims=True)
    arcs[free] = np.where(is_inner, costs, priced - least)
    table[:, 0::2, 1::2] = arcs.swapaxes(1, 2)
    shift, units = prices.sum(axis=(1, 2)) - least.sum(axis=(1, 2)), weights.units
    units = units._replace(offset=units.offset + shift, ceiling=units.ceiling + shift)
    return replace(weights, table=narrowed(table), units=units)


def _auction(costs: np.ndarray, deadline: float) -> np.ndarray:
    """[member][column], by Bertsekas's auction, cut short: any prices are valid. The members bid
    side by side, their rows and columns numbered on through all."""
    count, most, cheapest = costs.shape[1], costs.max(axis=(1, 2)), costs.min(axis=1)
    prices = cheapest.max(axis=1, keepdims=True) - cheapest
    choices = min(CHOICES, count - 2)
    spread = np.partition(costs + prices[:, None], choices, axis=2)[..., : choices + 1]
    step = first_step = np.median(np.ptp(spread, axis=2), axis=1).astype(np.int64)
    rows, columns_price = costs.reshape(-1, count), prices.reshape(-1)
    while (bidding := step > first_step // 2**10).any():
        step = np.where(bidding, step // SHRINK, step)
        owners, bidders = np.full(len(rows), -1), np.flatnonzero(np.repeat(bidding, count))
        for _ in range(ROUNDS):
            check_deadline(deadline)
            member, lines = bidders // count, np.arange(len(bidders))
            offers = rows[bidders] + (prices[member] if len(prices) > 1 else prices)
            wanted = offers.argmin(axis=1)
            best = offers[lines, wanted]
            offers[lines, wanted] = np.iinfo(np.int64).max
            bids = np.minimum(offers.min(axis=1) - best, first_step[member])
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
