"""Warnings as sentences that a program can also tell apart."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

log = logging.getLogger("gpu_hdpso")

# Later releases keep these, and docs/usage.md explains each.
Code = Literal[
    "unused-input",
    "guessed-layout",
    "guessed-columns",
    "guessed-axes",
    "guessed-direction",
    "guessed-unit",
    "guessed-costs",
    "guessed-start",
    "guessed-stop",
    "implausible-input",
    "suspected-no-arc",
    "rule-left-out",
    "changed-initial-tour",
    "no-effect",
    "repeated-flag",
    "time-limit",
    "paper-default",
    "backend",
    "unordered-draws",
    "no-certificate",
    "forbidden-arc",
    "broken-rule",
    "dropped-stops",
    "stored-runs",
    "failed-run",
    "report",
    "output",
    "other",
]


class WarningText(str):
    """A warning. It is a string whose wording may change, with a `code` that stays.

    Attributes:
        code: Its kind, such as "time-limit". The manual's page on usage lists them.
    """

    code: Code
    settled_by: tuple[str, ...]  # the keywords that make it needless, if they are given later

    def __new__(cls, text: str, code: Code, settled_by: Iterable[str] = ()) -> "WarningText":
        warning = super().__new__(cls, text)
        warning.code = code
        warning.settled_by = tuple(settled_by)
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return WarningText, (str(self), self.code, self.settled_by)

    def reworded(self, text: str) -> "WarningText":
        return WarningText(text, self.code, self.settled_by)


def coded(texts: Iterable[str]) -> tuple[WarningText, ...]:
    """Give a code to warnings that an earlier release pickled as plain strings."""
    return tuple(
        one if isinstance(one, WarningText) else WarningText(one, "other") for one in texts
    )


_held: ContextVar[list[WarningText] | None] = ContextVar("held", default=None)


def announce(*warnings: WarningText) -> None:
    """Log warnings. Each record has the `code` too."""
    if (held := _held.get()) is not None:
        held += warnings
        return
    for warning in warnings:
        log.warning("%s", warning, extra={"code": warning.code})


@contextmanager
def held_back() -> Iterator[list[WarningText]]:
    """Collect what this thread announces, in place of logging it."""
    held: list[WarningText] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
