"""Find a minimum spanning tree over all pairs, where each city adds its potential to its edges."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix  # coo_array keeps 64-bit indices, which older SciPy refuses
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from gpu_hdpso.certificates.evidence import Budget
from gpu_hdpso.geometry.boxes import box_trees
from gpu_hdpso.geometry.hilbert import hilbert_orders
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.problem.distances.metrics import EARTH_RADIUS_KM, METRICS, Norm, unit_vectors
from gpu_hdpso.problem.instance import Instance

PAIRS_AT_ONCE = 1 << 12  # of leaves


class Edges(NamedTuple):
    a: np.ndarray
    b: np.ndarray


def lightest_tree(cities: int, edges: Edges, weights: np.ndarray) -> Edges:
    """Give a minimum spanning tree among distinct edges. SciPy would take a weight of 0 for no
    edge, so all are shifted."""
    shifted = weights - weights.min() + (np.ptp(weights) * 1e-9 or 1.0)
    tree = minimum_spanning_tree(coo_matrix((shifted, edges), (cities, cities))).tocoo()
    return Edges(tree.row.astype(np.int64), tree.col.astype(np.int64))


def distinct(cities: int, *parts: Edges) -> Edges:
    a, b = map(np.concatenate, zip(*parts, strict=True))
    return Edges(
        *np.divmod(np.unique((np.minimum(a, b) * cities + np.maximum(a, b))[a != b]), cities)
    )


class DenseCosts:
    """The costs of a matrix, in the cheaper direction of each pair. A tree takes quadratic time."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.cities = instance.cities

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        there = self.instance.distances(a, b)
        return (
            there if self.instance.symmetric else np.minimum(there, self.instance.distances(b, a))
        )

    def near_edges(self, count: int) -> Edges:
        everyone = np.arange(self.cities)
        count = min(count, self.cities - 1)
        rows = (self.between(city, everyone) for city in everyone[:, None])
        near = [row.argpartition(count)[: count + 1].copy() for row in rows]
        return Edges(everyone.repeat(count + 1), np.concatenate(near))

    def tree(self, potentials: np.ndarray, known: Edges, budget: Budget) -> Edges | None:
        """Give a minimum spanning tree by Prim's method."""
        outside = np.arange(1, self.cities)
        city = np.array(0)
        least = np.full(len(outside), np.inf)
        parents = np.zeros(len(outside), np.int64)
        for left in range(len(outside), 0, -1):
            if left % 256 == 0 and budget.is_spent:
                return None
            rest = outside[:left]
            weights = self.between(city, rest) + (potentials[city] + potentials[rest])
            is_lighter = weights < least[:left]
            least[:left][is_lighter] = weights[is_lighter]
            parents[:left][is_lighter] = city
            chosen = least[:left].argmin()
            city = outside[chosen]
            for values in (outside, least, parents):
                values[chosen], values[left - 1] = values[left - 1], values[chosen]
        return Edges(parents, outside)


