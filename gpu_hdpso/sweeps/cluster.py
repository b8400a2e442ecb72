"""Run the batches of a sweep on Dask distributed.

Instances go out and lines come back over the network, so workers need no shared disk. Only the
client writes, once for each future, so a batch that Dask runs twice is stored once.
"""

import logging
import pickle
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.batcher import Batcher
from gpu_hdpso.errors import BackendUnavailable, InputError, shown
from gpu_hdpso.search.method import revision_of
from gpu_hdpso.sweeps.batch_runner import (
    BatchRunner,
    FinishedBatch,
    RunnerOptions,
    run_solver,
    runs_at_once,
)
from gpu_hdpso.sweeps.grid import Work
from gpu_hdpso.sweeps.shipping import MESSAGE_BYTES, Shipper, pickled, unpacked
from gpu_hdpso.warning import WarningText

log = logging.getLogger("gpu_hdpso")

TASK_FORMAT = 7  # raised whenever what is sent to a worker changes
CONNECT_SECONDS = 4
POLL_SECONDS = 1.0
# For each thread. Dask asks for a thread for every 5 s of queued work, and two batches hide the
# network.
QUEUED_SECONDS = 15
FEWEST_QUEUED = 2
MOST_QUEUED = 200

_worker_thread = threading.local()


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise BackendUnavailable(
            'Dask is not installed. Run pip install "gpu-hdpso[cluster]".'
        ) from None
    if not isinstance(address, str) or not address.strip():
        # Given no address, Dask would start a cluster of its own, with open ports.
        raise InputError("scheduler must be an address such as tcp://127.0.0.1:8786")
    try:
        get_address_host_port(address)  # a Client that fails on this hangs as it is destroyed
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise BackendUnavailable(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, or check "
            "the address."
        ) from None
    except (ValueError, TypeError, IndexError, RuntimeError) as error:
        raise InputError(f"{shown(address)} is not a usable scheduler address ({error})") from None
    with _without_tracebacks(), client:
        yield client


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Silence our client's log, which has a traceback for each try at a lost scheduler."""
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched", "core")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def run_on_cluster(
    client: Any,
    missing: Iterable[Work],
    execution: Execution,
    curves: int,
    tick: Callable[[float], None] | None,
) -> Iterator[FinishedBatch]:
    # Dask gives a task one core, and runs as many tasks as a worker has threads.
    execution = replace(execution, threads=execution.threads or 1)
    waiting = list(missing)[::-1]
    shipper = Shipper(client)
    queue = _Queue()
    threads = -1
    sharers = 1
    counted = -POLL_SECONDS
    finished: SimpleQueue[Any] = SimpleQueue()
    with explained_failures("runs"), ExitStack() as cleanup:
        cleanup.callback(lambda: release_all([*queue.running, *shipper.futures]))
        while waiting or queue.running:
            if monotonic() - counted >= POLL_SECONDS:
                by_host = count_threads(client, threads)
                counted = monotonic()
                threads = sum(by_host)
                sharers = max(by_host, default=1)
            while waiting and queue.has_room(max(threads, 1)):
                batcher, about, solver = waiting[-1]
                fair_share = -(-batcher.remaining // (max(threads, 1) if len(waiting) == 1 else 1))
                taken = batcher.take(min(queue.sizes.get(batcher, 1), fair_share), MESSAGE_BYTES)
                runs = runs_at_once(batcher)
                options = RunnerOptions(execution, curves, about, runs, sharers, solver)
                task = checked_task([batcher.settings.method], __name__, "run_on_worker")
                future = client.submit(
                    task,
                    pickled(options, solver),
                    *shipper.packed(taken, solver is not None),
                    pure=False,
                )
                queue.running[future] = batcher
                future.add_done_callback(finished.put)
                if not batcher.remaining:
                    waiting.pop()
            with suppress(Empty):
                yield queue.collect(finished.get(timeout=POLL_SECONDS))
            if tick:
                tick(0)


def release_all(futures: Iterable[Any]) -> None:
    for future in futures:
        future.release()


@contextmanager
def explained_failures(stored: str) -> Iterator[None]:
    """`stored` is the word for what the client has written."""
    try:
        yield
    except (InputError, BackendUnavailable):
        raise
    except _cluster_errors() as error:
        advice = f"The {stored} written so far are safe; run the same command to go on."
        raise BackendUnavailable(f"{_diagnosis(error)}. {advice}") from None


class _Queue:
    """The batches on the cluster. Dask sizes an adaptive cluster by the seconds of queued work."""

    def __init__(self) -> None:
        self.running: dict[Any, Batcher] = {}
        self.sizes: dict[Batcher, int] = {}
        self.batch_seconds = 1.0  # a moving mean

    def has_room(self, threads: int) -> bool:
        each = min(max(QUEUED_SECONDS / self.batch_seconds, FEWEST_QUEUED), MOST_QUEUED)
        return len(self.running) < each * threads

    def collect(self, future: Any) -> FinishedBatch:
        batch: FinishedBatch = future.result()
        self.sizes[self.running.pop(future)] = batch.next_size
        self.batch_seconds += (batch.seconds - self.batch_seconds) / 4
        return batch


def _cluster_errors() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    return (CancelledError, KilledWorker, ClosedClientError, OSError, ImportError, RuntimeError)


def _diagnosis(error: BaseException) -> str:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    if isinstance(error, CancelledError | ClosedClientError | CommClosedError | ConnectionError):
        return "the connection to the Dask scheduler was lost; start it again"
    if isinstance(error, KilledWorker):
        return "workers died again and again on one batch, perhaps for lack of memory"
    cure = (
        "; the scheduler and every worker need gpu_hdpso"
        if "gpu_hdpso" in str(error) or "deserial" in str(error)
        else ""
    )
    return f"the cluster failed ({type(error).__name__}: {str(error)[:300]}){cure}"


def count_threads(client: Any, before: int) -> list[int]:
    """Give the number of worker threads on each machine."""
    from distributed.comm import get_address_host

    if client.status != "running":
        raise ConnectionError
    threads: Counter[str] = Counter()
    for worker, count in client.nthreads().items():
        threads[get_address_host(worker)] += count
    if not threads and before:
        log.info("The scheduler has no workers; waiting for one to join.")
    return list(threads.values())


def checked_task(methods: Iterable[str], module: str, function: str) -> Callable[..., Any]:
    """Give a task that calls a function with the worker's name and some bytes.

    Dask sends a nested function whole, so the check runs on a worker of any release. All else stays
    pickled until it has passed.
    """
    revisions = {method: revision_of(method) for method in methods}
    task_format = TASK_FORMAT
    cure = "Install the same gpu_hdpso on both; what is written so far is safe."

    def run_batch(*arguments: bytes) -> Any:
        from importlib import import_module

        from distributed import get_worker

        worker = get_worker()
        name = (f"{worker.name} at " if worker.name != worker.address else "") + worker.address
        from gpu_hdpso.sweeps import cluster

        if getattr(cluster, "TASK_FORMAT", None) != task_format:
            raise BackendUnavailable(f"the worker {name} has another release. {cure}")
        for method, revision in revisions.items():
            if (theirs := cluster.revision_of(method)) != revision:
                raise BackendUnavailable(
                    f"the worker {name} has revision {theirs} of the rules of {method}, and this "
                    f"client has revision {revision}. {cure}"
                )
        return getattr(import_module(module), function)(name, *arguments)

    return run_batch


def run_on_worker(worker: str, asked: bytes, groups: bytes, *pieces: bytes) -> FinishedBatch:
    options: RunnerOptions = pickle.loads(asked)
    if options.solver:
        return run_solver(options.solver, unpacked(groups, pieces, {}), options.about)
    kept = vars(_worker_thread)
    if "runner" not in kept or kept["runner"].options != options:
        kept.update(runner=BatchRunner(options), instances={})
    batch = kept["runner"].run(unpacked(groups, pieces, kept["instances"]))
    if reason := kept["runner"].driver.selection.fallback:
        text = f"The worker {worker} fell back to the far slower numpy backend: {reason}"
        warning = WarningText(text, "backend")
        return replace(batch, warnings=[*batch.warnings, warning])
    return batch
