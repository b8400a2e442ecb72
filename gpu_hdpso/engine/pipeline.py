"""Plan a batch before it runs and finish it after, which a GPU need not wait for."""

import math
from collections.abc import Callable
from contextlib import suppress

from gpu_hdpso.backends.selection import Selection
from gpu_hdpso.batching.batch import PlannedGroup
from gpu_hdpso.batching.batcher import Batcher
from gpu_hdpso.batching.groups import Group

Planned = tuple[list[Group], list[PlannedGroup]]


class Pipeline:
    """While one batch runs, `work_ahead` finishes the last and plans the next."""

    def __init__(
        self, batcher: Batcher, selection: Selection, plan: Callable[[Group], PlannedGroup]
    ) -> None:
        self.batcher = batcher
        self.selection = selection
        self.plan = plan
        self.ahead: Planned | None = None
        self.unfinished: Callable[[], None] | None = None

    @property
    def has_more(self) -> bool:
        return bool(self.ahead or self.batcher.remaining)

    def take(self) -> Planned:
        """Give the next batch. One whose plans outgrow the host's memory is taken in halves."""
        if planned := self.ahead:
            self.ahead = None
            return planned
        while True:
            runs = min(self.selection.batch_size, self.batcher.remaining)
            try:
                return self._plan_next()
            except MemoryError:
                if runs == 1:
                    raise
            self.selection.halve(runs)

    def _plan_next(self) -> Planned:
        most_bytes = math.inf if self.selection.backend.mixes_instances else 0
        groups = self.batcher.take(self.selection.batch_size, most_bytes)
        try:
            return groups, list(map(self.plan, groups))
        except MemoryError:
            self.batcher.put_back(groups)
            raise

    def put_back(self, groups: list[Group]) -> None:
        """The batch that was planned ahead goes back too, as it is as large."""
        if self.ahead:
            self.batcher.put_back(self.ahead[0])
        self.ahead = None
        self.batcher.put_back(groups)

    def finish(self) -> None:
        if self.unfinished:
            self.unfinished()
        self.unfinished = None

    def work_ahead(self) -> None:
        self.finish()
        if self.batcher.remaining and not self.ahead:
            with suppress(MemoryError):  # there may be room once this batch has ended
                self.ahead = self._plan_next()
