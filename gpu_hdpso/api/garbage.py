"""Keep Python's garbage collector from slowing a large batch.

A batch makes millions of small objects that all stay alive. At its usual threshold the collector
walks them again and again, which takes a fifth of the time of 10,000 small fleets.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

THRESHOLD = 200_000  # new objects between two collections

_raised = threading.Lock()


@contextmanager
def rare_collections() -> Iterator[None]:
    """Raise the threshold for a while, unless another call has, or the user has turned it off."""
    if not _raised.acquire(blocking=False):
        yield
        return
    usual, *older = gc.get_threshold()
    try:
        gc.set_threshold(usual and max(usual, THRESHOLD), *older)
        yield
    finally:
        gc.set_threshold(usual, *older)
        _raised.release()
