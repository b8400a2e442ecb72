"""A progress bar on stderr, in a terminal or a notebook."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.search.result import Progress
from gpu_hdpso.writers.escaping import length_text

State = TypeVar("State")
Reading = tuple[float | None, str]  # the share that is done, if known, and some words


@contextmanager
def reporting(
    progress: Callable[[State], object] | bool | None, describe: Callable[[State], Reading]
) -> Iterator[Callable[[State], object] | None]:
    """The user's callback, or for True one that draws a bar."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    if progress is not True:
        raise InputError(f"progress must be True or a function, not {shown(progress)}")
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread of its own

    layout = "|{bar:24}| {elapsed} {desc}"
    # A terminal may claim a size of 0, at which tqdm shows nothing.
    size: Any = {"ncols": (shutil.get_terminal_size().columns or 80) - 1, "nrows": 24}
    with Bar(total=1.0, desc="starting", bar_format=layout, leave=False, miniters=0, **size) as bar:

        def show(state: State) -> None:
            fraction, text = describe(state)
            bar.set_description_str(text, refresh=False)
            bar.update(min(fraction or 0.0, 1.0) - bar.n)

        yield show
        if not sys.stderr.isatty():  # in a notebook or a log its last state is worth keeping
            bar.n, bar.leave = 1.0, True


def print_above(message: str) -> None:
    """Prints on stderr, above a progress bar if there is one."""
    bars: Any = sys.modules.get("tqdm")
    if bars:
        bars.tqdm.write(message, sys.stderr)
    else:
        print(message, file=sys.stderr, flush=True)


def describe_search(now: Progress) -> Reading:
    runs = f", {now.runs_done:,} of {now.runs:,} runs" if now.runs > 1 else ""
    return now.fraction, f"best {length_text(now.best_length)}, iteration {now.iteration:,}{runs}"