class PointCosts:
    """The costs between coordinates. Cities are numbered along a Hilbert curve, under a tree of
    boxes."""

    def __init__(self, instance: Instance) -> None:
        self.metric = METRICS[instance.metric]
        self.cities = instance.cities
        points = instance.numbers
        space = unit_vectors(points) if self.metric.norm == Norm.SPHERE else points
        self.order = hilbert_orders(space[None])[0]
        self.points = points[self.order]
        self.space = space[self.order]
        self.boxes = np.ascontiguousarray(box_trees(self.space[None])[0])

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.metric.between(self.points.take(a, axis=0), self.points.take(b, axis=0))

    def near_edges(self, count: int) -> Edges:
        from scipy.spatial import KDTree

        _, firsts = np.unique(self.space, axis=0, return_index=True)  # it is slow on repeats
        near = KDTree(self.space[firsts]).query(
            self.space, [*range(1, min(count + 1, len(firsts)) + 1)]
        )[1]
        everyone = np.arange(self.cities)
        a = np.append(everyone.repeat(near.shape[1]), everyone[1:])
        return Edges(a, np.append(firsts[near], everyone[:-1]))  # the curve connects them all

    def tree(self, potentials: np.ndarray, known: Edges, budget: Budget) -> Edges | None:
        """Give a minimum spanning tree by Borůvka's method. `known` edges connect all cities, and
        only narrow the search."""
        pieces = np.arange(self.cities)
        count = self.cities
        parts = []
        while count > 1:
            exits = _Exits(self, potentials, pieces, count)
            exits.offer(*known)
            exits.offer(known.b, known.a)
            pairs = self._close_leaves(exits)
            for leaves in np.array_split(pairs, 1 + len(pairs) // PAIRS_AT_ONCE):
                if budget.is_spent:
                    return None
                cities = np.minimum(
                    leaves[..., None] * EDGE.LEAF_CITIES + np.arange(EDGE.LEAF_CITIES),
                    self.cities - 1,
                )
                exits.offer(cities[:, 0, :, None], cities[:, 1, None, :])
            parts.append(exits.forest())
            joined = (np.ones(len(parts[-1].a)), (pieces[parts[-1].a], pieces[parts[-1].b]))
            count, merged = connected_components(coo_matrix(joined, (count, count)), directed=False)
            pieces = merged[pieces]
            known = Edges(*(end[pieces[known.a] != pieces[known.b]] for end in known))
        return Edges(*map(np.concatenate, zip(*parts, strict=True)))

    def _close_leaves(self, exits: "_Exits") -> np.ndarray:
        """Give the pairs of leaves from whose first a lighter way out of a piece may lead."""
        potential = self._over_nodes(exits.potentials, np.minimum, np.inf)
        needed = self._over_nodes(
            exits.weights[exits.pieces] - exits.potentials, np.maximum, -np.inf
        )
        lowest = self._over_nodes(exits.pieces, np.minimum, self.cities)
        highest = self._over_nodes(exits.pieces, np.maximum, -1)
        a = np.ones(1, np.int64)
        b = np.ones(1, np.int64)
        leaves = len(self.boxes) // 2
        for _ in range(leaves.bit_length() - 1):
            a = (2 * a[:, None] + (0, 0, 1, 1)).ravel()
            b = (2 * b[:, None] + (0, 1, 0, 1)).ravel()
            is_open = (highest[a] >= 0) & (highest[b] >= 0)
            is_open &= (lowest[a] != highest[b]) | (highest[a] != lowest[b])
            a = a[is_open]
            b = b[is_open]
            here = self.boxes.take(a, axis=0)
            there = self.boxes.take(b, axis=0)
            gaps = np.maximum(np.maximum(here[:, 0] - there[:, 1], there[:, 0] - here[:, 1]), 0)
            is_open = self._across(gaps) + potential[b] < needed[a]
            a = a[is_open]
            b = b[is_open]
        return np.stack([a, b], axis=1) - leaves

    def _across(self, gaps: np.ndarray) -> np.ndarray:
        """No two cities that are this far apart along each axis are closer."""
        if self.metric.norm != Norm.SPHERE:
            return self.metric.between(gaps, np.zeros(gaps.shape[1]))
        half_chords = np.minimum(np.linalg.norm(gaps, axis=1) / 2, 1)
        return 2 * EARTH_RADIUS_KM * np.arcsin(half_chords * (1 - 1e-12)) - 1e-10

    def _over_nodes(self, values: np.ndarray, combine: np.ufunc, neutral: float) -> np.ndarray:
        level = np.full(len(self.boxes) // 2 * EDGE.LEAF_CITIES, neutral, values.dtype)
        level[: self.cities] = values
        levels = [combine.reduce(level.reshape(-1, EDGE.LEAF_CITIES), axis=1)]
        while len(levels[-1]) > 1:
            levels.append(combine(levels[-1][0::2], levels[-1][1::2]))
        return np.concatenate([levels[-1], *reversed(levels)])


class _Exits:
    """Keeps the lightest edge found so far that leaves each piece of a forest."""

    def __init__(
        self, costs: PointCosts, potentials: np.ndarray, pieces: np.ndarray, count: int
    ) -> None:
        self.costs = costs
        self.potentials = potentials
        self.pieces = pieces
        self.weights = np.full(count, np.inf)
        self.ends = np.zeros((2, count), np.int64)

    def offer(self, a: np.ndarray, b: np.ndarray) -> None:
        weights = self.costs.between(a, b) + (self.potentials[a] + self.potentials[b])
        is_lighter = (weights < self.weights[self.pieces[a]]) & (self.pieces[a] != self.pieces[b])
        a = np.broadcast_to(a, weights.shape)[is_lighter]
        b = np.broadcast_to(b, weights.shape)[is_lighter]
        weights = np.broadcast_to(weights, weights.shape)[is_lighter]
        np.minimum.at(self.weights, self.pieces[a], weights)
        is_least = weights == self.weights[self.pieces[a]]
        self.ends[:, self.pieces[a[is_least]]] = a[is_least], b[is_least]

    def forest(self) -> Edges:
        """Give the exits, less one of each cycle among them. All in a cycle weigh the same."""
        count = len(self.weights)
        a, b = self.ends
        numbered = coo_matrix(
            (np.arange(1.0, count + 1), (self.pieces[a], self.pieces[b])), (count, count)
        )
        kept = minimum_spanning_tree(numbered).data.astype(np.int64) - 1
        return Edges(a[kept], b[kept])
