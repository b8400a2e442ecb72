"""Directed costs less the prices of their assignment relaxation.

Every tour leaves and enters each city once, so a price for either changes all tours alike. What is
left says far better than the cost itself whether an arc belongs in a short tour.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gpu_hdpso.problem.deadline import check_deadline
from gpu_hdpso.problem.weights import Weights, narrowed

CHOICES = 24  # the first step is the usual spread of this many of a city's cheapest arcs
ROUNDS = 200  # of bidding, at each step size
SHRINK = 4


def reduced(weights: Weights, deadline: float = math.inf) -> Weights:
    """For weights whose cities are split into entrances and exits."""
    assert weights.table is not None
    check_deadline(deadline)
    table = weights.table.astype(np.int64)
    arcs = table[1::2, 0::2]
    locked = arcs < 0
    np.fill_diagonal(locked, False)
    exits, entrances = np.flatnonzero(~locked.any(axis=1)), np.flatnonzero(~locked.any(axis=0))
    if len(exits) <= 2:
        return weights
    free = np.ix_(exits, entrances)
    costs = arcs[free]
    is_inner, most = costs < 0, int(costs.max())
    priced = np.where(is_inner, 2 * most + 1, costs)
    prices = np.minimum(_auction(priced, deadline), most)
    priced += prices
    least = priced.min(axis=1, keepdims=True)
    arcs[free] = np.where(is_inner, costs, priced - least)
    table[0::2, 1::2] = arcs.T
    shift, units = int(prices.sum() - least.sum()), weights.units
    units = replace(units, offset=units.offset + shift, ceiling=units.ceiling + shift)
    return replace(weights, table=narrowed(table), units=units)


def _auction(costs: np.ndarray, deadline: float) -> np.ndarray:
    """A price for each column, by Bertsekas's auction, cut short: any prices are valid."""
    count, most = len(costs), int(costs.max())
    prices = costs.min(axis=0).max() - costs.min(axis=0)
    spread = np.partition(costs + prices, min(CHOICES, count - 2), axis=1)[
        :, : min(CHOICES, count - 2) + 1
    ]
    step = first_step = int(np.median(np.ptp(spread, axis=1)))
    while step > first_step // 2**10:
        step //= SHRINK
        owners, bidders = np.full(count, -1), np.arange(count)
        for _ in range(ROUNDS):
            check_deadline(deadline)
            offers, rows = costs[bidders] + prices, np.arange(len(bidders))
            wanted = offers.argmin(axis=1)
            best = offers[rows, wanted]
            offers[rows, wanted] = np.iinfo(np.int64).max
            bids = np.minimum(offers.min(axis=1) - best, first_step) + max(step, 1)
            order = np.lexsort((-bids, wanted))
            columns, first = np.unique(wanted[order], return_index=True)
            winners = order[first]
            prices[columns] = np.minimum(prices[columns] + bids[winners], 2 * most)
            outbid = owners[columns]
            owners[columns] = bidders[winners]
            bidders = np.concatenate([np.delete(bidders, winners), outbid[outbid >= 0]])
            if not len(bidders):
                break
        prices -= prices.min()
    return prices - prices.min()
