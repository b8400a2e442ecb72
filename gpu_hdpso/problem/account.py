"""Record what became of each column, key and row of an input."""

from typing import Literal, NamedTuple


class Part(NamedTuple):
    """One entry of an instance's account.

    name: such as "column 'zone'" or "line 9".
    note: what it was used as, why it is harmless, or how it could change the answer. An
        unexplained part has no note if there is no sign that it could.
    """

    name: str
    status: Literal["used", "harmless", "unexplained"]
    note: str = ""
    is_fatal: bool = False  # no reading is safe


def used(name: str, purpose: str) -> Part:
    return Part(name, "used", purpose)


def harmless(name: str, reason: str) -> Part:
    return Part(name, "harmless", reason)


def unexplained(name: str, message: str = "", is_fatal: bool = False) -> Part:
    return Part(name, "unexplained", message, is_fatal)
