"""Label chunks on Dask distributed. They go out and come back over the network, so workers need no
shared disk."""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from gpu_hdpso.labels.chunking import Chunker
from gpu_hdpso.labels.job import Finished, Job
from gpu_hdpso.sweeps.cluster import (
    FEWEST_QUEUED,
    POLL_SECONDS,
    checked_task,
    count_threads,
    explained_failures,
    release_all,
)
from gpu_hdpso.sweeps.shipping import MESSAGE_BYTES


def label_on_cluster(
    client: Any, job: Job, chunker: Chunker, methods: Iterable[str], tick: Callable[[float], None]
) -> Iterator[Finished]:
    # Dask gives a task one core, and runs as many tasks as a worker has threads.
    if job.options.get("backend") not in ("cuda", "numpy"):
        job = replace(job, options={"threads": 1, **job.options})
    task = checked_task(methods, __name__, "label_on_worker")
    instances = chunker.remaining
    running: set[Any] = set()
    ended: SimpleQueue[Any] = SimpleQueue()
    threads = -1
    with explained_failures("labels"), ExitStack() as cleanup:
        cleanup.callback(release_all, running)
        while chunker.remaining or running:
            threads = sum(count_threads(client, threads))
            while chunker.remaining and len(running) < FEWEST_QUEUED * max(threads, 1):
                fair_share = math.ceil(chunker.remaining / max(threads, 1))
                chunk = chunker.take(fair_share, MESSAGE_BYTES)
                arguments = (job, chunk, chunker.even_limit(chunk), instances // max(threads, 1))
                future = client.submit(task, pickle.dumps(arguments), pure=False)
                future.add_done_callback(ended.put)
                running.add(future)
            with suppress(Empty):
                future = ended.get(timeout=POLL_SECONDS)
                running.remove(future)
                yield future.result()
            tick(0)


def label_on_worker(worker: str, arguments: bytes) -> Finished:
    job, chunk, time_limit, instances_in_all = pickle.loads(arguments)
    return job.label(chunk, time_limit, instances_in_all)
