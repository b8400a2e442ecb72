"""The results of many instances: a list that also gives arrays."""

import math

import numpy as np

from gpu_hdpso.search.result import AS_READ, Result

PADDING = -1


def padded(lists: list[list[int]]) -> np.ndarray:
    rows = np.full((len(lists), max(map(len, lists), default=0)), PADDING)
    for row, own in zip(rows, lists, strict=True):
        row[: len(own)] = own
    return rows


class BatchResults(list[Result]):
    """A list with one Result for each instance, in order."""

    @property
    def tours(self) -> np.ndarray:
        """Give an int64 array with a tour in each row. If sizes differ, shorter rows end in -1s."""
        return padded([result.tour for result in self])

    @property
    def lengths(self) -> np.ndarray:
        """Give the lengths as a float64 array. A tour that needs a forbidden arc is infinite."""
        return np.array([result.length for result in self], float)

    @property
    def summary(self) -> str:
        if not self:
            return "0 instances"
        sizes = sorted({len(result.tour) + len(result.unserved) for result in self})
        cities = f"{sizes[0]:,}" + (f" to {sizes[-1]:,}" if len(sizes) > 1 else "")
        lengths = [result.length for result in self if result.length < math.inf]
        parts = [f"{len(self):,} instance{'s' if len(self) > 1 else ''} of {cities} cities"]
        if lengths:
            parts.append(f"mean length {math.fsum(lengths) / len(lengths):.6g}")
        if infeasible := len(self) - len(lengths):
            parts.append(f"{infeasible:,} with forbidden arcs")
        if broken := sum(bool(result.violations) for result in self):
            parts.append(f"{broken:,} that break a rule")
        if partial := sum(bool(result.unserved) for result in self):
            parts.append(f"{partial:,} that leave stops out")
        if self[0].lower_bound is not None:
            parts.append(f"{sum(result.optimal for result in self):,} proved shortest")
        if any(result.reading_in_doubt for result in self):
            parts[-1] += f" {AS_READ}"
        seconds = sum(result.seconds for result in self)
        parts.append(f"{self[0].settings.method} on {self[0].backend}, {seconds:.3g} s")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"BatchResults({self.summary})"

    def _repr_pretty_(self, printer: object, _: bool) -> None:
        """IPython would otherwise print it as a list."""
        printer.text(repr(self))  # type: ignore[attr-defined]
