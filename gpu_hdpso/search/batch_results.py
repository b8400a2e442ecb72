"""The results of many instances: a list that also gives arrays."""

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.actions import NEEDS, actions_of, cost_of, has_actions
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.tally import Tally
from gpu_hdpso.search.tour_arrays import TourArrays
from gpu_hdpso.tensors import Destination

PADDING = -1


def padded(lists: list[list[int]], padding: int = PADDING) -> np.ndarray:
    rows = np.full((len(lists), max(map(len, lists), default=0)), padding)
    for row, own in zip(rows, lists, strict=True):
        row[: len(own)] = own
    return rows


def _has_rules(result: Result) -> bool:
    return bool(result.settings.constraints and result.settings.constraints.named)


class BatchResults(list[Result]):
    """A list with one Result for each instance, in order."""

    destination = Destination()

    @property
    def tours(self) -> np.ndarray:
        """Give an int64 array with a tour in each row. If sizes differ, shorter rows end in -1s."""
        return padded([result.tour for result in self])

    @property
    def lengths(self) -> np.ndarray:
        """Give the lengths as a float64 array. A tour that needs a forbidden arc is infinite."""
        return np.array([result.length for result in self], float)

    @property
    def actions(self) -> np.ndarray:
        """Give a row for each instance as neural solvers write it. With no rules it is the tour.
        With rules, 0 returns to the depot and the first is left out. Zeros pad the end."""
        if not self.has_actions:
            raise InputError(NEEDS)
        rows = [actions_of(one.routes) if _has_rules(one) else one.tour for one in self]
        return padded(rows, 0)

    @property
    def has_actions(self) -> bool:
        ruled = (one.settings for one in self if _has_rules(one))
        return all(
            own.constraints and has_actions(Ends(own.open, own.start, own.end), own.constraints)
            for own in ruled
        )

    @property
    def costs(self) -> np.ndarray:
        """Give each `value` less all prizes on offer. For orienteering that is minus the prizes
        collected. It is infinite where a rule is broken."""
        return np.array([cost_of(one.value, one.settings.constraints) for one in self], float)

    @property
    def tensors(self) -> TourArrays:
        """Give the actions, lengths and costs in the library and on the device of the input."""
        take = self.destination.take
        feasible = np.array([one.feasible for one in self])
        return TourArrays(
            tours=take(self.actions),
            lengths=take(self.lengths),
            costs=take(self.costs),
            feasible=take(feasible) if any(map(_has_rules, self)) else None,
        )

    @property
    def summary(self) -> str:
        return Tally.of(self).summary()

    def __repr__(self) -> str:
        return f"BatchResults({self.summary})"

    def _repr_pretty_(self, printer: object, _: bool) -> None:
        """IPython would otherwise print it as a list."""
        printer.text(repr(self))  # type: ignore[attr-defined]
