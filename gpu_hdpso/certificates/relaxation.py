"""Solve the linear relaxation over some of the edges, on HiGHS.

HiGHS is trusted for nothing. Any multipliers give a valid bound, so its duals are only a good
guess, from which the bound is computed here with every rounding counted against it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, NamedTuple

import highspy
import numpy as np

from gpu_hdpso.certificates.cuts import NO_SHARE, Cut, Support
from gpu_hdpso.certificates.evidence import EPSILON, TOLERANCE, Budget, Evidence, safe_sum
from gpu_hdpso.certificates.graph import Graph

# As HiGHS sees them: it works well only with numbers in this range.
TYPICAL_COST = 100.0
LARGEST_TOTAL = 1e8
LARGEST_COST = 1e10
HIGHS_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    # Scaling and steepest edges would be set up anew after every round of cuts.
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Free HiGHS's threads afterwards, or it would fail for a user who asks for another number."""
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class Duals(NamedTuple):
    nodes: np.ndarray
    cuts: np.ndarray  # none is negative
    largest_coefficients: np.ndarray  # of the cuts

    def rounding(self, costs: np.ndarray) -> np.ndarray:
        """Give the most by which reduced costs computed from these can be wrong."""
        largest = 2 * np.abs(self.nodes).max() + self.cuts @ self.largest_coefficients
        return (2 * np.count_nonzero(self.cuts) + 8) * EPSILON * (np.abs(costs) + largest)


