"""Notes and progress on stderr, tables on stdout. Nothing here interprets markup."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from gpu_hdpso.writers.escaping import printable

log = logging.getLogger("gpu_hdpso")

ShowProgress = Callable[[float | None, str], None]
UNLIMITED_WIDTH = 1000


class _Notes(logging.Handler):
    """Says each thing once, however many batches log it."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := printable(record.getMessage())) not in self.said:
            self.said.add(message)
            print(message, file=sys.stderr, flush=True)


@contextmanager
def notes(quiet: bool) -> Iterator[None]:
    """Shows the library's log for the length of a command; when quiet, only its warnings."""
    handler, level = _Notes(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[ShowProgress | None]:
    """Yields show(fraction, text), or None where nobody would see it."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=5
    ) as bar:
        task = bar.add_task("starting", total=None)

        def show(fraction: float | None, text: str) -> None:
            total = None if fraction is None else 1.0
            bar.update(task, total=total, completed=fraction or 0.0, description=printable(text))

        yield show


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Of names and their values."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # A file or a pipe has no width to fold at.
    console = Console(width=None if sys.stdout.isatty() else UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def length_text(length: float) -> str:
    if not math.isfinite(length):
        return "infinite"
    if length.is_integer() or not 0.1 <= abs(length) < 1e11:
        return f"{length:.15g}" if length.is_integer() else f"{length:.6g}"
    return f"{length:.4f}"
