"""Cut groups into batches."""

import math
from collections.abc import Hashable, Iterable, Sequence

from gpu_hdpso.batching.groups import Group, batch_key


class Batcher:
    """Hands out the runs of groups that have the same batch key, in order."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self.groups = groups
        self.settings = groups[0].settings
        self.runs = self.remaining = sum(map(len, groups))
        self._waiting = list(reversed(groups))

    def take(self, runs: int, most_bytes: float = math.inf) -> list[Group]:
        """Take up to `runs` runs, on at least one instance and on as many more as fit
        `most_bytes`."""
        taken: list[Group] = []
        while runs and self._waiting:
            group = self._waiting[-1]
            count = min(runs, len(self._waiting[-1]))
            if most_bytes < math.inf:
                indexes = group[:count].indexes
                each = group.model.numbers.nbytes
                fitting = max(int(most_bytes // each), 0 if taken else 1)
                if fitting < len(indexes):
                    count = runs = int(group.runs.searchsorted(indexes[fitting] * len(group.seeds)))
                most_bytes -= each * len(indexes)
            if count == len(group):
                taken.append(self._waiting.pop())
            elif count:
                taken.append(group[:count])
                self._waiting[-1] = group[count:]
            runs = runs - count
            self.remaining = self.remaining - count
        return taken

    def put_back(self, groups: Sequence[Group]) -> None:
        self._waiting += reversed(groups)
        self.remaining += sum(map(len, groups))


def batchers(groups: Iterable[Group]) -> list[Batcher]:
    """Give a batcher for each batch key, in the order in which the keys first appear."""
    by_key: dict[Hashable, list[Group]] = {}
    for group in groups:
        by_key.setdefault(batch_key(group), []).append(group)
    return list(map(Batcher, by_key.values()))