class Relaxation:
    """The linear program. A node may lack edges, at a high price, so that the program always has a
    solution."""

    def __init__(self, graph: Graph, evidence: Evidence) -> None:
        self.graph = graph
        self.evidence = evidence
        nodes = len(graph)
        self.a = np.empty(0, int)
        self.b = np.empty(0, int)
        self.costs = np.empty(0)
        self.lower = np.empty(0)
        self.upper = np.empty(0)
        self.cuts: list[Cut] = []
        self.coefficients = np.empty((0, 0))  # [cut][edge]
        self.limits = np.empty(0)
        self.finest_unit = _typical_cost(graph) / TYPICAL_COST
        self.unit = self.finest_unit
        self.highs = highspy.Highs()
        for option, value in HIGHS_OPTIONS.items():
            self.highs.setOptionValue(option, value)
        everyone = np.arange(nodes)
        ones = np.ones(nodes)
        self.highs.addRows(nodes, 2 * ones, 2 * ones, 0, [], [], [])
        price = self._price_of_lacking() * ones
        self.highs.addCols(nodes, price, 0 * ones, np.inf * ones, nodes, everyone, everyone, ones)

    def _price_of_lacking(self) -> float:
        reach = abs(self.evidence.cutoff) / self.unit + len(self.graph) * TYPICAL_COST
        return 10 * min(reach, LARGEST_COST)

    def _scaled(self, costs: np.ndarray) -> np.ndarray:
        return np.clip(costs, -LARGEST_COST * self.unit, LARGEST_COST * self.unit) / self.unit

    def _change_unit(self, unit: float) -> None:
        self.unit = unit
        nodes = len(self.graph)
        costs = np.append(np.full(nodes, self._price_of_lacking()), self._scaled(self.costs))
        self.highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def add_edges(self, a: np.ndarray, b: np.ndarray) -> None:
        """Add edges, each with its lower node first."""
        new = np.arange(len(a))
        coefficients = np.zeros((len(self.cuts), len(a)))
        for row, cut in zip(coefficients, self.cuts, strict=True):
            row[:] = cut.coefficients(a, b)
        cuts, counted = np.nonzero(coefficients)
        columns = np.concatenate([new, new, counted])
        rows = np.concatenate([a, b, len(self.graph) + cuts])
        values = np.concatenate([np.ones(2 * len(a)), coefficients[cuts, counted]])
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(new)
        costs = self.graph.costs[a, b]
        lower = self.graph.is_fixed[a, b].astype(float)
        upper = np.ones(len(a))
        scaled = self._scaled(costs)
        self.highs.addCols(
            len(a), scaled, lower, upper, len(rows), starts, rows[order], values[order]
        )
        self.coefficients = np.hstack([self.coefficients, coefficients])
        self.a = np.append(self.a, a)
        self.b = np.append(self.b, b)
        self.costs = np.append(self.costs, costs)
        self.lower = np.append(self.lower, lower)
        self.upper = np.append(self.upper, upper)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        if not cuts:
            return
        coefficients = np.array([cut.coefficients(self.a, self.b) for cut in cuts], float)
        limits = np.array([cut.limit for cut in cuts], float)
        rows, edges = np.nonzero(coefficients)
        starts = rows.searchsorted(np.arange(len(cuts)))
        floors = np.full(len(cuts), -np.inf)
        values = coefficients[rows, edges]
        self.highs.addRows(
            len(cuts), floors, limits, len(values), starts, len(self.graph) + edges, values
        )
        self.cuts += cuts
        self.coefficients = np.vstack([self.coefficients, coefficients])
        self.limits = np.append(self.limits, limits)

    def drop_slack_cuts(self, x: np.ndarray) -> None:
        is_slack = self.coefficients @ x < self.limits - 1e-3
        slack = np.flatnonzero(is_slack)
        self.highs.deleteRows(len(slack), len(self.graph) + slack)
        self.cuts = list(compress(self.cuts, ~is_slack))
        self.coefficients = self.coefficients[~is_slack]
        self.limits = self.limits[~is_slack]

    def support(self, x: np.ndarray) -> Support:
        return Support.of(len(self.graph), self.a, self.b, x)

    def restrict(self, lower: np.ndarray, upper: np.ndarray) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        columns = len(self.graph) + changed
        self.highs.changeColsBounds(len(changed), columns, lower[changed], upper[changed])
        self.lower = lower.copy()
        self.upper = upper.copy()

    def is_contradictory(self) -> bool:
        """Say whether the fixed edges alone break a constraint. This counts whole numbers."""
        is_fixed = self.lower > 0
        degrees = np.bincount(np.append(self.a[is_fixed], self.b[is_fixed]), minlength=1)
        return bool(degrees.max() > 2 or (self.coefficients @ self.lower > self.limits).any())

    def run(self, budget: Budget, iterations: int = 2**31 - 1) -> float:
        """Return HiGHS's own estimate of the bound, which may guide but proves nothing."""
        seconds = min(max(budget.seconds_left, 1e-3), 1e9)
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.highs.setOptionValue("simplex_iteration_limit", iterations)
        self.highs.run()
        return self.highs.getObjectiveValue() * self.unit

    def solve(self, budget: Budget) -> tuple[np.ndarray, Duals]:
        # The unit grows only where the route needs edges far longer than most.
        coarsest = max(self.finest_unit, abs(self.evidence.cutoff) / LARGEST_TOTAL)
        if self.unit > coarsest:
            self._change_unit(coarsest)
        while abs(self.run(budget)) > LARGEST_TOTAL * self.unit and self.unit < coarsest:
            self._change_unit(min(1000 * self.unit, coarsest))
        x, duals = self._solution()
        nodes = len(self.graph)
        if self._are_too_large(duals) and x[:nodes].max() < NO_SHARE:
            duals = self._smaller_duals(duals, budget)
        return x[nodes:], duals

    def _are_too_large(self, duals: Duals) -> bool:
        """Say whether rounding them could keep a proof with real costs out of reach."""
        loss = len(self.graph) * float(duals.rounding(np.zeros(1))[0])
        allowed = TOLERANCE / 100 * abs(self.evidence.cutoff)
        return loss > allowed and not self.evidence.instance.integral

    def _smaller_duals(self, duals: Duals, budget: Budget) -> Duals:
        """Where many solutions tie, duals may rise to the price of lacking although no node lacks
        an edge. A lower price that is not paid either gives duals that are as good, and smaller."""
        nodes = np.arange(len(self.graph))
        price = self._price_of_lacking()
        if np.abs(duals.nodes).max() < price * self.unit / 4:
            return duals
        for share in (0.01, 0.1):
            self.highs.changeColsCost(len(nodes), nodes, np.full(len(nodes), share * price))
            self.run(budget)
            x, smaller = self._solution()
            if x.any() and x[nodes].max() < NO_SHARE and not budget.is_spent:
                duals = smaller
                break
        self.highs.changeColsCost(len(nodes), nodes, np.full(len(nodes), price))
        return duals

    def _solution(self) -> tuple[np.ndarray, Duals]:
        """Return what each node lacks followed by each edge's share, and the duals."""
        solution = self.highs.getSolution()
        nodes = len(self.graph)
        x = np.zeros(nodes + len(self.a))
        duals = np.zeros(nodes + len(self.cuts))
        if solution.value_valid and solution.dual_valid:
            x = np.nan_to_num(np.array(solution.col_value))
            duals = np.nan_to_num(np.array(solution.row_dual))
        duals = duals * self.unit
        of_cuts = np.maximum(-duals[nodes:], 0)
        largest = np.array([cut.largest_coefficient for cut in self.cuts])
        return x, Duals(duals[:nodes], of_cuts, largest)

    def reduced_costs(self, duals: Duals) -> np.ndarray:
        """Give the reduced costs of its own edges. None is above its true value."""
        reduced = self.costs - duals.nodes[self.a] - duals.nodes[self.b]
        reduced += duals.cuts @ self.coefficients
        return reduced - duals.rounding(self.costs)

    def bound(self, duals: Duals, reduced: np.ndarray, *others: np.ndarray) -> float:
        """Give a lower bound for the tours within its restrictions. `others` are what edges outside
        it could save."""
        own = np.where(reduced < 0, self.upper, self.lower) * reduced
        return safe_sum(2 * duals.nodes, -self.limits * duals.cuts, own[own != 0], *others)


def _typical_cost(graph: Graph) -> float:
    """Give the median of the nodes' least costs that are not 0."""
    sizes = np.abs(graph.costs[:: 1 + len(graph) // 200])
    least = sizes.min(axis=1, where=sizes > 0, initial=np.inf)
    least = least[np.isfinite(least)]
    return max(float(np.median(least)), 1e-290) if least.size else 1.0
