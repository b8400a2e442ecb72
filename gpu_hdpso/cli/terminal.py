"""Print notes and progress on stderr, and tables on stdout. Nothing here interprets markup."""

import argparse
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

from gpu_hdpso.api.progress_bar import State, print_above, reporting
from gpu_hdpso.warning import announce
from gpu_hdpso.writers.escaping import printable

log = logging.getLogger("gpu_hdpso")

UNLIMITED_WIDTH = 1000
NOT_CLEAN = 4  # the exit status under --strict


class Notes(logging.Handler):
    """Says each thing once, however many batches log it."""

    def __init__(self, is_strict: bool) -> None:
        super().__init__()
        self.is_strict = is_strict
        self.has_warned = False
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.has_warned |= hasattr(record, "code")
        message = printable(record.getMessage())
        if message not in self.said:
            self.said.add(message)
            print_above(message)

    def status(self, is_feasible: bool = True) -> int:
        """Give the exit status of a command that has done its work."""
        return NOT_CLEAN if self.is_strict and (self.has_warned or not is_feasible) else 0


@contextmanager
def notes(arguments: argparse.Namespace) -> Iterator[Notes]:
    """Show the library's log for the length of a command; when quiet, only its warnings."""
    handler = Notes(arguments.strict)
    level = log.level
    handler.addFilter(lambda record: not (arguments.quiet and hasattr(record, "is_note")))
    log.addHandler(handler)
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        announce(*arguments.warnings)
        yield handler
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def shows_bar(quiet: bool) -> bool:
    return not quiet and sys.stderr.isatty()


@contextmanager
def progress_on_stderr(
    quiet: bool, describe: Callable[[State], tuple[float, str]], silent_seconds: float = 0.0
) -> Iterator[Callable[[State], object]]:
    """Show progress on a bar, or with no terminal log a line at each tenth of the work. A job
    that ends within `silent_seconds` logs none."""
    began = monotonic()
    tenths_passed = 0

    def log_tenths(now: State) -> None:
        nonlocal tenths_passed
        fraction, text = describe(now)
        if int(10 * fraction) > tenths_passed and monotonic() - began >= silent_seconds:
            tenths_passed = int(10 * fraction)
            log.info("%s", text)

    with reporting(shows_bar(quiet), describe) as show:
        yield show or log_tenths


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Print names and their values in two columns."""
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
