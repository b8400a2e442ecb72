"""Inequalities that every tour keeps."""

from typing import NamedTuple

import numpy as np

VIOLATION = 1e-4
NO_SHARE = 1e-7  # HiGHS's tolerance, below which a variable counts as 0


class Cut(NamedTuple):
    """A zero-half cut (Caprara and Fischetti): half a sum of simpler rules, rounded down.

    A tour has two edges at each node of the handle, and fewer edges within a set than the set has
    nodes. So any handle and any sets give a valid cut. Blossoms and combs are of this kind, and a
    set that is taken twice forbids a subtour.
    """

    handle: np.ndarray  # a flag for each node
    sets: np.ndarray  # a row of flags for each; none is empty or has all nodes
    limit: int  # of the sum of the coefficients of a tour's edges

    @classmethod
    def of(cls, handle: np.ndarray, sets: np.ndarray) -> "Cut":
        handle = _smaller_side(handle)
        within_sets = np.count_nonzero(sets) - len(sets)
        return cls(handle, sets, int(np.count_nonzero(handle) + within_sets // 2))

    @classmethod
    def against_subtour(cls, side: np.ndarray) -> "Cut":
        side = _smaller_side(side)
        return cls.of(np.zeros_like(side), np.array([side, side]))

    @property
    def largest_coefficient(self) -> int:
        return 1 + len(self.sets) // 2

    def coefficients(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Say how often it counts each of the edges."""
        counts = (self.sets.take(a, axis=1) & self.sets.take(b, axis=1)).sum(axis=0)
        return (counts + self.handle[a] + self.handle[b]) // 2

    def add_to(self, pairs: np.ndarray, factor: float) -> None:
        """Add a multiple of its coefficients to a matrix of all pairs of nodes."""
        nodes = np.flatnonzero(self.handle | self.sets.any(axis=0))
        sets = self.sets[:, nodes].astype(np.float32)
        ends = self.handle[nodes].astype(np.int16)
        counts = (sets.T @ sets).astype(np.int16) + ends + ends[:, None]
        pairs[nodes[:, None], nodes] += factor * (counts // 2)


class Support(NamedTuple):
    """The edges that a fractional solution uses, and its share of each."""

    nodes: int
    a: np.ndarray
    b: np.ndarray
    x: np.ndarray

    @classmethod
    def of(cls, nodes: int, a: np.ndarray, b: np.ndarray, x: np.ndarray) -> "Support":
        is_used = x > NO_SHARE
        return cls(nodes, a[is_used], b[is_used], x[is_used])

    def violates(self, cut: Cut) -> bool:
        return bool(self.x @ cut.coefficients(self.a, self.b) > cut.limit + VIOLATION)


def _smaller_side(side: np.ndarray) -> np.ndarray:
    """Either side of a cut will do, and the smaller has fewer edges."""
    return ~side if 2 * np.count_nonzero(side) > len(side) else side
