"""Tell how the best length of one stored run fell, against each measure of effort."""

import math
from typing import NamedTuple

import numpy as np

from gpu_hdpso.sweeps.records import Record

# The rows of `Course.improvements`, and the keys that they come from.
ITERATIONS, EVALUATIONS, SECONDS, LENGTHS = range(4)
KEYS = ("improved_at", "improved_evaluations", "improved_seconds", "improved_to")
EFFORTS = {"evaluations": EVALUATIONS, "seconds": SECONDS}


class Course(NamedTuple):
    """The course of one stored run. The numbers hold at the run's end. NaN stands for what was not
    stored."""

    iterations: int
    evaluations: float
    seconds: float
    length: float
    hit_its_target: bool
    improvements: np.ndarray | None  # [row][improvement]
    is_timed: bool  # whether every improvement was stored, with its time

    @classmethod
    def of(cls, record: Record) -> "Course":
        improvements = None
        if (lengths := record["improved_to"]) is not None:
            unknown = [math.nan] * len(lengths)
            improvements = np.array([record[key] or unknown for key in KEYS], float)
        return cls(
            record["iterations"],
            math.nan if record["evaluations"] is None else record["evaluations"],
            record["seconds"],
            math.inf if record["length"] is None else record["length"],
            record.get("stopped") == "target",
            improvements,
            record["improved_seconds"] is not None,
        )

    def has(self, effort: int) -> bool:
        """Say whether the whole course is known against this row."""
        return self.is_timed and not math.isnan(self._whole(effort))

    def steps(self, effort: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the effort and the length at each improvement, and then at the run's end."""
        assert self.improvements is not None
        whole = self._whole(effort)
        spent = np.append(np.minimum(self.improvements[effort], whole), whole)
        return spent, np.minimum.accumulate(np.append(self.improvements[LENGTHS], self.length))

    def _whole(self, effort: int) -> float:
        return (self.iterations, self.evaluations, self.seconds)[effort]
