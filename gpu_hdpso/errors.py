"""The errors that users see, each with its own exit status."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

NO_RELOADING = (
    "reloading is not supported, so each vehicle makes one route; list it once for each trip"
)
NO_SPLITTING = "split deliveries are not supported; give each part of a load a row of its own"


class InputError(ValueError):
    """A file, an array or an option cannot be used. The message says why and where."""


class SeveralInstances(InputError):
    """A data set or a folder was given where one instance is needed."""


class OwnCodeFailed(InputError):
    """A user's own code failed while it ran. A sweep goes on with its other runs."""


class BackendUnavailable(RuntimeError):
    """A backend cannot run on this machine. The message names the cause and its cure."""


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


@contextmanager
def numbering(index: int | None) -> Iterator[None]:
    """Put an instance's index among others before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise (error if index is None else InputError(f"instance {index}: {error}")) from None


def refusal_of(option: str) -> str | None:
    """Say why an option that other solvers have is not here, if it is such a one."""
    if "reload" in option or "trips" in option:
        return NO_RELOADING
    return NO_SPLITTING if "split" in option else None


def suggestions(word: str, known: Iterable[str]) -> str:
    """Give a sentence to end a message with, or nothing if no known word is close."""
    from difflib import get_close_matches

    spellings = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), spellings, n=3, cutoff=0.6)
    return f" Did you mean {' or '.join(spellings[name] for name in close)}?" if close else ""


def shown(text: object, limit: int = 40) -> str:
    """Give users' text, quoted and cut short for a message."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "...")
