"""Cut what is left of a data set into chunks that each take some seconds."""

import math
from collections.abc import Iterator, Sequence
from time import perf_counter

from gpu_hdpso.api.data_sets import Chunk, DataSet
from gpu_hdpso.labels.job import Finished

CHUNK_SECONDS = 5.0  # about what a crash loses
MOST_INSTANCES = 20_000
MOST_BYTES = 1 << 23  # of a chunk in its file. Its results take some ten times as much.
FIRST_BYTES = 1 << 15  # before the pace is known
MOST_GROWTH = 16
LEAST_TIME_SHARE = 0.1  # of the even share of a time limit, for a chunk that comes too late


def checked_chunks(data_set: DataSet, span: range) -> Iterator[Chunk]:
    """Give all of a span in the largest chunks."""
    first = span.start
    while first < span.stop:
        chunk = data_set.chunk(first, min(MOST_INSTANCES, span.stop - first), MOST_BYTES)
        first += chunk.count
        yield chunk


class Chunker:
    def __init__(
        self, data_set: DataSet, missing: Sequence[range], time_limit: float | None, began: float
    ) -> None:
        """The instances that are missing get their share of the time limit, from `began`."""
        self.data_set = data_set
        self.missing = list(missing)
        self.remaining = sum(map(len, missing))
        self.size: int | None = None
        self.seconds_each = time_limit and time_limit / data_set.count
        self.deadline = began + (self.seconds_each or 0) * self.remaining
        if self.seconds_each:
            self.size = math.ceil(min(CHUNK_SECONDS / self.seconds_each, MOST_INSTANCES))

    def take(self, most: float = math.inf, most_bytes: int = MOST_BYTES) -> Chunk:
        span = self.missing.pop(0)
        count = int(min(self.size or MOST_INSTANCES, len(span), most))
        chunk = self.data_set.chunk(span.start, count, most_bytes if self.size else FIRST_BYTES)
        if chunk.count < len(span):
            self.missing.insert(0, span[chunk.count :])
        self.remaining -= chunk.count
        return chunk

    def even_limit(self, chunk: Chunk) -> float | None:
        return self.seconds_each and self.seconds_each * chunk.count

    def limit_by_deadline(self, chunk: Chunk) -> float | None:
        """Give the last chunk's share of the time that is left, if chunks run one by one."""
        if not (even := self.even_limit(chunk)):
            return None
        share = chunk.count / (chunk.count + self.remaining)
        return max(share * (self.deadline - perf_counter()), LEAST_TIME_SHARE * even)

    def note(self, finished: Finished) -> None:
        """A chunk is a whole number of the batches that fill the backend."""
        count = finished.labelled.count
        timely = count * min(CHUNK_SECONDS / max(finished.seconds, 1e-6), MOST_GROWTH)
        if self.seconds_each:
            timely = CHUNK_SECONDS / self.seconds_each
        batches = max(1, round(min(timely, MOST_INSTANCES) / finished.filling_runs))
        self.size = min(batches * finished.filling_runs, MOST_INSTANCES)
