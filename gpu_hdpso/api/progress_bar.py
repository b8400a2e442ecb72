"""Draw a progress bar on stderr, in a terminal or a notebook."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.search.result import Progress
from gpu_hdpso.writers.escaping import length_text

BAR_WIDTH = 24
REDRAW_SECONDS = 0.1

State = TypeVar("State")
Reading = tuple[float | None, str]  # the share that is done, if known, and some words


@contextmanager
def reporting(
    progress: Callable[[State], object] | bool | None, describe: Callable[[State], Reading]
) -> Iterator[Callable[[State], object] | None]:
    """Give the user's callback, or for True one that draws a bar."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    if progress is not True:
        raise InputError(f"progress must be True or a function, not {shown(progress)}")
    bar = _Bar()
    _drawn.append(bar)
    try:
        bar.draw(0.0, "starting")
        yield lambda state: bar.update(*describe(state))
        if not sys.stderr.isatty():  # in a notebook or a log its last state is worth keeping
            bar.draw(1.0, bar.text)
            bar.width = 0
            print(file=sys.stderr)
    finally:
        bar.erase()
        _drawn.remove(bar)


class _Bar:
    """Rich draws the line, and a carriage return lets the next replace it. Notebooks understand
    that, whereas rich's own live display would need ipywidgets there."""

    def __init__(self) -> None:
        from rich import progress

        self.drawn_at = -math.inf
        self.width = 0
        self.text = ""
        self.display = progress.Progress(
            progress.TextColumn("{task.percentage:3.0f}%"),
            progress.BarColumn(BAR_WIDTH),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
        )
        self.task = self.display.add_task("", total=1.0)

    def update(self, fraction: float | None, text: str) -> None:
        self.text = text
        if monotonic() - self.drawn_at >= REDRAW_SECONDS:
            self.draw(fraction or 0.0, text)

    def draw(self, fraction: float, text: str) -> None:
        from rich.console import Console

        self.drawn_at = monotonic()
        self.text = text
        # A finished task's clock would stop.
        self.display.update(self.task, completed=min(fraction, 0.999), description=text)
        self.width = (shutil.get_terminal_size().columns or 80) - 1  # a terminal may claim 0
        console = Console(stderr=True, width=self.width, force_jupyter=False)
        with console.capture() as captured:
            console.print(self.display.get_renderable(), justify="left")
        print("\r" + captured.get().partition("\n")[0], end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
        self.width = 0


_drawn: list[_Bar] = []


def print_above(message: str) -> None:
    """Print on stderr in place of a progress bar, which its next update draws again."""
    for bar in _drawn:
        bar.erase()
    print(message, file=sys.stderr, flush=True)


def describe_search(now: Progress) -> Reading:
    runs = f", {now.runs_done:,} of {now.runs:,} runs" if now.runs > 1 else ""
    return now.fraction, f"best {length_text(now.best_length)}, iteration {now.iteration:,}{runs}"
