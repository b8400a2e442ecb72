"""Lay out the groups of stops that precedence and shipments keep on one route."""

import numpy as np

from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.precedence import ancestor_bits

MOST_RANKED = 1500  # cities, up to which precedence bears on the choice of neighbours


class Groups:
    def __init__(self, problem: Problem) -> None:
        rules = problem.judge.rules
        self.cities = problem.instance.cities + 1
        self.groups = problem.tied_groups
        self.ranks = {row: rank for group in self.groups for rank, row in enumerate(group)}
        self.pairs = [pair for pair in rules.pairs if self.ranks.keys() >= set(pair)]
        self.leaders = {group[0]: group for group in self.groups if _is_whole(problem, group)}

    def fill(self, cities: np.ndarray) -> None:
        """Fill in the fields of each City that are about its group."""
        numbers = np.full(self.cities, -1)
        ranks = np.zeros(self.cities, int)
        partners = np.arange(self.cities)
        leaders = np.full(self.cities, -1)
        for number, group in enumerate(self.groups):
            numbers[group] = number
            ranks[group] = range(len(group))
            partners[group] = group[1:] + group[:1]
            leaders[group] = group[0] if group[0] in self.leaders else -1
        cities["group"] = numbers
        cities["rank"] = ranks
        cities["partner"] = partners
        cities["leader"] = leaders

    def follows(self) -> np.ndarray | None:
        """Give [later]: a bit for the rank of each stop that must come earlier."""
        if not self.groups:
            return None
        words = -(-max(map(len, self.groups)) // 32)
        table = np.zeros((self.cities, words), "<u4")
        for city, bits in ancestor_bits(self.pairs, self.ranks).items():
            table[city] = np.frombuffer(bits.to_bytes(4 * words, "little"), "<u4")
        return table

    def matrix(self, follows: np.ndarray | None) -> np.ndarray | None:
        """Give the same as [later][earlier], unless that is too large."""
        if follows is None or self.cities > MOST_RANKED:
            return None
        bits = np.unpackbits(follows.view(np.uint8), axis=1, bitorder="little")
        matrix = np.zeros((self.cities, self.cities), bool)
        for group in self.groups:
            matrix[np.ix_(group, group)] = bits[group, : len(group)]
        return matrix


def _is_whole(problem: Problem, group: list[int]) -> bool:
    """A group moves only as a whole if it may be left out, or if it is a pair that has a choice of
    routes or carries a load. One with a kept stop cannot."""
    rules = problem.judge.rules
    if not problem.kept_rows.isdisjoint(group):
        return False
    is_free_pair = len(group) == 2 and (problem.most_routes > 1 or rules.shipments is not None)
    return is_free_pair or rules.has_optional_stops
