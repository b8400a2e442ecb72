"""Dealing a family's runs into batches, and planning each batch's instances when its turn comes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_hdpso.backends.base import Part
from gpu_hdpso.engine.clock import Clock
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.lots import Lot
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.planning import make_plan


class Hand(NamedTuple):
    """One lot's share of a batch."""

    stack: Stack
    part: Part
    places: np.ndarray  # among the call's results


class Dealer:
    def __init__(self, family: Sequence[Lot], first_plan: Plan, clock: Clock) -> None:
        """`first_plan` is that of the family's first instance alone."""
        self.family, self.first_plan, self.clock = family, first_plan, clock
        self.next = self.previous = (0, 0)  # a lot, and a run of it

    @property
    def has_more(self) -> bool:
        return self.next[0] < len(self.family)

    def deal(self, runs: int, mixed: bool) -> list[Hand]:
        """Unless `mixed`, the runs are all of one instance."""
        self.previous, hands = self.next, list[Hand]()
        while runs and self.has_more and (mixed or not hands):
            index, first = self.next
            lot = self.family[index]
            end = len(lot) if mixed else int(lot.members.searchsorted(lot.members[first], "right"))
            end = min(end, first + runs)
            hands.append(self._hand(lot, slice(first, end)))
            runs -= end - first
            self.next = (index, end) if end < len(lot) else (index + 1, 0)
        return hands

    def take_back(self) -> None:
        self.next = self.previous

    def _hand(self, lot: Lot, runs: slice) -> Hand:
        members = lot.members[runs]
        stack, plan = lot.stack(members[0], members[-1]), self.first_plan
        if lot is not self.family[0] or members[-1]:
            sharing = self.clock.work / self.family[0].cities
            plan = make_plan(stack, lot.settings, sharing, self.clock.origin)
        part = Part(plan, members - members[0], lot.seeds[runs].astype(np.uint64))
        return Hand(stack, part, lot.places[runs])
